/* LAS 1.0 to 1.4: a little-endian header, records that are passed over, and then the points, whose
 * coordinates are 32-bit integers with a scale and an offset. */
#include "input/binary/las_header.h"
#include "input/binary/packed.h"
#include "util/digest.h"

#include <inttypes.h>

enum { COMPRESSED = 0xc0 };
static const size_t LEAST_RECORD_BYTES[] = {20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};

/* Where the colours start in each format; 0 if it has none. */
static const size_t COLOUR_PLACES[] = {0, 0, 20, 28, 0, 28, 0, 30, 30, 0, 30};

/* Each has a place and a mask in the old formats, and then in the new. A colour's is from the start
 * of the colours. */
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
              {.name = "gps_time", .kind = 'f', .bytes = 8, .places = {20, 22}},
              {"number_of_returns", 'u', 1, {14, 14}, {56, 240}},
              {.name = "red", .kind = 'u', .bytes = 2, .places = {0, 0}},
              {.name = "green", .kind = 'u', .bytes = 2, .places = {2, 2}},
              {.name = "blue", .kind = 'u', .bytes = 2, .places = {4, 4}},
              {.name = "nir", .kind = 'u', .bytes = 2, .places = {6, 6}}};
enum { TIME_FIELD = 8, RED_FIELD = 10, NIR_FIELD = 13 };

typedef struct Las {
    PackedReader packed;
    size_t format, stride;
    double scales[3], offsets[3];
    size_t fields[LENGTH(FIELDS)]; /* by column */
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

static bool reach_column(PackedReader *reader, size_t index, size_t count, Packed *packed,
                         Failure *failure) {
    const Las *las = (Las *)reader;
    size_t column = las->fields[index];
    size_t start = column >= RED_FIELD ? COLOUR_PLACES[las->format] : 0;
    bool is_new = las->format >= FIRST_NEW_FORMAT;
    Scalar type = {FIELDS[column].kind, FIELDS[column].bytes, HOST_IS_BIG_ENDIAN};
    if (!packed_in_stream(reader, type, start + FIELDS[column].places[is_new], las->stride, count,
                          packed, failure))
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
    ColumnOffer offer = {.usual = "x,y,z"};
    for (size_t i = 0; i < LENGTH(FIELDS); i++) {
        if ((i == TIME_FIELD && (las->format == 0 || las->format == 2)) ||
            (i >= RED_FIELD && !COLOUR_PLACES[las->format]) ||
            (i == NIR_FIELD && las->format != 8 && las->format != 10))
            continue;
        las->fields[offer.count++] = i;
        if (!names_add(&base->reader.columns, failure, "%s", FIELDS[i].name))
            return false;
    }
    uint64_t layout = digest_points(3, 1, &(uint64_t){las->format}, las->scales);
    base->reader.stored.layout = digest_points(3, 1, &layout, las->offsets);
    return packed_choose_columns(&las->packed, offer, selector, failure);
}

const Format las_format = {
    .name = "LAS", .reader_bytes = sizeof(Las), .recognises = recognises, .open = open_las};
