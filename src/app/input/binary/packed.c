#include "input/binary/packed.h"

#include "base/array.h"
#include "input/text/cells.h"

#include <inttypes.h>

static Span packed_text(const Packed *packed, size_t index) {
    const char *text = packed->values + index * packed->stride;
    return (Span){text, text + strnlen(text, packed->type.bytes)};
}

/* `room` has as many bytes as the value, which is enough for its UTF-8. */
static Span narrow_text(const Packed *packed, size_t index, char *room) {
    char *end = room;
    for (size_t at = 0; at < packed->type.bytes; at += 4) {
        uint64_t code;
        (void)widen_id((Scalar){'u', 4, packed->type.swapped},
                       packed->values + index * packed->stride + at, &code);
        if (!code)
            break;
        int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
        *end++ = (char)((more ? 0xff80U >> more : 0) | code >> 6 * more);
        while (more--)
            *end++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    }
    return (Span){room, end};
}

static bool is_text(Scalar type) {
    return type.kind == 'S' || type.kind == 'U';
}

const char *packed_problem(Scalar type) {
    return is_text(type) || scalar_is_supported(type) ? NULL
                                                      : "holds neither real numbers nor text";
}

bool packed_choose_columns(PackedReader *self, ColumnOffer offer, const Selector *selector,
                           Failure *failure) {
    Reader *reader = &self->base.reader;
    offer.where = self->base.bytes.name;
    offer.names = &reader->columns;
    if (!choose_columns(&offer, selector, &self->columns, failure))
        return false;
    reader_take_columns(reader, &self->columns);
    reader->has_ids = selector->ids;
    size_t name = offer.unfit ? find_name_column(offer.names, offer.unfit) : NO_COLUMN;
    reader_name_by(reader, "", name != NO_COLUMN && offer.unfit[name] ? name : NO_COLUMN);
    self->rounds = selector->round_integers;
    return true;
}

static bool is_null(const Packed *packed, size_t index) {
    uint64_t bits;
    (void)widen_id(packed->type, packed->values + index * packed->stride, &bits);
    return (bits ^ packed->null) << (64 - 8 * packed->type.bytes) == 0;
}

static bool check_number(const PackedReader *self, const Packed *packed, size_t column,
                         Failure *failure) {
    const Names *names = &self->base.reader.columns;
    return scalar_is_supported(packed->type) ||
           FAIL_INPUT(failure,
                      "%s: column %zu (\"%s\") is not a real number; choose others with --columns",
                      self->base.bytes.name, column,
                      column < names->count ? names->items[column] : "");
}

static bool unpack_angles(PackedReader *self, const Packed *packed, size_t axis, Rows *rows,
                          Failure *failure) {
    Reader *reader = &self->base.reader;
    const AngleColumn *column = &reader->angles[axis];
    char room[256];
    Packed cut = *packed;
    cut.type.bytes = min_size(cut.type.bytes, sizeof room);
    for (size_t i = 0; i < rows->count; i++) {
        Span cell = trim(cut.type.kind == 'U' ? narrow_text(&cut, i, room) : packed_text(&cut, i));
        double *value = &rows->points[i * self->columns.count + axis];
        if (parse_cell(cell, '.', value) != CELL_TEXT)
            continue;
        const char *problem = parse_angle(column, cell, '.', value);
        if (problem)
            return FAIL_INPUT(failure, "%s, row %" PRIu64 ", column \"%s\": \"%.*s\" %s",
                              self->base.bytes.name, self->row + i, reader_axis_name(reader, axis),
                              span_length(cell), cell.begin, problem);
        if (!(reader->sexagesimal_axes >> axis & 1))
            note_sexagesimal(column, self->base.bytes.name, reader_axis_name(reader, axis));
        reader->sexagesimal_axes |= UINT64_C(1) << axis;
    }
    return true;
}

static bool unpack_axis(PackedReader *self, size_t axis, Rows *rows, Failure *failure) {
    size_t dim = self->columns.count;
    size_t count = rows->count;
    double *to = rows->points + axis;
    Packed packed;
    if (!self->reach(self, self->columns.index[axis], count, &packed, failure))
        return false;
    if (is_text(packed.type) && self->base.reader.angles[axis].role)
        return unpack_angles(self, &packed, axis, rows, failure);
    if (!check_number(self, &packed, self->columns.index[axis], failure))
        return false;
    widen_values(packed.type, packed.values, packed.stride, count, to, dim);
    check_wide_integers(packed.type, packed.values, packed.stride, count, to, dim,
                        self->rounds || (packed.is_scaled && packed.scale != 1));
    for (size_t i = 0; packed.bits && i < count; i++)
        to[i * dim] = ((unsigned)to[i * dim] & packed.bits) >> lowest_bit(packed.bits);
    for (size_t i = 0; packed.has_null && i < count; i++)
        if (is_null(&packed, i))
            to[i * dim] = NAN;
    for (size_t i = 0; packed.is_scaled && i < count; i++)
        if (!isnan(to[i * dim]))
            to[i * dim] = to[i * dim] * packed.scale + packed.offset;
    return true;
}

