#include "input/text/records.h"

#include "base/array.h"
#include "input/text/fetch.h"
#include "input/text/parse.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_RECORD = 64 << 20, SKIPPED_AT_ONCE = 1 << 14 };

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

static bool hold_line(TextReader *text, Span *line, Failure *failure) {
    for (;;) {
        Span rest = held_text(text);
        if (take_line(&rest, BLANKS, text->base.bytes.ended, line))
            return true;
        *line = (Span){NULL, NULL};
        if (text->base.bytes.ended)
            return true;
        if (!read_more(text, failure))
            return false;
    }
}

static void use_line(TextReader *text, Span line) {
    use_up_to(text, line.end + (line.end < text->base.bytes.end));
}

bool text_next_line(TextReader *text, Span *line, Failure *failure) {
    if (!hold_line(text, line, failure))
        return false;
    if (line->begin)
        use_line(text, *line);
    return true;
}

bool text_peek_line(TextReader *text, Span *line, Failure *failure) {
    for (; hold_line(text, line, failure); use_line(text, *line))
        if (!line->begin || !is_blank_line(*line, BLANKS))
            return true;
    return false;
}

void text_warn_of_cut(const TextReader *text, Span line) {
    if (line.end == text->base.bytes.end && line.begin < line.end && !is_space(line.end[-1]))
        note("%s, line %" PRIu64 " has no line end, and is taken to be whole; if the file is cut "
             "short there, its last number is wrong",
             text->base.bytes.name, text->line);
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
    for (size_t axis = 0; axis < text->columns.count; axis++)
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

static LineKind classify_row(TextReader *text, Span line) {
    return text->ignores_ends || is_row(text, text->dialect.bracketed ? strip_brackets(line) : line)
               ? LINE_ROW
               : LINE_OTHER;
}

LineKind text_classify_numbered(TextReader *text, Span line) {
    LineKind kind = classify_row(text, line);
    return kind == LINE_ROW && isalpha((unsigned char)*trim(line).begin) ? LINE_END : kind;
}

void text_enter_residue(TextReader *text, const char key[RESIDUE_KEY_BYTES]) {
    text->base.reader.residues += memcmp(key, text->residue_key, RESIDUE_KEY_BYTES) != 0;
    memcpy(text->residue_key, key, RESIDUE_KEY_BYTES);
}

/* Lists up to `most` of the records that are held whole. */
static size_t cut_records(TextReader *text, size_t most, bool *stopped) {
    bool final = text->base.bytes.ended;
    char separator = text->dialect.separator;
    size_t count = 0;
    Span rest = held_text(text);
    for (Span record;
         count < most && (text->ignores_ends ? take_words(&rest, text->width, final, &record)
                                             : take_line(&rest, separator, final, &record));) {
        use_up_to(text, record.begin);
        LineKind kind = text->classify(text, record);
        if ((*stopped = kind == LINE_END))
            break;
        if (kind == LINE_ROW)
            text->records[count++] = (Record){.text = record,
                                              .line = text->line,
                                              .residue = text->base.reader.residues,
                                              .serial = text->serial};
        if (UNLIKELY(record.end == rest.end) && kind == LINE_ROW && text->ends_its_lines)
            text_warn_of_cut(text, record);
        use_up_to(text, rest.begin);
    }
    return count;
}

bool text_look_past_end(TextReader *text, Failure *failure) {
    Span line;
    for (;; use_line(text, line)) {
        if (!text_peek_line(text, &line, failure))
            return false;
        if (!line.begin || !is_comment(line))
            break;
    }
    if (!line.begin || text->classify(text, line) == LINE_END) {
        text->base.reader.frame_follows = line.begin && text->begin_frame;
        return true;
    }
    size_t cells = 0;
    for (Span cell; take_cell(&line, BLANKS, &cell);)
        cells++;
    text->base.reader.frame_follows = cells == 1;
    return cells < text->width ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " is one point more than the header says; mend its count",
                      text->base.bytes.name, text->line);
}

