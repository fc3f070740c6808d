#include "input/text/records.h"

#include "base/array.h"
#include "util/machine.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_RECORD = 64 << 20, SHOWN_LETTERS = 60 };

static size_t column_named(const TextReader *text, Span cell) {
    char name[256];
    format_text(name, sizeof name, "%.*s", span_length(cell), cell.begin);
    return *name ? names_find(&text->base.reader.columns, name) : NO_COLUMN;
}

static Span held_text(const TextReader *text) {
    return (Span){text->base.bytes.at, text->base.bytes.end};
}

static void use_up_to(TextReader *text, const char *end) {
    Bytes *bytes = &text->base.bytes;
    for (const char *at = bytes->at; (at = memchr(at, '\n', (size_t)(end - at))); at++)
        text->line++;
    bytes->at += end - bytes->at;
}

/* For when what is held is less than a record. */
static bool read_more(TextReader *text, Failure *failure) {
    Bytes *bytes = &text->base.bytes;
    if (bytes_held(bytes) > LONGEST_RECORD)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 " does not end within 64 MB; look for a quote "
                          "that is not closed",
                          bytes->name, text->line);
    return bytes_fill(bytes, 2 * bytes_held(bytes) + 1, failure);
}

bool text_next_line(TextReader *text, Span *line, Failure *failure) {
    for (;;) {
        Span rest = held_text(text);
        if (take_line(&rest, BLANKS, text->base.bytes.ended, line)) {
            use_up_to(text, rest.begin);
            return true;
        }
        *line = (Span){NULL, NULL};
        if (text->base.bytes.ended)
            return true;
        if (!read_more(text, failure))
            return false;
    }
}

/* Takes `width` words, or the few that end the input. */
static bool take_words(Span *rest, size_t width, bool final, Span *record) {
    const char *at = rest->begin;
    size_t words = 0;
    for (; words < width; words++) {
        while (at < rest->end && is_space(*at))
            at++;
        if (at == rest->end)
            break;
        record->begin = words ? record->begin : at;
        while (at < rest->end && !is_space(*at))
            at++;
    }
    if (!words || (at == rest->end && !final))
        return false;
    record->end = rest->begin = at;
    return true;
}

/* Whether a comment is the header of another file, with the same columns in another order. */
static bool reorders_names(const TextReader *text, Span comment) {
    const Names *names = &text->base.reader.columns;
    Span line = comment_text(comment);
    size_t moved = 0;
    size_t column = 0;
    for (Span cell; names->count && take_cell(&line, text->dialect.separator, &cell); column++) {
        size_t named = column_named(text, cell);
        moved += named != NO_COLUMN && column < names->count &&
                 strcasecmp(names->items[named], names->items[column]) != 0; /* names may repeat */
    }
    return column == names->count && moved > 1;
}

/* A second header that disagrees counts too, so that parsing refuses it in its turn. */
static bool comment_is_row(TextReader *text, Span line) {
    const char *name = text->base.bytes.name;
    if (is_labelled_row(line, text->dialect, text->labelled)) {
        if (!text->told_of_labels)
            warn("%s, line %" PRIu64
                 " starts like a comment but has a label and a point, so such lines are rows; a "
                 "blank after the first letter makes them comments",
                 name, text->line);
        return text->told_of_labels = true;
    }
    bool first_is_axis = false;
    for (size_t axis = 0; axis < text->columns.coordinates; axis++)
        first_is_axis |= text->columns.index[axis] == 0;
    if (!text->told_of_comments && !first_is_axis &&
        fits_rows(line, text->dialect,
                  (LabelledRows){text->width, max_size(text->labelled.words, 1)})) {
        text->told_of_comments = true;
        warn("%s, line %" PRIu64 " has the cells of a row, but is passed over as a comment; if it "
             "is a row, quote its first cell",
             name, text->line);
    }
    return reorders_names(text, line);
}

