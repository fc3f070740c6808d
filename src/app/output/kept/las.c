/* Kept LAS: the header with true counts and bounds, the variable-length records, the kept points,
 * and any records that follow them. */
#include "output/kept/formats.h"

#include "input/binary/las_header.h"

enum { MOST_RETURNS = 15, LEGACY_RETURN_COUNT = 5 };

typedef struct Tally {
    unsigned return_bits;
    uint64_t returns[MOST_RETURNS + 1];
    double least[3], greatest[3]; /* as they are stored */
} Tally;

static uint64_t get_field(const char *header, size_t place, size_t size) {
    uint64_t value;
    (void)widen_id((Scalar){'u', size, HOST_IS_BIG_ENDIAN}, header + place, &value);
    return value;
}

static void put_field(char *header, size_t place, size_t size, uint64_t value) {
    for (size_t i = 0; i < size; i++)
        header[place + i] = (char)(value >> 8 * i);
}

static bool tally_record(void *job, const char *record, Failure *failure) {
    (void)failure;
    Tally *tally = job;
    double point[3];
    widen_values((Scalar){'i', 4, HOST_IS_BIG_ENDIAN}, record, 4, 3, point, 1);
    for (size_t axis = 0; axis < 3; axis++) {
        tally->least[axis] = min_real(tally->least[axis], point[axis]);
        tally->greatest[axis] = max_real(tally->greatest[axis], point[axis]);
    }
    tally->returns[(unsigned char)record[RETURN_IN_RECORD] & tally->return_bits]++;
    return true;
}

static void put_bounds(char *header, const Tally *tally, bool is_empty) {
    double factors[6]; /* the scales, and then the offsets */
    widen_values((Scalar){'f', 8, HOST_IS_BIG_ENDIAN}, header + SCALES, 8, LENGTH(factors), factors,
                 1);
    for (size_t i = 0; i < 6; i++) {
        size_t axis = i / 2;
        bool is_greatest = (i % 2 == 0) == (factors[axis] > 0);
        double bound = is_empty
                           ? 0
                           : (is_greatest ? tally->greatest : tally->least)[axis] * factors[axis] +
                                 factors[3 + axis];
        uint64_t bits;
        memcpy(&bits, &bound, sizeof bits);
        put_field(header, BOUNDS + 8 * i, 8, bits);
    }
}

/* Returns whether any records follow the points. */
static bool mend_header(const Kept *kept, const Tally *tally, char *header) {
    size_t size = get_field(header, HEADER_BYTES, 2);
    uint64_t minor = get_field(header, MINOR_VERSION, 1);
    bool has_legacy =
        minor < 4 || (get_field(header, LEGACY_COUNT, 4) && kept->count <= UINT32_MAX);
    put_field(header, LEGACY_COUNT, 4, has_legacy ? kept->count : 0);
    for (size_t i = 0; i < LEGACY_RETURN_COUNT; i++)
        put_field(header, LEGACY_RETURNS + 4 * i, 4, has_legacy ? tally->returns[i + 1] : 0);
    put_bounds(header, tally, !kept->count);
    if (minor == 4)
        put_field(header, COUNT, 8, kept->count);
    for (size_t i = 0; minor == 4 && size >= LONGEST_HEADER && i < MOST_RETURNS; i++)
        put_field(header, RETURNS + 8 * i, 8, tally->returns[i + 1]);
    bool has_more = false;
    for (size_t place = WAVEFORM_START, i = 3; i <= minor && place + 8 <= size; i++, place += 8) {
        uint64_t start = get_field(header, place, 8);
        has_more |= start != 0;
        if (start)
            put_field(header, place, 8,
                      start + (kept->count - kept->model->rows) * kept->model->stored.stride);
    }
    return has_more;
}

bool write_kept_las(const Kept *kept, Failure *failure) {
    const Stored *stored = &kept->model->stored;
    Tally tally = {.least = {INFINITY, INFINITY, INFINITY},
                   .greatest = {-INFINITY, -INFINITY, -INFINITY}};
    Bytes header;
    bool ok = hold_stored_bytes(kept, 0, stored->start, &header, failure);
    if (ok && get_field(header.at, MINOR_VERSION, 1) < 4 && kept->count > UINT32_MAX)
        ok = FAIL_INPUT(
            failure,
            "cannot write %s: LAS before 1.4 cannot count so many points; thin fewer files at once",
            kept->path);
    tally.return_bits = ok && get_field(header.at, RECORD_FORMAT, 1) >= FIRST_NEW_FORMAT ? 15 : 7;
    set_quiet(true);
    ok = ok && visit_kept_records(kept, tally_record, &tally, failure);
    bool has_more = ok && mend_header(kept, &tally, header.at);
    ok = ok && write_bytes(kept, header.at, stored->start, failure) &&
         write_kept_records(kept, failure) &&
         (!has_more || copy_stored_bytes(kept, stored->start + kept->model->rows * stored->stride,
                                         UINT64_MAX, failure));
    set_quiet(false);
    bytes_close(&header);
    return ok;
}
