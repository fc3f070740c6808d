/* LAS 1.0 to 1.4: a little-endian header, records that are passed over, and then the points, whose
 * coordinates are 32-bit integers with a scale and an offset. */
#include "input/binary/packed.h"

#include <inttypes.h>

/* Places in the header. The last four came with versions 1.3 and 1.4. */
enum {
    MAJOR_VERSION = 24,
    MINOR_VERSION = 25,
    HEADER_BYTES = 94,
    POINTS_START = 96,
    RECORD_FORMAT = 104,
    RECORD_BYTES = 105,
    LEGACY_COUNT = 107,
    SCALES = 131,
    OFFSETS = 155,
    WAVEFORM_START = 227,
    EXTENDED_START = 235,
    EXTENDED_COUNT = 243,
    COUNT = 247
};
enum { FIRST_NEW_FORMAT = 6, COMPRESSED = 0xc0 };
static const size_t LEAST_RECORD_BYTES[] = {20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};

/* Each has a place and a mask in the old formats, and then in the new. */
static const struct {
    const char *name;
    char kind;
    size_t bytes, places[2];
    unsigned masks[2];
} FIELDS[] = {{.name = "x", .kind = 'i', .bytes = 4, .places = {0, 0}},
              {.name = "y", .kind = 'i', .bytes = 4, .places = {4, 4}},
              {.name = "z", .kind = 'i', .bytes = 4, .places = {8, 8}},
              {.name = "intensity", .kind = 'u', .bytes = 2, .places = {12, 12}},
              {"return_number", 'u', 1, {14, 14}, {7, 15}},
              {"classification", 'u', 1, {15, 16}, {31, 0}},
              {.name = "user_data", .kind = 'u', .bytes = 1, .places = {17, 17}},
              {.name = "point_source_id", .kind = 'u', .bytes = 2, .places = {18, 20}},
              {.name = "gps_time", .kind = 'f', .bytes = 8, .places = {20, 22}}};

typedef struct Las {
    PackedReader packed;
    size_t format, stride;
    double scales[3], offsets[3];
} Las;

static bool recognises(const Bytes *bytes) {
    return bytes_start_with(bytes, "LASF") &&
           memchr(bytes->at, 0, min_size(bytes_held(bytes), 128));
}

static uint64_t header_field(const Bytes *bytes, size_t place, size_t size) {
    uint64_t value;
    (void)widen_id((Scalar){'u', size, HOST_IS_BIG_ENDIAN}, bytes->at + place, &value);
    return value;
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    const Las *las = (Las *)reader;
    bool is_new = las->format >= FIRST_NEW_FORMAT;
    Scalar type = {FIELDS[column].kind, FIELDS[column].bytes, HOST_IS_BIG_ENDIAN};
    if (!packed_in_stream(reader, type, FIELDS[column].places[is_new], las->stride, count, packed,
                          failure))
        return false;
    packed->bits = FIELDS[column].masks[is_new];
    packed->is_scaled = column < 3;
    packed->scale = las->scales[column % 3];
    packed->offset = las->offsets[column % 3];
    return true;
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Las *las = (Las *)reader;
    return unpack_from_stream(&las->packed, las->stride, reader->rows - las->packed.row, rows,
                              failure);
}

static bool refuse_header(const Bytes *bytes, const char *problem, Failure *failure) {
    return FAIL_INPUT(failure, "%s: its LAS header %s; copy or export the file again", bytes->name,
                      problem);
}

