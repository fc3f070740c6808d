#include "input/text/preamble.h"

#include <ctype.h>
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
    Span value = trim((Span){begin, end});
    bool quoted =
        span_length(value) > 1 && strchr("'\"", *value.begin) && value.end[-1] == *value.begin;
    return quoted ? (Span){value.begin + 1, value.end - 1} : value;
}

void yaml_search_line(YamlSearch *search, Span line) {
    search->ended |= span_starts_with(line, "# meta:") || span_starts_with(line, "meta:");
    Span named = value_of(line, "name: ");
    if (named.begin)
        search->in_column = span_is(named, search->name);
    if (search->in_column && !search->ended && !search->unit.begin)
        search->unit = value_of(line, "unit: ");
}

static Span ecsv_unit(Span above, const char *name) {
    YamlSearch search = {.name = name};
    for (Span line; take_line(&above, BLANKS, true, &line);)
        yaml_search_line(&search, line);
    return search.unit;
}

typedef struct NumberedName {
    uint64_t column; /* from 0 */
    Span name, unit;
} NumberedName;

static bool take_numbered_name(Span *above, NumberedName *entry) {
    for (Span line, number; take_line(above, BLANKS, true, &line);) {
        Span rest = comment_text(trim(line));
        if (!span_starts_with(line, "#") || !take_cell(&rest, BLANKS, &number) ||
            !parse_id(number, '.', &entry->column) || !entry->column-- ||
            !take_cell(&rest, BLANKS, &entry->name) || !span_length(entry->name) ||
            !isalpha((unsigned char)*entry->name.begin))
            continue;
        const char *open = rest.begin && rest.end[-1] == ']'
                               ? memrchr(rest.begin, '[', (size_t)span_length(rest))
                               : NULL;
        entry->unit = open ? (Span){open + 1, rest.end - 1} : (Span){NULL, NULL};
        return true;
    }
    return false;
}

static bool has_numbered_names(Span above, size_t width) {
    size_t count = 0;
    uint64_t last = 0;
    for (NumberedName entry; take_numbered_name(&above, &entry); count++) {
        if ((count ? entry.column <= last : entry.column != 0) || entry.column >= width)
            return false;
        last = entry.column;
    }
    return count > 1;
}

/* A gap in the numbers is the rest of a vector. */
bool read_numbered_names(Span above, size_t width, Names *names, Failure *failure) {
    NumberedName entry;
    NumberedName next;
    for (bool more = has_numbered_names(above, width) && take_numbered_name(&above, &entry);
         more;) {
        more = take_numbered_name(&above, &next);
        for (size_t i = 0; names->count < (more ? next.column : width); i++)
            if (!names_add(names, failure, i ? "%.*s_%zu" : "%.*s", span_length(entry.name),
                           entry.name.begin, i))
                return false;
        entry = more ? next : entry;
    }
    return true;
}

static Span numbered_unit(Span above, size_t column) {
    Span unit = {NULL, NULL};
    for (NumberedName entry; take_numbered_name(&above, &entry) && entry.column <= column;)
        unit = entry.unit;
    return unit;
}

void read_unit(const TextReader *text, size_t column, char unit[UNIT_BYTES]) {
    const Names *names = &text->base.reader.columns;
    Span above = text->above;
    if (!span_length(above))
        return;
    Span barred = barred_line(above, IPAC_UNITS);
    Span found = span_starts_with(above, "# %ECSV")
                     ? ecsv_unit(above, column < names->count ? names->items[column] : "")
                 : has_numbered_names(above, text->width) ? numbered_unit(above, column)
                 : barred.begin                           ? cell_at(barred, '|', column)
                                : cell_at(text->unit_line, text->dialect.separator, column);
    if (found.begin)
        format_text(unit, UNIT_BYTES, "%.*s", span_length(found), found.begin);
}
