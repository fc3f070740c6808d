/* Binary PLY, in either byte order: after the header, the items of each element, with no padding.
 */
#include "base/array.h"
#include "base/random.h"
#include "input/binary/packed.h"
#include "input/ply_header.h"

#include <inttypes.h>

typedef struct PlyBinary {
    PackedReader packed;
    PlyHeader header;
    size_t *offsets; /* of each property of a vertex */
    size_t stride;
    bool finished;
} PlyBinary;

static bool recognises(const Bytes *bytes) {
    return is_ply(bytes, true);
}

static bool skip_list(Bytes *bytes, const PlyProperty *list, Failure *failure) {
    uint64_t length;
    if (!bytes_need(bytes, list->length.bytes, failure))
        return false;
    if (!widen_id(list->length, bytes->at, &length) || length >> 32)
        return FAIL_INPUT(failure,
                          "%s, byte %" PRIu64
                          " is no length of a list; the file is damaged, or its "
                          "header has a wrong count",
                          bytes->name, bytes_position(bytes));
    return bytes_skip(bytes, list->length.bytes + length * list->type.bytes, failure);
}

static bool skip_element(PlyBinary *ply, size_t index, Failure *failure) {
    Bytes *bytes = &ply->packed.base.bytes;
    const PlyElement *element = &ply->header.elements[index];
    const PlyProperty *properties = ply->header.properties + element->first;
    for (uint64_t item = 0; element->width && item < element->count; item++)
        for (size_t i = 0; i < element->width; i++)
            if (!(properties[i].length.bytes
                      ? skip_list(bytes, &properties[i], failure)
                      : bytes_skip(bytes, properties[i].type.bytes, failure)))
                return false;
    return true;
}

/* Only the length of the whole shows that the count of vertices was right. */
static bool finish(PlyBinary *ply, Failure *failure) {
    Bytes *bytes = &ply->packed.base.bytes;
    ply->finished = true;
    for (size_t i = ply->header.vertex + 1; i < ply->header.element_count; i++)
        if (!skip_element(ply, i, failure))
            return false;
    return bytes_fill(bytes, ply->stride, failure) &&
           (bytes_held(bytes) < ply->stride ||
            FAIL_INPUT(failure,
                       "%s goes on after byte %" PRIu64 ", where its header says that it ends; "
                       "mend its counts",
                       bytes->name, bytes_position(bytes)));
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    const PlyBinary *ply = (PlyBinary *)reader;
    size_t first = ply->header.elements[ply->header.vertex].first;
    return packed_in_stream(reader, ply->header.properties[first + column].type,
                            ply->offsets[column], ply->stride, count, packed, failure);
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    PlyBinary *ply = (PlyBinary *)reader;
    return unpack_from_stream(&ply->packed, ply->stride, reader->rows - ply->packed.row, rows,
                              failure) &&
           (ply->packed.row < reader->rows || rows->count || ply->finished || finish(ply, failure));
}

static void close_ply(Reader *reader) {
    ply_header_free(&((PlyBinary *)reader)->header);
    array_free(((PlyBinary *)reader)->offsets);
    byte_reader_close(reader);
}

static bool open_ply(ByteReader *base, const Selector *selector, Failure *failure) {
    PlyBinary *ply = (PlyBinary *)base;
    Names *columns = &base->reader.columns;
    base->reader.read = read_rows;
    base->reader.close = close_ply;
    ply->packed.reach = reach_column;
    if (!ply_header_read(&ply->header, &base->bytes, columns, failure))
        return false;
    const PlyElement *vertex = &ply->header.elements[ply->header.vertex];
    if (vertex->width > columns->count)
        return FAIL_INPUT(failure,
                          "%s is binary PLY whose vertices have a list, and so no fixed length; "
                          "export it as text, or without the list",
                          base->bytes.name);
    if (!RESERVE(ply->offsets, vertex->width))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; i < vertex->width; i++) {
        ply->offsets[i] = ply->stride;
        Scalar type = ply->header.properties[vertex->first + i].type;
        ply->stride += type.bytes;
        base->reader.stored.layout =
            mix_bits(base->reader.stored.layout +
                     ((uint64_t)type.kind << 8 | type.bytes << 1 | type.swapped));
    }
    for (size_t i = 0; i < ply->header.vertex; i++)
        if (!skip_element(ply, i, failure))
            return false;
    ColumnOffer offer = {.count = columns->count, .usual = ply_usual_columns(columns)};
    return packed_expect(&ply->packed, vertex->count, ply->stride, failure) &&
           packed_choose_columns(&ply->packed, offer, selector, failure);
}

const Format ply_binary_format = {.name = "binary PLY",
                                  .reader_bytes = sizeof(PlyBinary),
                                  .recognises = recognises,
                                  .open = open_ply};