/* Spreadsheets write ",," for a gap, and pandas for a row of missing values. */
static bool is_row(TextReader *text, Span line) {
    if (is_comment(line))
        return text->is_table && comment_is_row(text, line);
    if (is_blank_line(line, text->dialect.separator)) {
        bool has_cells = text->dialect.separator != BLANKS &&
                         memchr(line.begin, text->dialect.separator, (size_t)span_length(line));
        if (has_cells && !text->skip_invalid && !text->empty_row)
            text->empty_row = text->line;
        return has_cells && text->skip_invalid;
    }
    if (UNLIKELY(text->empty_row && !text->told_of_empty_rows)) {
        text->told_of_empty_rows = true;
        note("%s, line %" PRIu64 " has only empty cells; such lines get no row number, unless "
             "--skip-invalid counts them as rows",
             text->base.bytes.name, text->empty_row);
    }
    return true;
}

/* Lists up to `most` of the records that are held whole. */
static size_t cut_records(TextReader *text, size_t most) {
    bool final = text->base.bytes.ended;
    char separator = text->dialect.separator;
    size_t count = 0;
    Span rest = held_text(text);
    for (Span record;
         count < most && (text->ignores_ends ? take_words(&rest, text->width, final, &record)
                                             : take_line(&rest, separator, final, &record));) {
        use_up_to(text, record.begin);
        record = text->dialect.bracketed ? strip_brackets(record) : record;
        bool is_data = text->ignores_ends || is_row(text, record);
        if (is_data && text->stops_at_word && isalpha((unsigned char)*trim(record).begin))
            break;
        if (is_data)
            text->records[count++] = (Record){record, text->line};
        use_up_to(text, rest.begin);
    }
    return count;
}

typedef struct Parse {
    const TextReader *text;
    Rows *rows;
    size_t order[MAX_DIM]; /* the axes, by column */
    uint64_t first_bad, first_summary;
} Parse;

static bool refuse_cell(const TextReader *text, const Record *record, size_t column, Span cell,
                        const char *problem, Failure *failure) {
    int length = span_length(cell) < SHOWN_LETTERS ? span_length(cell) : SHOWN_LETTERS;
    return failure &&
           FAIL_INPUT(failure, "%s, line %" PRIu64 ", column %zu: \"%.*s\" %s",
                      text->base.bytes.name, record->line, column, length, cell.begin, problem);
}

