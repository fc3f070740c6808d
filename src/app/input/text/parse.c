#include "input/text/parse.h"

#include "util/machine.h"

#include <inttypes.h>
#include <string.h>

enum { SHOWN_LETTERS = 60 };

size_t column_named(const TextReader *text, Span cell) {
    char name[256];
    format_text(name, sizeof name, "%.*s", span_length(cell), cell.begin);
    return *name ? names_find(&text->base.reader.columns, name) : NO_COLUMN;
}

static Span cells_of(const TextReader *text, const Record *record) {
    return text->dialect.bracketed ? strip_brackets(record->text) : record->text;
}

static const FixedCell *places_in(const TextReader *text, const Record *record, FixedCell *room) {
    return text->place_cells ? text->place_cells(text, record->text, room) : text->fixed;
}

Span record_cell(const TextReader *text, const Record *record, size_t column) {
    Span line = cells_of(text, record);
    Span cell = {line.end, line.end};
    if (text->fixed) {
        FixedCell room[MOST_FIXED_CELLS];
        FixedCell place = places_in(text, record, room)[column];
        return fixed_cell(line, place.start, place.width);
    }
    for (size_t i = 0; i <= column; i++)
        if (!take_whole_cell(&line, text->dialect.separator, &(Span){0}, &cell))
            return (Span){line.end, line.end};
    return cell;
}

typedef struct Parse {
    const TextReader *text;
    Rows *rows;
    size_t order[MAX_DIM]; /* the axes, by column */
    uint64_t first_bad;
} Parse;

static bool refuse_cell(const TextReader *text, const Record *record, size_t column, Span cell,
                        const char *problem, Failure *failure) {
    int length = span_length(cell) < SHOWN_LETTERS ? span_length(cell) : SHOWN_LETTERS;
    return failure &&
           FAIL_INPUT(failure, "%s, line %" PRIu64 ", column %zu: \"%.*s\" %s",
                      text->base.bytes.name, record->line, column, length, cell.begin, problem);
}

static bool is_second_header(const TextReader *text, const Record *record, Span cell) {
    return column_named(text, comment_text(cell)) != NO_COLUMN ||
           is_comment(cells_of(text, record));
}

static bool parse_coordinate(const TextReader *text, const Record *record, size_t axis, Span cell,
                             double *point, Failure *failure) {
    size_t column = text->columns.index[axis];
    double *value = &point[axis];
    const AngleColumn *angle = &text->base.reader.angles[axis];
    CellKind kind = parse_cell(cell, text->dialect.mark, value);
    if (UNLIKELY(angle->role) && kind == CELL_TEXT && !is_second_header(text, record, cell)) {
        const char *problem = parse_angle(angle, cell, text->dialect.mark, value);
        return !problem || refuse_cell(text, record, column, cell, problem, failure);
    }
    if (UNLIKELY(text->base.reader.sexagesimal_axes >> axis & 1) && kind == CELL_NUMBER &&
        angle->first_field == 15 && !*angle->unit && *value != 0)
        return refuse_cell(
            text, record, column, cell,
            "may be degrees or hours, since other cells are sexagesimal; write all in one way, "
            "or if all are in one unit, give it with --angle-unit",
            failure);
    if (kind == CELL_TEXT)
        return failure &&
               refuse_cell(text, record, column, cell,
                           !text->is_table
                               ? "is not a number; mend the line, or choose other --columns"
                           : is_second_header(text, record, cell)
                               ? "is part of a second header; give the files that were joined as "
                                 "separate inputs, so that their columns are matched"
                               : "is not a number; mend it, put \"# \" before the line, or choose "
                                 "other --columns",
                           failure);
    if (!UNLIKELY(fabs(*value) >= 0x1p53) || text->round_integers ||
        !is_inexact_integer(cell, text->dialect.mark, *value))
        return true;
    if (text->real_axes >> axis & 1) /* among fractions, it is a float that lacks its point */
        warn("%s: column %zu has integers that float64 has to round; --round-integers says that "
             "this is meant",
             text->base.bytes.name, column);
    else
        set_bits(value, INEXACT_INTEGER);
    return true;
}

