/* NumPy's .npy: n, n x k or frames x n x k numbers in either order, or a table of records. */
#include "base/array.h"
#include "input/binary/packed.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_FIELDS = 1024 };

typedef struct Npy {
    PackedReader packed;
    Scalar types[MOST_FIELDS]; /* one for each field of a record, or one for all */
    size_t offsets[MOST_FIELDS];
    bool unfit[MOST_FIELDS];
    size_t field_count;
    /* In bytes. Rows that are not contiguous are gathered with pread. */
    uint64_t start, frame_stride, row_stride, column_stride;
    uint64_t width, frame, streamed;
    bool scattered;
    char *block;
} Npy;

static bool recognises(const Bytes *bytes) {
    return bytes_start_with(bytes, "\x93NUMPY");
}

static const char *value_of_key(const char *header, const char *key) {
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : NULL;
}

/* Reads a type such as <f8. Returns the text after it. */
static const char *parse_type(const char *text, Scalar *type) {
    if (!*text || !strchr("<>|=", *text) || !text[1])
        return NULL;
    char *end;
    *type = (Scalar){(char)(text[1] == 'b' ? 'u' : text[1]), strtoul(text + 2, &end, 10),
                     *text == (HOST_IS_BIG_ENDIAN ? '<' : '>')};
    type->bytes *= type->kind == 'U' ? 4 : 1;
    return type->bytes && type->bytes < 1 << 16 ? end : NULL;
}

/* Reads [('x', '<f8'), ('v', '<f4', (3,))]. False, with no failure set, if it is anything else. */
static bool parse_record(Npy *npy, const char *text, Failure *failure) {
    while (text && *(text += strspn(text, "[, ")) == '(' && text[1] == '\'') {
        const char *name = text + 2;
        int length = (int)strcspn(name, "'");
        Scalar type;
        if (strncmp(name + length, "', '", 4) != 0 ||
            !(text = parse_type(name + length + 4, &type)))
            return false;
        text += strcspn(text, "'");
        bool repeated = strncmp(text, "', (", 4) == 0;
        char *end = (char *)text + (*text != 0);
        size_t repeats = repeated ? strtoul(text + 4, &end, 10) : 1;
        if (strncmp(end, repeated ? ",))" : ")", repeated ? 3 : 1) != 0 ||
            repeats > MOST_FIELDS - npy->field_count)
            return false;
        text = end + (repeated ? 3 : 1);
        for (size_t i = 0; i < repeats; i++, npy->row_stride += type.bytes) {
            npy->types[npy->field_count] = type;
            npy->unfit[npy->field_count] = !scalar_is_supported(type);
            npy->offsets[npy->field_count++] = npy->row_stride;
            if (!names_add(&npy->packed.base.reader.columns, failure, repeated ? "%.*s%zu" : "%.*s",
                           length, name, i))
                return false;
        }
    }
    return text && *text == ']' && npy->field_count;
}

static size_t parse_shape(const char *text, uint64_t *shape) {
    size_t rank = 0;
    for (char *end; *(text += strspn(text, "(, L")) != ')'; text = end) {
        if (rank == 3 || *text < '0' || *text > '9')
            return 0;
        shape[rank++] = strtoull(text, &end, 10);
    }
    return rank;
}

static bool lay_out(Npy *npy, const uint64_t *shape, size_t rank, bool fortran, bool transpose,
                    uint64_t *total) {
    Reader *reader = &npy->packed.base.reader;
    uint64_t strides[3];
    *total = npy->field_count ? npy->row_stride : npy->types[0].bytes;
    for (size_t i = 0; i < rank; i++) {
        size_t axis = fortran ? i : rank - 1 - i;
        strides[axis] = *total;
        if (__builtin_mul_overflow(*total, shape[axis], total) || shape[axis] >> 62)
            return false;
    }
    size_t row_axis = rank == 1 ? 0 : rank - 2 + transpose;
    size_t column_axis = rank - 1 - (rank > 1 && transpose);
    reader->rows = shape[row_axis];
    reader->frames = rank == 3 ? shape[0] : 1;
    npy->frame_stride = rank == 3 ? strides[0] : 0;
    npy->row_stride = strides[row_axis];
    npy->column_stride = strides[column_axis];
    npy->width = npy->field_count ? npy->field_count : rank == 1 ? 1 : shape[column_axis];
    npy->scattered = rank > 1 && (fortran ? rank == 3 || !transpose : transpose);
    return *total < UINT64_C(1) << 62;
}

