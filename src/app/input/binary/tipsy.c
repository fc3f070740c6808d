/* Tipsy snapshots: a header, then the gas, dark and star records, each with mass and position
 * first.
 *
 * There is no magic number. The byte order is the one in which the header adds up, and the file's
 * size tells the length of the header and the precision of positions and velocities. */
#include "input/binary/packed.h"

#include <inttypes.h>
#include <string.h>

enum { KINDS = 3, SHORT_HEADER = 28, HEADER = 32, MASS_COLUMN = 3 };
static const size_t RECORD_BYTES[KINDS] = {48, 36, 44};
static const char *const KIND_NAMES[KINDS] = {"gas", "dark", "star"};

typedef struct Tipsy {
    PackedReader packed;
    Scalar position;
    size_t extra;         /* bytes that wider fields add to a record */
    uint64_t left[KINDS]; /* records not yet read */
    bool wanted[KINDS];
    size_t stride; /* of the records that are being read */
} Tipsy;

/* Field 0 is the total, 1 the dimension, 2 to 4 the counts, 5 the padding. */
static uint64_t header_field(const Bytes *bytes, bool swapped, size_t field) {
    uint64_t value;
    (void)widen_id((Scalar){'u', 4, swapped}, bytes->at + 8 + 4 * field, &value);
    return value;
}

static bool adds_up(const Bytes *bytes, bool swapped) {
    uint64_t sum = 0;
    for (size_t kind = 0; kind < KINDS; kind++)
        sum += header_field(bytes, swapped, 2 + kind);
    return header_field(bytes, swapped, 1) == 3 && (uint32_t)sum == header_field(bytes, swapped, 0);
}

static bool recognises(const Bytes *bytes) {
    return bytes_held(bytes) >= HEADER && (adds_up(bytes, false) || adds_up(bytes, true));
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    const Tipsy *tipsy = (Tipsy *)reader;
    if (column == MASS_COLUMN)
        return packed_in_stream(reader, (Scalar){'f', 4, tipsy->position.swapped}, 0, tipsy->stride,
                                count, packed, failure);
    return packed_in_stream(reader, tipsy->position, 4 + column * tipsy->position.bytes,
                            tipsy->stride, count, packed, failure);
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Tipsy *tipsy = (Tipsy *)reader;
    Bytes *bytes = &tipsy->packed.base.bytes;
    for (size_t kind = 0; kind < KINDS; kind++) {
        size_t stride = tipsy->stride = RECORD_BYTES[kind] + tipsy->extra;
        if (!tipsy->wanted[kind] || !tipsy->left[kind]) {
            if (!bytes_skip(bytes, tipsy->left[kind] * stride, failure))
                return false;
            tipsy->left[kind] = 0;
            continue;
        }
        if (!unpack_from_stream(&tipsy->packed, stride, tipsy->left[kind], rows, failure))
            return false;
        tipsy->left[kind] -= rows->count;
        return true;
    }
    rows->count = 0;
    return bytes_fill(bytes, 1, failure) &&
           (!bytes_held(bytes) ||
            FAIL_INPUT(failure,
                       "%s is longer than standard tipsy; name an unpacked file, whose size "
                       "tells the variant",
                       bytes->name));
}

/* pkdgrav3 keeps bits 32 to 39 of the counts in the padding; other programs leave junk there. */
static bool fit_size(Tipsy *tipsy, size_t header, bool high_bits, size_t extra) {
    const Bytes *bytes = &tipsy->packed.base.bytes;
    bool swapped = tipsy->position.swapped;
    uint64_t size = header;
    for (size_t kind = 0; kind < KINDS; kind++) {
        uint64_t high = high_bits ? header_field(bytes, swapped, 5) >> 8 * (kind + 1) & 0xff : 0;
        tipsy->left[kind] = header_field(bytes, swapped, 2 + kind) | high << 32;
        size += tipsy->left[kind] * (RECORD_BYTES[kind] + extra);
    }
    tipsy->extra = extra;
    tipsy->position.bytes = extra ? 8 : 4;
    return size == bytes->size || bytes->size == UINT64_MAX;
}

static bool choose_kinds(Tipsy *tipsy, const char *list, Failure *failure) {
    Names words = {0};
    bool ok = names_split(&words, list ? list : "gas,dark,star", ",", failure);
    size_t matched = 0;
    tipsy->packed.base.reader.rows = 0;
    for (size_t kind = 0; kind < KINDS; kind++) {
        tipsy->wanted[kind] = names_find(&words, KIND_NAMES[kind]) == matched;
        matched += tipsy->wanted[kind];
        tipsy->packed.base.reader.rows += tipsy->wanted[kind] ? tipsy->left[kind] : 0;
    }
    ok = ok && (matched == words.count ||
                FAIL_INPUT(failure,
                           "%s is tipsy, so --dataset takes some of gas,dark,star, in that order",
                           tipsy->packed.base.bytes.name));
    names_free(&words);
    return ok;
}

static bool open_tipsy(ByteReader *base, const Selector *selector, Failure *failure) {
    Tipsy *tipsy = (Tipsy *)base;
    Bytes *bytes = &base->bytes;
    tipsy->position = (Scalar){'f', 4, !adds_up(bytes, false)};
    size_t header = 0;
    for (size_t extra = 0; extra <= 24 && !header; extra += 12)
        header = fit_size(tipsy, HEADER, false, extra) || fit_size(tipsy, HEADER, true, extra)
                     ? HEADER
                 : fit_size(tipsy, SHORT_HEADER, false, extra) ? SHORT_HEADER
                                                               : 0;
    if (!header)
        return FAIL_INPUT(
            failure,
            "%s has a tipsy header for %" PRIu64 " particles, which its %" PRIu64
            " bytes do not fit; it is cut short, or has other fields than standard tipsy",
            bytes->name, header_field(bytes, tipsy->position.swapped, 0), bytes->size);
    bytes->at += header;
    base->reader.read = read_rows;
    base->reader.no_box = "tipsy does not store the box (it is often 1)";
    base->reader.own_mass = "mass";
    tipsy->packed.reach = reach_column;
    return (!selector->ids ||
            FAIL_INPUT(failure, "%s is tipsy, which has no ids; leave out --ids", bytes->name)) &&
           names_split(&base->reader.columns, "x,y,z,mass", ",", failure) &&
           packed_choose_columns(&tipsy->packed,
                                 (ColumnOffer){.count = MASS_COLUMN + 1, .usual = "x,y,z"},
                                 selector, failure) &&
           choose_kinds(tipsy, selector->dataset, failure);
}

const Format tipsy_format = {
    .name = "tipsy", .reader_bytes = sizeof(Tipsy), .recognises = recognises, .open = open_tipsy};