/* Looks at a cell of a table that is no coordinate. */
static bool check_other_cell(Parse *parse, size_t index, size_t column, Span cell, uint64_t *masked,
                             Failure *failure) {
    const TextReader *text = parse->text;
    double value;
    if (!text->records[index].summary)
        text->records[index].summary = summary_kind(cell);
    for (size_t axis = 0; text->has_masks && axis < text->columns.count; axis++)
        if (text->columns.mask[axis] == column && span_length(cell) && strchr("Tt1", *cell.begin))
            *masked |= UINT64_C(1) << axis;
    return !text->empty_so_far || column >= text->width || !text->empty_so_far[column] ||
           parse_cell(cell, text->dialect.mark, &value) != CELL_NUMBER ||
           refuse_cell(text, &text->records[index], column, cell,
                       "is in a column that was left out because its first rows are empty; list "
                       "the coordinates with --columns",
                       failure);
}

/* *missing: there is no id, and --skip-invalid leaves the row out. */
static bool parse_id_cell(const Parse *parse, size_t index, Span cell, bool *missing,
                          Failure *failure) {
    const TextReader *text = parse->text;
    double value;
    *missing = !parse_id(cell, text->dialect.mark, &parse->rows->ids[index]);
    return !*missing ||
           (text->skip_invalid && parse_cell(cell, text->dialect.mark, &value) == CELL_MISSING) ||
           refuse_cell(text, &text->records[index], text->columns.ids, cell,
                       "is no id; an id is a whole number from 0", failure);
}

static bool parse_fixed_cells(const Parse *parse, size_t index, Failure *failure) {
    const TextReader *text = parse->text;
    const Record *record = &text->records[index];
    const Columns *columns = &text->columns;
    double *point = parse->rows->points + index * columns->count;
    FixedCell room[MOST_FIXED_CELLS];
    const FixedCell *places = places_in(text, record, room);
    for (size_t axis = 0; axis < columns->count; axis++) {
        FixedCell place = places[columns->index[axis]];
        Span cell = fixed_cell(record->text, place.start, place.width);
        const char *last = record->text.begin + place.start + place.width - 1;
        if (!place.width) {
            point[axis] = (double)record->residue;
            continue;
        }
        /* A number that has slid out of its place may still look like one. */
        if (last >= record->text.end || *last == '\r' ||
            memchr(cell.begin, ' ', (size_t)span_length(cell)))
            return failure &&
                   FAIL_INPUT(failure,
                              "%s, line %" PRIu64 " is cut short or out of place: letters %zu-%zu "
                              "must be one number; mend the line",
                              text->base.bytes.name, record->line, place.start + 1,
                              place.start + place.width);
        if (!parse_coordinate(text, record, axis, cell, point, failure))
            return false;
    }
    bool id_missing = false;
    if (columns->ids != NO_COLUMN && columns->ids == text->serial_column) {
        parse->rows->ids[index] = record->serial;
        return record->serial != UNKNOWN_COUNT ||
               refuse_cell(text, record, columns->ids, record_cell(text, record, columns->ids),
                           "is no serial number; leave out --ids, and the atoms go by their rows",
                           failure);
    }
    if (columns->ids != NO_COLUMN && !text->fixed[columns->ids].width)
        parse->rows->ids[index] = record->residue;
    else if (columns->ids != NO_COLUMN &&
             !parse_id_cell(parse, index, record_cell(text, record, columns->ids), &id_missing,
                            failure))
        return false;
    *point = id_missing ? NAN : *point;
    return true;
}