static bool read_layout(Las *las, Failure *failure) {
    const Bytes *bytes = &las->packed.base.bytes;
    las->format = header_field(bytes, RECORD_FORMAT, 1);
    las->stride = header_field(bytes, RECORD_BYTES, 2);
    if (las->format & COMPRESSED)
        return FAIL_INPUT(
            failure,
            "%s is LAZ, which is compressed LAS; convert it with `pdal translate FILE "
            "out.las` or `laszip -i FILE -o out.las`",
            bytes->name);
    if (header_field(bytes, MAJOR_VERSION, 1) != 1 || header_field(bytes, MINOR_VERSION, 1) > 4)
        return refuse_header(bytes, "has a version other than 1.0 to 1.4", failure);
    if (las->format >= LENGTH(LEAST_RECORD_BYTES) || las->stride < LEAST_RECORD_BYTES[las->format])
        return refuse_header(bytes, "has an unknown point format, or records too short for it",
                             failure);
    Scalar real = {'f', 8, HOST_IS_BIG_ENDIAN};
    widen_values(real, bytes->at + SCALES, real.bytes, 3, las->scales, 1);
    widen_values(real, bytes->at + OFFSETS, real.bytes, 3, las->offsets, 1);
    for (size_t axis = 0; axis < 3; axis++)
        if (!isnormal(las->scales[axis]) || !isfinite(las->offsets[axis]))
            return refuse_header(bytes, "has a scale of 0, or no number for a scale or an offset",
                                 failure);
    return true;
}

/* Where the points end at the latest: other records may follow them. */
static uint64_t end_of_points(const Bytes *bytes, uint64_t minor) {
    uint64_t waveforms = minor >= 3 ? header_field(bytes, WAVEFORM_START, 8) : 0;
    uint64_t extended = minor >= 4 && header_field(bytes, EXTENDED_COUNT, 4)
                            ? header_field(bytes, EXTENDED_START, 8)
                            : 0;
    return min_size(min_size(waveforms ? waveforms : UINT64_MAX, extended ? extended : UINT64_MAX),
                    bytes->size);
}

static bool start_points(Las *las, Failure *failure) {
    Bytes *bytes = &las->packed.base.bytes;
    uint64_t minor = header_field(bytes, MINOR_VERSION, 1);
    uint64_t start = header_field(bytes, POINTS_START, 4);
    uint64_t header = header_field(bytes, HEADER_BYTES, 2);
    minor = minor == 3 && header < EXTENDED_START ? 2 : minor; /* as some early writers made it */
    size_t least = minor == 4 ? COUNT + 8 : minor == 3 ? EXTENDED_START : WAVEFORM_START;
    if (header < least || start < header)
        return refuse_header(bytes, "is too short for its version, or overlaps the points",
                             failure);
    if (!bytes_need(bytes, least, failure))
        return false;
    uint64_t legacy = header_field(bytes, LEGACY_COUNT, 4);
    uint64_t count = minor == 4 ? header_field(bytes, COUNT, 8) : 0;
    if (legacy && count && legacy != count)
        return refuse_header(bytes, "has two counts of points that differ", failure);
    count = max_size(count, legacy);
    uint64_t end = end_of_points(bytes, minor);
    if (!bytes_skip(bytes, start, failure) ||
        !packed_expect(&las->packed, count, las->stride, failure))
        return false;
    uint64_t room = end == UINT64_MAX || end < start ? count : (end - start) / las->stride;
    bool is_padded = count && room > count && (end - start) % las->stride;
    if (is_padded)
        warn("%s has bytes after its %" PRIu64 " points, which are passed over", bytes->name,
             count);
    return room == count || is_padded ||
           FAIL_INPUT(failure,
                      "%s: its LAS header says that it has %" PRIu64
                      " points, but it holds %" PRIu64
                      "; export it again, or mend the count with `lasinfo -repair FILE`",
                      bytes->name, count, room);
}

static bool open_las(ByteReader *base, const Selector *selector, Failure *failure) {
    Las *las = (Las *)base;
    base->reader.read = read_rows;
    las->packed.reach = reach_column;
    if (!bytes_need(&base->bytes, WAVEFORM_START, failure) || !read_layout(las, failure) ||
        !start_points(las, failure))
        return false;
    bool has_time = las->format != 0 && las->format != 2;
    ColumnOffer offer = {.count = LENGTH(FIELDS) - !has_time, .usual = "x,y,z"};
    for (size_t i = 0; i < offer.count; i++)
        if (!names_add(&base->reader.columns, failure, "%s", FIELDS[i].name))
            return false;
    return packed_choose_columns(&las->packed, offer, selector, failure);
}

const Format las_format = {
    .name = "LAS", .reader_bytes = sizeof(Las), .recognises = recognises, .open = open_las};
