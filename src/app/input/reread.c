#include "input/reread.h"

#include "base/array.h"
#include "input/hdf5/points.h"
#include "input/open.h"
#include "input/source.h"
#include "input/text/text_reader.h"

#include <errno.h>
#include <stdlib.h>

enum { PIECE_ROWS = 1 << 14, NAME_BYTES = 120 };

/* Shows the points to the source's visitor, until they end or *pending is 0. */
static bool visit_points(Source *source, const size_t *pending, Failure *failure) {
    Rows rows = {.count = PIECE_ROWS};
    bool ok = (RESERVE(rows.points, PIECE_ROWS * source->dim) && RESERVE(rows.ids, PIECE_ROWS)) ||
              FAIL_MEMORY(failure);
    while (ok && rows.count == PIECE_ROWS && (!pending || *pending))
        ok = source_read(source, &rows, failure);
    source->skipped = 0; /* the first reading has told of them */
    array_free(rows.points);
    array_free(rows.ids);
    return ok;
}

typedef struct Named {
    uint64_t id;
    bool is_found;
    char name[NAME_BYTES];
} Named;

typedef struct Naming {
    Named *points; /* by id, each once */
    size_t count, pending;
} Naming;

static int compare_ids(const void *one, const void *other) {
    uint64_t x = ((const Named *)one)->id;
    uint64_t y = ((const Named *)other)->id;
    return (x > y) - (x < y);
}

static Named *find_named(const Naming *naming, uint64_t id) {
    size_t low = 0;
    for (size_t span = naming->count; span > 1; span -= span / 2)
        low += naming->points[low + span / 2].id <= id ? span / 2 : 0;
    return naming->points[low].id == id ? &naming->points[low] : NULL;
}

/* The bytes of the letter at `text` if it is valid UTF-8 and no control character, else 0. */
static size_t printable_length(const unsigned char *text) {
    if (*text < 0x80)
        return *text >= ' ' && *text != 0x7f;
    size_t length = *text > 0xf4    ? 0
                    : *text >= 0xf0 ? 4
                    : *text >= 0xe0 ? 3
                    : *text >= 0xc2 ? 2
                                    : 0;
    for (size_t i = 1; i < length; i++)
        if ((text[i] & 0xc0) != 0x80)
            return 0;
    bool is_control = (*text == 0xc2 || *text == 0xe0) && text[1] < 0xa0;
    return is_control || (*text == 0xf0 && text[1] < 0x90) ? 0 : length;
}

static void hide_controls(char *text) {
    for (size_t length; *text; text += max_size(length, 1))
        if (!(length = printable_length((const unsigned char *)text)))
            *text = is_space(*text) ? ' ' : '?';
}

static bool take_name(void *job, const Reader *reader, size_t index, uint64_t id,
                      Failure *failure) {
    (void)failure;
    Naming *naming = job;
    Named *point = find_named(naming, id);
    if (!point || point->is_found)
        return true;
    point->is_found = true;
    naming->pending--;
    if (reader->name_row)
        reader->name_row(reader, index, point->name, sizeof point->name);
    hide_controls(point->name);
    return true;
}

static bool has_names(const Names *inputs, const Selector *selector) {
    bool found = false;
    for (size_t i = 0; i < inputs->count; i++) {
        if (!is_rereadable(inputs->items[i]))
            return false;
        if (found || is_hdf5_input(inputs->items[i]))
            continue;
        Failure ignored = {0};
        Reader *reader = reader_open(inputs->items[i], selector, &ignored);
        found = reader && reader->name_row;
        reader_free(reader);
    }
    return found;
}

static bool list_wanted(Naming *naming, const uint64_t *ids, size_t count, Failure *failure) {
    if (!RESERVE(naming->points, count))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; i < count; i++)
        naming->points[i].id = ids[i];
    qsort(naming->points, count, sizeof *naming->points, compare_ids);
    for (size_t i = 0; i < count; i++)
        if (!i || naming->points[i].id != naming->points[naming->count - 1].id)
            naming->points[naming->count++].id = naming->points[i].id;
    naming->pending = naming->count;
    return true;
}

bool name_points(const Names *inputs, const Selector *selector, const uint64_t *ids, size_t count,
                 Names *names, Failure *failure) {
    Naming naming = {0};
    Selector again = *selector;
    again.label_table = NULL;
    again.skims = !selector->ids;
    set_quiet(true);
    bool ok = !count || !has_names(inputs, &again) || list_wanted(&naming, ids, count, failure);
    if (naming.count) {
        Source source;
        Failure ignored = {0};
        if (source_open(&source, inputs, &again, false, &ignored)) {
            source.visitor = (Visitor){take_name, &naming};
            (void)visit_points(&source, &naming.pending, &ignored);
        }
        source_close(&source);
    }
    set_quiet(false);
    for (size_t i = 0; ok && i < count; i++)
        ok = names_add(names, failure, "%s", naming.count ? find_named(&naming, ids[i])->name : "");
    array_free(naming.points);
    return ok;
}

bool reread_points(const Names *inputs, const Selector *selector, const uint64_t *ids, size_t count,
                   double (*points)[MAX_DIM], Failure *failure) {
    Source source;
    Rows rows = {.count = PIECE_ROWS};
    set_quiet(true);
    bool ok = source_open(&source, inputs, selector, false, failure) &&
              ((RESERVE(rows.points, PIECE_ROWS * source.dim) && RESERVE(rows.ids, PIECE_ROWS)) ||
               FAIL_MEMORY(failure));
    for (size_t found = 0; ok && found < count && rows.count == PIECE_ROWS;) {
        ok = source_read(&source, &rows, failure);
        for (size_t i = 0; i < count; i++)
            for (size_t row = 0; row < rows.count; row++)
                if (rows.ids[row] == ids[i]) {
                    memcpy(points[i], rows.points + row * source.dim, source.dim * sizeof(double));
                    found++;
                }
    }
    source_close(&source);
    set_quiet(false);
    rows_free(&rows);
    return ok;
}