/* Lists up to *count records and sets it to how many: 0 only at the end of the frame. */
static bool take_records(TextReader *text, size_t *count, Failure *failure) {
    Bytes *bytes = &text->base.bytes;
    size_t most = min_size(*count, text->left);
    *count = 0;
    if (text->frame_ended || (!most && text->left))
        return true;
    if (!RESERVE(text->records, most))
        return FAIL_MEMORY(failure);
    if (most && bytes_held(bytes) < READ_AT_ONCE / 16 &&
        !bytes_fill(bytes, READ_AT_ONCE * min_size((size_t)text->team.threads, 8), failure))
        return false;
    bool stopped = !most;
    while (!stopped && !(*count = cut_records(text, most, &stopped)) && !stopped && !bytes->ended)
        if (!read_more(text, failure))
            return false;
    if (text->left != UNKNOWN_COUNT && text->left && !*count)
        return FAIL_INPUT(
            failure,
            "%s, line %" PRIu64 ": the points end %" PRIu64 " short of what "
            "the header says; mend its count, or if the file is cut short, copy it again%s",
            bytes->name, text->line, text->left, text->if_short);
    text->left -= text->left == UNKNOWN_COUNT ? 0 : *count;
    text->frame_ended = !*count;
    return *count || text->end_frame(text, failure);
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    TextReader *text = (TextReader *)reader;
    if (text->held_back.status) {
        rows->count = 0;
        failure_set(failure, text->held_back.status, "%s", text->held_back.message);
        return false;
    }
    if (!take_records(text, &rows->count, failure))
        return false;
    if (text->skims) {
        memset(rows->points, 0, rows->count * reader->dim * sizeof *rows->points);
        memset(rows->ids, 0, rows->count * sizeof *rows->ids);
        return true;
    }
    return (RESERVE(text->cells, rows->count * reader->asked_count) || FAIL_MEMORY(failure)) &&
           parse_records(text, rows, failure);
}

bool text_next_frame(TextReader *text, bool *exists, Failure *failure) {
    Reader *reader = &text->base.reader;
    for (size_t count = text->frames_begun; count;) {
        count = SKIPPED_AT_ONCE;
        if (!take_records(text, &count, failure))
            return false;
    }
    reader->residues = 0;
    reader->frame_follows = false;
    memset(text->residue_key, 0, sizeof text->residue_key);
    if (!text->begin_frame(text, exists, failure))
        return false;
    text->frame_ended = !*exists;
    text->frames_begun += *exists;
    reader->frames = *exists ? UNKNOWN_COUNT : text->frames_begun;
    return true;
}

static bool seek_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    TextReader *text = (TextReader *)reader;
    for (*exists = true; *exists && text->frames_begun <= frame;)
        if (!text_next_frame(text, exists, failure))
            return false;
    return true;
}

void text_use_frames(TextReader *text, bool (*begin_frame)(TextReader *, bool *, Failure *)) {
    text->begin_frame = begin_frame;
    text->base.reader.seek_frame = seek_frame;
    text->base.reader.frames = UNKNOWN_COUNT;
}

bool text_expect(TextReader *text, uint64_t count, Failure *failure) {
    const Bytes *bytes = &text->base.bytes;
    text->left = text->base.reader.rows = count;
    return count <= bytes->size / 2 / max_size(text->width, 1) ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": the header says that %" PRIu64 " points follow, and "
                      "the file is too short for them; mend the count, or if the file is cut "
                      "short, copy it again",
                      bytes->name, text->line, count);
}

void text_take_box(TextReader *text, const double edges[9], size_t x_column) {
    size_t components[MAX_DIM];
    for (size_t axis = 0; axis < text->columns.count; axis++)
        components[axis] = text->columns.index[axis] - x_column;
    reader_take_box(&text->base.reader, edges, components);
}

static void locate(const Reader *reader, size_t index, char *place, size_t size) {
    const TextReader *text = (const TextReader *)reader;
    format_text(place, size, "%s, line %" PRIu64, text->base.bytes.name, text->records[index].line);
}

static void close_text(Reader *reader) {
    array_free(((TextReader *)reader)->records);
    array_free(((TextReader *)reader)->asked_of);
    array_free(((TextReader *)reader)->cells);
    array_free(((TextReader *)reader)->empty_so_far);
    array_free(((TextReader *)reader)->header);
    byte_reader_close(reader);
}

void text_reader_init(TextReader *text, const Selector *selector) {
    text->base.reader.read = read_rows;
    text->base.reader.locate = locate;
    text->base.reader.prepare = text_prepare;
    text->base.reader.fetch = text_fetch;
    text->base.reader.close = close_text;
    text->dialect = (Dialect){.separator = BLANKS, .mark = '.'};
    text->skip_invalid = selector->skip_invalid;
    text->round_integers = selector->round_integers;
    text->in_background = selector->in_background;
    text->skims = selector->skims;
    text->classify = classify_row;
    text->end_frame = text_look_past_end;
    text->left = UNKNOWN_COUNT;
    text->serial_column = NO_COLUMN;
    text->if_short = "";
    text->line = 1;
    text->team.threads = selector->threads;
}

bool text_choose_columns(TextReader *text, const Selector *selector, const char *fallback,
                         const bool *unfit, Failure *failure) {
    Reader *reader = &text->base.reader;
    ColumnOffer offer = {.where = text->base.bytes.name,
                         .count = text->width,
                         .names = &reader->columns,
                         .unfit = unfit,
                         .usual = fallback};
    if (!choose_columns(&offer, selector, &text->columns, failure))
        return false;
    reader_take_columns(reader, &text->columns);
    for (size_t axis = 0; axis < reader->dim; axis++)
        text->has_masks |= text->columns.mask[axis] != NO_COLUMN;
    reader->has_ids = selector->ids;
    return true;
}