static bool unpack_texts(const Packed *packed, size_t count, Values *values) {
    char *room = NULL;
    bool is_wide = packed->type.kind == 'U';
    bool ok =
        values_start(values, CELL_STRING, count) && (!is_wide || RESERVE(room, packed->type.bytes));
    for (size_t i = 0; ok && i < count; i++) {
        Span text = is_wide ? narrow_text(packed, i, room) : packed_text(packed, i);
        while (packed->is_padded && text.end > text.begin && text.end[-1] == ' ')
            text.end--;
        ok = values_add_text(values, text.begin, (size_t)(text.end - text.begin));
    }
    array_free(room);
    return ok;
}

static bool unpack_values(const Packed *packed, size_t count, Values *values) {
    if (is_text(packed->type))
        return unpack_texts(packed, count, values);
    if (!values_from_binary(values, packed->type, packed->values, packed->stride, count))
        return false;
    for (size_t i = 0; packed->bits && i < count; i++)
        values->words[i] = (values->words[i] & packed->bits) >> lowest_bit(packed->bits);
    for (size_t i = 0; packed->has_null && i < count; i++)
        values->missing[i] = is_null(packed, i);
    /* FITS stores an unsigned integer as a signed one with an offset. */
    bool stays_whole = values->type == CELL_INTEGER && packed->type.bytes < 8 &&
                       packed->scale == 1 && packed->offset == floor(packed->offset) &&
                       fabs(packed->offset) < 0x1p53;
    for (size_t i = 0; packed->is_scaled && stays_whole && i < count; i++)
        values->words[i] += (uint64_t)(int64_t)packed->offset;
    if (packed->is_scaled && !stays_whole)
        values_rescale(values, packed->scale, packed->offset);
    return true;
}

static bool apply_mask(PackedReader *self, size_t axis, Rows *rows, Failure *failure) {
    Packed mask;
    if (self->columns.mask[axis] == NO_COLUMN)
        return true;
    if (!self->reach(self, self->columns.mask[axis], rows->count, &mask, failure))
        return false;
    for (size_t i = 0; i < rows->count; i++) {
        char flag = mask.values[i * mask.stride];
        if (flag && flag != 'F') /* as FITS writes false */
            rows->points[i * self->columns.count + axis] = NAN;
    }
    return true;
}

static bool unpack_id(const Packed *packed, size_t index, uint64_t *id) {
    const char *stored = packed->values + index * packed->stride;
    if (packed->has_null && is_null(packed, index))
        return false;
    if (!packed->is_scaled) {
        bool ok = widen_id(packed->type, stored, id);
        *id = packed->bits ? (*id & packed->bits) >> lowest_bit(packed->bits) : *id;
        return ok;
    }
    double value;
    widen_values(packed->type, stored, 0, 1, &value, 1);
    value = value * packed->scale + packed->offset;
    return widen_id((Scalar){'f', sizeof value, false}, &value, id);
}

static bool unpack_ids(PackedReader *self, Rows *rows, Failure *failure) {
    Packed packed;
    if (!self->reach(self, self->columns.ids, rows->count, &packed, failure))
        return false;
    for (size_t i = 0; i < rows->count; i++)
        if (!scalar_is_supported(packed.type) || !unpack_id(&packed, i, &rows->ids[i]))
            return FAIL_INPUT(failure, "%s, row %" PRIu64 ": an id must be a whole number from 0",
                              self->base.bytes.name, self->row + i);
    return true;
}

bool unpack_rows(PackedReader *self, Rows *rows, Failure *failure) {
    for (size_t axis = 0; axis < self->columns.count; axis++)
        if (!unpack_axis(self, axis, rows, failure) || !apply_mask(self, axis, rows, failure))
            return false;
    if (self->base.reader.has_ids && !unpack_ids(self, rows, failure))
        return false;
    Reader *reader = &self->base.reader;
    for (size_t i = 0; i < reader->asked_count; i++) {
        Asked *asked = &reader->asked[i];
        Packed packed;
        if (!asked->problem &&
            !(self->reach(self, asked->column, rows->count, &packed, failure) &&
              (unpack_values(&packed, rows->count, &asked->values) || FAIL_MEMORY(failure))))
            return false;
    }
    self->row += rows->count;
    return true;
}

bool packed_expect(PackedReader *self, uint64_t count, size_t stride, Failure *failure) {
    const Bytes *bytes = &self->base.bytes;
    uint64_t room = (bytes->size - min_size(bytes_position(bytes), bytes->size)) / stride;
    self->base.reader.rows = count;
    self->base.reader.stored.start = bytes_position(bytes);
    self->base.reader.stored.stride = stride;
    return count <= room ||
           FAIL_INPUT(failure,
                      "%s: its header says that %" PRIu64 " points follow byte %" PRIu64
                      ", but the file has room for %" PRIu64 "; copy it again",
                      bytes->name, count, bytes_position(bytes), room);
}

bool packed_in_stream(PackedReader *self, Scalar type, size_t offset, size_t stride, size_t count,
                      Packed *packed, Failure *failure) {
    if (!bytes_need(&self->base.bytes, count * stride, failure))
        return false;
    *packed = (Packed){.type = type, .values = self->base.bytes.at + offset, .stride = stride};
    return true;
}

bool unpack_from_stream(PackedReader *self, size_t stride, uint64_t left, Rows *rows,
                        Failure *failure) {
    /* Few enough that the records stay in the cache from one column to the next. */
    rows->count = min_size(min_size(rows->count, left), READ_AT_ONCE / 4 / stride + 1);
    return !rows->count || (unpack_rows(self, rows, failure) &&
                            bytes_skip(&self->base.bytes, rows->count * stride, failure));
}