static bool parse_separated_cells(Parse *parse, size_t index, Failure *failure) {
    const TextReader *text = parse->text;
    const Record *record = &text->records[index];
    const Columns *columns = &text->columns;
    double *point = parse->rows->points + index * columns->count;
    size_t taken = 0;
    size_t column = 0;
    bool id_missing = columns->ids != NO_COLUMN;
    uint64_t masked = 0;
    Span line = cells_of(text, record);
    size_t asked = text->base.reader.asked_count;
    Span *cells = asked ? memset(text->cells + index * asked, 0, asked * sizeof *cells) : NULL;
    for (Span cell, whole; take_whole_cell(&line, text->dialect.separator, &cell, &whole);
         column++) {
        if (column >= text->width && (text->ragged || is_comment(cell)))
            break;
        if (column >= text->width && span_length(cell))
            return refuse_cell(text, record, column, cell,
                               "is one column more than the lines before "
                               "have; mend the line or quote the cell",
                               failure);
        if (cells && column < text->width && text->asked_of[column])
            cells[text->asked_of[column] - 1] = whole;
        size_t before = taken;
        while (taken < columns->count && columns->index[parse->order[taken]] == column)
            if (!parse_coordinate(text, record, parse->order[taken++], cell, point, failure))
                return false;
        if (taken == before && text->is_table &&
            !check_other_cell(parse, index, column, cell, &masked, failure))
            return false;
        if (column == columns->ids && !parse_id_cell(parse, index, cell, &id_missing, failure))
            return false;
    }
    for (; masked; masked &= masked - 1)
        point[lowest_bit(masked)] = NAN;
    /* Between blanks, a short line does not show which of its cells is absent. */
    bool unsure = column < text->width && text->dialect.separator == BLANKS;
    for (size_t i = 0; column < text->width && i < QUANTITIES; i++)
        unsure |= columns->quantities[i] != NO_COLUMN && columns->quantities[i] >= column;
    unsure |= columns->label != NO_COLUMN && columns->label >= column;
    if (taken == columns->count && !id_missing && !unsure)
        return true;
    for (size_t axis = 0; axis < columns->count; axis++)
        point[axis] = NAN;
    return text->skip_invalid ||
           (failure && FAIL_INPUT(failure,
                                  "%s, line %" PRIu64 " has %zu of the %zu columns; if the file "
                                  "is not cut short, --skip-invalid leaves such rows out",
                                  text->base.bytes.name, record->line, column, text->width));
}

/* With `failure` NULL it only says whether the record is good. */
static bool parse_record(Parse *parse, size_t index, Failure *failure) {
    const TextReader *text = parse->text;
    if (!(text->fixed ? parse_fixed_cells(parse, index, failure)
                      : parse_separated_cells(parse, index, failure)))
        return false;
    if (text->transform)
        text->transform(text, parse->rows->points + index * text->columns.count);
    return true;
}

static void parse_range(void *job, size_t begin, size_t end) {
    Parse *parse = job;
    if (parse->text->in_background)
        unbind_thread();
    for (size_t i = begin; i < end; i++)
        if (!parse_record(parse, i, NULL)) {
            atomic_lower(&parse->first_bad, i);
            return;
        }
}

bool parse_records(TextReader *text, Rows *rows, Failure *failure) {
    Parse parse = {.text = text, .rows = rows, .first_bad = UINT64_MAX};
    for (size_t axis = 0; axis < text->columns.count; axis++) {
        size_t at = axis;
        for (; at && text->columns.index[parse.order[at - 1]] > text->columns.index[axis]; at--)
            parse.order[at] = parse.order[at - 1];
        parse.order[at] = axis;
    }
    Team team = team_for(text->team, rows->count * text->width);
    parallel_for(&team, rows->count, GRAIN_PROBE, parse_range, &parse);
    size_t dim = text->columns.count;
    for (size_t i = 0; text->is_table && i < min_size(rows->count, parse.first_bad); i++)
        footer_add(&text->footer, rows->points + i * text->columns.count, dim,
                   text->records[i].line, text->records[i].summary);
    if (text->is_table && !rows->count)
        footer_warn(&text->footer, dim, text->base.bytes.name);
    if (parse.first_bad == UINT64_MAX)
        return true;
    rows->count = parse.first_bad;
    (void)parse_record(&parse, parse.first_bad, rows->count ? &text->held_back : failure);
    return rows->count;
}
