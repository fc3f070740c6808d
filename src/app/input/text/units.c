#include "input/text/units.h"

#include <string.h>

enum { IPAC_NAMES = 0, IPAC_UNITS = 2 };

static Span barred_line(Span above, size_t number) {
    for (Span line; take_line(&above, BLANKS, true, &line);) {
        line = trim(line);
        if (span_length(line) > 2 && *line.begin == '|' && line.end[-1] == '|' && !number--)
            return (Span){line.begin + 1, line.end - 1};
    }
    return (Span){NULL, NULL};
}

Span find_barred_names(Span above) {
    return barred_line(above, IPAC_NAMES);
}

static Span cell_at(Span line, char separator, size_t column) {
    for (Span cell; line.begin && take_cell(&line, separator, &cell);)
        if (!column--)
            return cell;
    return (Span){NULL, NULL};
}

/* What follows a key in a line of YAML, up to a comma or a brace. */
static Span value_of(Span line, const char *key) {
    const char *begin = memmem(line.begin, (size_t)span_length(line), key, strlen(key));
    if (!begin)
        return (Span){NULL, NULL};
    const char *end = begin += strlen(key);
    while (end < line.end && *end != ',' && *end != '}')
        end++;
    return trim((Span){begin, end});
}

static Span ecsv_unit(Span above, const char *name) {
    bool is_meant = false;
    for (Span line; take_line(&above, BLANKS, true, &line) && !value_of(line, "# meta:").begin;) {
        Span named = value_of(line, "name: ");
        if (named.begin)
            is_meant = (size_t)span_length(named) == strlen(name) && span_starts_with(named, name);
        if (is_meant && value_of(line, "unit: ").begin)
            return value_of(line, "unit: ");
    }
    return (Span){NULL, NULL};
}

void read_units(TextReader *text, Span above, Span line) {
    Reader *reader = &text->base.reader;
    Span barred = barred_line(above, IPAC_UNITS);
    for (size_t axis = 0; axis < min_size(reader->coordinates, LENGTH(reader->units)); axis++) {
        size_t column = reader->axes[axis];
        Span unit = span_starts_with(above, "# %ECSV")
                        ? ecsv_unit(above, reader_axis_name(reader, axis))
                    : barred.begin ? cell_at(barred, '|', column)
                                   : cell_at(line, text->dialect.separator, column);
        if (unit.begin)
            format_text(reader->units[axis], sizeof reader->units[axis], "%.*s", span_length(unit),
                        unit.begin);
    }
}