static bool parse_coordinate(const TextReader *text, const Record *record, size_t axis, Span cell,
                             double *point, Failure *failure) {
    size_t column = text->columns.index[axis];
    double *value = &point[axis];
    if (parse_cell(cell, text->dialect.mark, value) == CELL_TEXT)
        return failure &&
               refuse_cell(text, record, column, cell,
                           column_named(text, comment_text(cell)) != NO_COLUMN ||
                                   is_comment(record->text)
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

/* Sodium is no missing value, nor is an atom that a format other than a table calls NA. */
static void parse_label(const TextReader *text, size_t index, Span cell, double *label) {
    bool is_sodium = span_length(cell) == 2 && memcmp(cell.begin, "Na", 2) == 0;
    double value;
    bool settled = label_directly(cell, text->dialect.mark, label) ||
                   (text->is_table && !is_sodium &&
                    parse_cell(cell, text->dialect.mark, &value) == CELL_MISSING);
    text->label_cells[index] = settled ? (Span){NULL, NULL} : cell;
}

static bool parse_value(const TextReader *text, size_t index, size_t axis, Span cell, double *point,
                        Failure *failure) {
    if (!is_label_axis(&text->columns, axis))
        return parse_coordinate(text, &text->records[index], axis, cell, point, failure);
    parse_label(text, index, cell, &point[axis]);
    return true;
}

/* Looks at a cell of a table that is no coordinate. */
static bool check_other_cell(Parse *parse, size_t index, size_t column, Span cell, uint64_t *masked,
                             Failure *failure) {
    const TextReader *text = parse->text;
    double value;
    if (is_summary_label(cell))
        atomic_lower(&parse->first_summary, index);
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

/* With `failure` NULL it only says whether the record is good. */
static bool parse_record(Parse *parse, size_t index, Failure *failure) {
    const TextReader *text = parse->text;
    const Record *record = &text->records[index];
    const Columns *columns = &text->columns;
    double *point = parse->rows->points + index * columns->count;
    size_t taken = 0;
    size_t column = 0;
    bool id_missing = columns->ids != NO_COLUMN;
    uint64_t masked = 0;
    Span line = record->text;
    for (Span cell; take_cell(&line, text->dialect.separator, &cell); column++) {
        if (column >= text->width && (text->ragged || is_comment(cell)))
            break;
        if (column >= text->width && span_length(cell))
            return refuse_cell(text, record, column, cell,
                               "is one column more than the lines before "
                               "have; mend the line or quote the cell",
                               failure);
        size_t before = taken;
        while (taken < columns->count && columns->index[parse->order[taken]] == column)
            if (!parse_value(text, index, parse->order[taken++], cell, point, failure))
                return false;
        if (taken == before && text->is_table &&
            !check_other_cell(parse, index, column, cell, &masked, failure))
            return false;
        double value;
        if (column == columns->ids &&
            (id_missing = !parse_id(cell, text->dialect.mark, &parse->rows->ids[index])) &&
            !(text->skip_invalid && parse_cell(cell, text->dialect.mark, &value) == CELL_MISSING))
            return refuse_cell(text, record, column, cell,
                               "is no id; an id is a whole number from 0", failure);
    }
    if (columns->has_label && (masked >> columns->coordinates & 1 || taken < columns->count))
        text->label_cells[index].begin = NULL;
    for (; masked; masked &= masked - 1)
        point[lowest_bit(masked)] = NAN;
    /* Between blanks, a short line does not show which of its cells is absent. */
    bool unsure = column < text->width && text->dialect.separator == BLANKS;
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

/* In the order of the rows, so that the numbering does not depend on the threads. */
static bool number_labels(TextReader *text, size_t count, double *points, Failure *failure) {
    const Columns *columns = &text->columns;
    for (size_t i = 0; columns->has_label && i < count; i++)
        if (text->label_cells[i].begin &&
            !label_text(text->label_table, text->label_cells[i], text->dialect.mark,
                        &points[i * columns->count + columns->coordinates], failure))
            return false;
    return true;
}

static bool parse_records(TextReader *text, Rows *rows, Failure *failure) {
    Parse parse = {text, rows, {0}, UINT64_MAX, UINT64_MAX};
    for (size_t axis = 0; axis < text->columns.count; axis++) {
        size_t at = axis;
        for (; at && text->columns.index[parse.order[at - 1]] > text->columns.index[axis]; at--)
            parse.order[at] = parse.order[at - 1];
        parse.order[at] = axis;
    }
    parallel_for(&text->team, rows->count, GRAIN_PROBE, parse_range, &parse);
    if (!number_labels(text, min_size(rows->count, parse.first_bad), rows->points, failure))
        return false;
    if (parse.first_summary < parse.first_bad && !text->told_of_summaries) {
        text->told_of_summaries = true;
        warn("%s, line %" PRIu64 " is labelled like a total or an average, but is read as a point; "
             "put \"# \" before it, or stop before it with --limit",
             text->base.bytes.name, text->records[parse.first_summary].line);
    }
    size_t dim = text->columns.coordinates;
    for (size_t i = 0; text->is_table && i < min_size(rows->count, parse.first_bad); i++)
        footer_add(&text->footer, rows->points + i * text->columns.count, dim,
                   text->records[i].line);
    if (text->is_table && !rows->count && !text->told_of_summaries)
        footer_warn(&text->footer, dim, text->base.bytes.name);
    if (parse.first_bad == UINT64_MAX)
        return true;
    rows->count = parse.first_bad;
    (void)parse_record(&parse, parse.first_bad, rows->count ? &text->held_back : failure);
    return rows->count;
}

static bool has_whole_line(const TextReader *text) {
    return memchr(text->base.bytes.at, '\n', bytes_held(&text->base.bytes));
}

/* After as many records as a header promised, looks at what follows without taking it. */
static bool look_past_end(TextReader *text, Failure *failure) {
    Bytes *bytes = &text->base.bytes;
    Span line;
    for (;;) {
        Span rest = held_text(text);
        if (take_line(&rest, BLANKS, bytes->ended, &line)) {
            if (!is_blank_line(line, BLANKS) && !is_comment(line))
                break;
            use_up_to(text, rest.begin);
        } else if (bytes->ended) {
            return true;
        } else if (!read_more(text, failure)) {
            return false;
        }
    }
    if (text->stops_at_word && isalpha((unsigned char)*trim(line).begin))
        return true;
    size_t cells = 0;
    for (Span cell; take_cell(&line, BLANKS, &cell);)
        cells++;
    text->base.reader.frame_follows = cells == 1;
    return cells < text->width ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " is one point more than the header says; mend its count",
                      bytes->name, text->line);
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    TextReader *text = (TextReader *)reader;
    Bytes *bytes = &text->base.bytes;
    size_t most = min_size(rows->count, text->left);
    rows->count = 0;
    if (text->held_back.status) {
        failure_set(failure, text->held_back.status, "%s", text->held_back.message);
        return false;
    }
    if (!most)
        return text->left || look_past_end(text, failure);
    if (!RESERVE(text->records, most) ||
        (text->columns.has_label && !RESERVE(text->label_cells, most)))
        return FAIL_MEMORY(failure);
    if (bytes_held(bytes) < READ_AT_ONCE / 16 &&
        !bytes_fill(bytes, READ_AT_ONCE * min_size((size_t)text->team.threads, 8), failure))
        return false;
    while (!(rows->count = cut_records(text, most)) && !bytes->ended &&
           !(text->stops_at_word && has_whole_line(text)))
        if (!read_more(text, failure))
            return false;
    if (text->left != UNKNOWN_COUNT) {
        if (!rows->count)
            return FAIL_INPUT(failure,
                              "%s, line %" PRIu64 ": the points end %" PRIu64 " short of what "
                              "the header says; copy the file again",
                              bytes->name, text->line, text->left);
        text->left -= rows->count;
    }
    return parse_records(text, rows, failure);
}

static void locate(const Reader *reader, size_t index, char *place, size_t size) {
    const TextReader *text = (const TextReader *)reader;
    format_text(place, size, "%s, line %" PRIu64, text->base.bytes.name, text->records[index].line);
}

static void close_text(Reader *reader) {
    array_free(((TextReader *)reader)->records);
    array_free(((TextReader *)reader)->label_cells);
    array_free(((TextReader *)reader)->empty_so_far);
    byte_reader_close(reader);
}

void text_reader_init(TextReader *text, const Selector *selector) {
    text->base.reader.read = read_rows;
    text->base.reader.locate = locate;
    text->base.reader.close = close_text;
    text->dialect = (Dialect){BLANKS, '.'};
    text->skip_invalid = selector->skip_invalid;
    text->round_integers = selector->round_integers;
    text->in_background = selector->in_background;
    text->label_table = selector->label_table;
    text->left = UNKNOWN_COUNT;
    text->line = 1;
    text->team.threads = selector->threads;
}

bool text_choose_columns(TextReader *text, const Selector *selector, const char *fallback,
                         const bool *unfit, Failure *failure) {
    Reader *reader = &text->base.reader;
    ColumnOffer offer = {
        text->base.bytes.name, text->width, &reader->columns, unfit, false, fallback};
    if (!choose_columns(&offer, selector, &text->columns, failure))
        return false;
    reader_take_columns(reader, &text->columns);
    for (size_t axis = 0; axis < reader->dim; axis++)
        text->has_masks |= text->columns.mask[axis] != NO_COLUMN;
    reader->has_ids = selector->ids;
    return true;
}