/* Writes text as the first input has it: the reader has made it UTF-8 with lines that end in \n. */
typedef struct Copy {
    FILE *out;
    const bool *keep;
    bool encodes, old_mac_lines;
    bool is_in_line; /* the last line of an input had no end */
    iconv_t encoder;
    char *scratch;
} Copy;

static bool write_text(Copy *copy, const char *text, size_t count, Failure *failure) {
    if (!count)
        return true;
    copy->is_in_line = text[count - 1] != '\n';
    if (copy->encodes || copy->old_mac_lines) {
        if (!RESERVE(copy->scratch, 5 * count))
            return FAIL_MEMORY(failure);
        char *from = copy->scratch;
        for (size_t i = 0; i < count; i++)
            from[i] = (char)(copy->old_mac_lines && text[i] == '\n' ? '\r' : text[i]);
        char *to = from + count;
        size_t room = 4 * count;
        text = copy->encodes ? to : from;
        if (copy->encodes && iconv(copy->encoder, &from, &count, &to, &room) == (size_t)-1)
            return FAIL_INPUT(failure, "the inputs have different encodings; save them as UTF-8");
        count = (size_t)(to - text);
    }
    return fwrite(text, 1, count, copy->out) == count ||
           FAIL_SYSTEM(failure, "cannot write the kept rows: %s", strerror(errno));
}

static bool copy_line(void *job, const Reader *reader, size_t index, uint64_t id,
                      Failure *failure) {
    (void)id;
    Copy *copy = job;
    if (!*copy->keep++)
        return true;
    Span line = ((const TextReader *)reader)->records[index].text;
    return (!copy->is_in_line || write_text(copy, "\n", 1, failure)) &&
           write_text(copy, line.begin, (size_t)(line.end - line.begin) + (*line.end == '\n'),
                      failure);
}

static bool copy_header(Copy *copy, const TextReader *first, Failure *failure) {
    const Bytes *bytes = &first->base.bytes;
    copy->old_mac_lines = bytes->old_mac_lines;
    if (bytes->encoding) {
        copy->encoder = iconv_open(bytes->encoding, "UTF-8");
        if (!(copy->encodes = (intptr_t)copy->encoder != -1))
            return FAIL_SYSTEM(failure, "cannot write %s: %s", bytes->encoding, strerror(errno));
    }
    if (bytes->has_order_mark && !write_text(copy, "\xef\xbb\xbf", 3, failure))
        return false;
    copy->is_in_line = false;
    return write_text(copy, first->header, first->header_bytes, failure);
}

/* One header must serve the lines of all inputs. */
static bool fits_under(const TextReader *first, const TextReader *other) {
    const Names *own = &other->base.reader.columns;
    const Names *names = &first->base.reader.columns;
    bool fits =
        first->width == other->width && first->dialect.separator == other->dialect.separator &&
        memcmp(first->columns.index, other->columns.index, sizeof first->columns.index) == 0;
    for (size_t i = 0; fits && i < min_size(own->count, names->count); i++)
        fits = is_same_axis(own->items[i], names->items[i]);
    return fits || !other->width;
}

/* Opens the first input that has rows, or else the first; or none, if any input is no table. */
static bool open_model(const Names *inputs, const Selector *selector, Reader **model,
                       Failure *failure) {
    const char *odd = NULL;
    for (size_t i = 0; i < inputs->count; i++) {
        const char *path = inputs->items[i];
        if (!is_rereadable(path))
            return FAIL_INPUT(failure, "%s cannot be read again for its rows; name a file",
                              input_name(path));
        Reader *reader = is_hdf5_input(path) ? NULL : reader_open(path, selector, failure);
        if (!reader || strcmp(reader->format, table_format.name) != 0) {
            reader_free(reader);
            reader_free(*model);
            *model = NULL;
            return !failure->status;
        }
        if (!*model || (!(*model)->dim && reader->dim)) {
            reader_free(*model);
            *model = reader;
            continue;
        }
        odd = fits_under((TextReader *)*model, (TextReader *)reader) ? odd : path;
        reader_free(reader);
    }
    return !odd || FAIL_INPUT(failure,
                              "%s has other columns or separators than the input before it, so "
                              "their rows cannot make one table; join them with `nearpair convert`",
                              input_name(odd));
}

bool copy_kept_lines(const Names *inputs, const Selector *selector, const bool *keep, FILE *out,
                     bool *is_table, Failure *failure) {
    Selector again = *selector;
    again.label_table = NULL;
    again.keeps_header = true;
    again.skims = !selector->skip_invalid;
    Reader *model = NULL;
    Source source = {0};
    Copy copy = {.out = out, .keep = keep};
    set_quiet(true);
    bool ok = open_model(inputs, &again, &model, failure);
    *is_table = model;
    if (ok && model) {
        ok = copy_header(&copy, (TextReader *)model, failure) &&
             source_open(&source, inputs, &again, false, failure);
        source.visitor = (Visitor){copy_line, &copy};
        ok = ok && visit_points(&source, NULL, failure);
    }
    source_close(&source);
    reader_free(model);
    set_quiet(false);
    if (copy.encodes)
        (void)iconv_close(copy.encoder);
    array_free(copy.scratch);
    return ok;
}