static bool parse_header(Npy *npy, const char *header, bool transpose, Failure *failure) {
    const char *name = npy->packed.base.bytes.name;
    const char *type = value_of_key(header, "descr");
    const char *order = value_of_key(header, "fortran_order");
    const char *dims = value_of_key(header, "shape");
    if (!type || !order || !dims)
        return FAIL_INPUT(failure, "%s: the .npy header is damaged; save the array again", name);
    if (*type == '[' ? !parse_record(npy, type, failure)
                     : !parse_type(type, npy->types) || !scalar_is_supported(npy->types[0]))
        return FAIL_INPUT(failure, "%s: its type is not a real number; save it with .astype(float)",
                          name);
    uint64_t shape[3];
    size_t rank = parse_shape(dims, shape);
    if (!rank || (npy->field_count && rank > 1))
        return FAIL_INPUT(failure, "%s: its shape must be n, n x k or frames x n x k", name);
    uint64_t total;
    if (!lay_out(npy, shape, rank, *order == 'T', transpose, &total) ||
        npy->start + total > npy->packed.base.bytes.size)
        return FAIL_INPUT(failure, "%s is shorter than its header says; copy the file again", name);
    if (npy->scattered && npy->packed.base.bytes.size == UINT64_MAX)
        return FAIL_INPUT(failure,
                          "%s stores its points axis by axis, which cannot be streamed; name "
                          "an unpacked file",
                          name);
    if (npy->width > MAX_DIM && npy->packed.base.reader.rows <= MAX_DIM && rank > 1)
        note("%s has %" PRIu64 " columns; if those are the points, %s --transpose", name,
             npy->width, transpose ? "leave out" : "add");
    return true;
}

static bool read_at(const Npy *npy, uint64_t offset, size_t bytes, Failure *failure) {
    for (size_t done = 0; done < bytes;) {
        ssize_t got = pread(npy->packed.base.bytes.descriptor, npy->block + done, bytes - done,
                            (off_t)(npy->start + offset + done));
        if (got <= 0)
            return FAIL_SYSTEM(failure, "cannot read %s: %s", npy->packed.base.bytes.name,
                               got ? strerror(errno) : "it has shrunk");
        done += (size_t)got;
    }
    return true;
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    Npy *npy = (Npy *)reader;
    uint64_t within = npy->field_count ? npy->offsets[column] : column * npy->column_stride;
    *packed = (Packed){.type = npy->types[npy->field_count ? column : 0],
                       .values = npy->scattered ? npy->block : reader->base.bytes.at + within,
                       .stride = npy->row_stride};
    return !npy->scattered ||
           read_at(npy, npy->frame * npy->frame_stride + reader->row * npy->row_stride + within,
                   (count - 1) * npy->row_stride + packed->type.bytes, failure);
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Npy *npy = (Npy *)reader;
    Bytes *bytes = &npy->packed.base.bytes;
    size_t count = rows->count = min_size(rows->count, reader->rows - npy->packed.row);
    if (!count)
        return true;
    count = rows->count = min_size(count, max_size(1, READ_AT_ONCE / npy->row_stride));
    uint64_t offset = npy->frame * npy->frame_stride + npy->packed.row * npy->row_stride;
    if (!npy->scattered && (!bytes_skip(bytes, offset - npy->streamed, failure) ||
                            !bytes_need(bytes, count * npy->row_stride, failure)))
        return false;
    npy->streamed = offset;
    return unpack_rows(&npy->packed, rows, failure);
}

static bool seek_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    (void)failure;
    ((Npy *)reader)->frame = frame;
    ((Npy *)reader)->packed.row = 0;
    *exists = frame < reader->frames;
    return true;
}

static bool prepare(Reader *reader, Asked *asked, Failure *failure) {
    (void)failure;
    const Npy *npy = (Npy *)reader;
    asked->problem = packed_problem(npy->types[npy->field_count ? asked->column : 0]);
    return true;
}

static void close_npy(Reader *reader) {
    array_free(((Npy *)reader)->block);
    byte_reader_close(reader);
}

static bool open_npy(ByteReader *base, const Selector *selector, Failure *failure) {
    Npy *npy = (Npy *)base;
    Bytes *bytes = &base->bytes;
    base->reader.read = read_rows;
    base->reader.seek_frame = seek_frame;
    base->reader.prepare = prepare;
    base->reader.close = close_npy;
    if (!bytes_need(bytes, 12, failure))
        return false;
    Scalar length_type = {'u', bytes->at[6] == 1 ? 2 : 4, HOST_IS_BIG_ENDIAN};
    uint64_t length;
    (void)widen_id(length_type, bytes->at + 8, &length);
    npy->start = 8 + length_type.bytes + length;
    if (!length || npy->start > bytes_held(bytes))
        return FAIL_INPUT(failure, "%s: the .npy header is cut short or damaged", bytes->name);
    bytes->at[npy->start - 1] = 0;
    if (!parse_header(npy, bytes->at + npy->start - length, selector->transpose, failure))
        return false;
    bytes->at += npy->start;
    npy->packed.reach = reach_column;
    ColumnOffer offer = {.count = npy->width, .unfit = npy->field_count ? npy->unfit : NULL};
    return packed_choose_columns(&npy->packed, offer, selector, failure) &&
           (RESERVE(npy->block, READ_AT_ONCE + sizeof(double)) || FAIL_MEMORY(failure));
}

const Format npy_format = {
    .name = "NumPy .npy", .reader_bytes = sizeof(Npy), .recognises = recognises, .open = open_npy};
