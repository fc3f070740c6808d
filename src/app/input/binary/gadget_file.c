#include "input/binary/gadget_file.h"

#include <inttypes.h>

enum { MARKER = 4, LABEL_RECORD = 8, HEADER = 256 };
/* Places in the header. */
enum { COUNTS = 0, MASSES = 24, TIME = 72, TOTALS = 96, FILES = 124, BOX = 128 };

static uint64_t word_at(const char *at, bool swapped) {
    uint64_t value;
    (void)widen_id((Scalar){'u', 4, swapped}, at, &value);
    return value;
}

static bool starts_file(const Bytes *bytes, bool swapped) {
    if (bytes_held(bytes) < 2 * MARKER + LABEL_RECORD)
        return false;
    if (word_at(bytes->at, swapped) == LABEL_RECORD)
        return memcmp(bytes->at + MARKER, "HEAD", 4) == 0;
    return word_at(bytes->at, swapped) == HEADER && bytes_held(bytes) >= 2 * MARKER + HEADER &&
           word_at(bytes->at + MARKER + HEADER, swapped) == HEADER;
}

bool is_gadget(const Bytes *bytes) {
    return starts_file(bytes, false) || starts_file(bytes, true);
}

typedef struct Opening {
    char label[5];
    uint64_t length; /* modulo 2^32 */
} Opening;

static bool close_record(const GadgetFile *file, Bytes *bytes, uint64_t length, Failure *failure) {
    if (!bytes_need(bytes, MARKER, failure))
        return false;
    if (word_at(bytes->at, file->swapped) != (uint32_t)length)
        return FAIL_INPUT(failure,
                          "%s, byte %" PRIu64 ": a record does not end with the length that it "
                          "starts with, so the file is damaged; copy it again",
                          bytes->name, bytes_position(bytes));
    bytes->at += MARKER;
    return true;
}

static bool open_record(const GadgetFile *file, Bytes *bytes, Opening *opening, Failure *failure) {
    *opening = (Opening){0};
    if (file->labelled) {
        if (!bytes_need(bytes, MARKER + LABEL_RECORD, failure))
            return false;
        memcpy(opening->label, bytes->at + MARKER, 4);
        bytes->at += MARKER + LABEL_RECORD;
        if (!close_record(file, bytes, LABEL_RECORD, failure))
            return false;
    }
    if (!bytes_need(bytes, MARKER, failure))
        return false;
    opening->length = word_at(bytes->at, file->swapped);
    bytes->at += MARKER;
    return true;
}

/* The bytes in each of `count` values, by the record's length: 4, 8, or 0 if neither fits. */
static size_t value_bytes(const Opening *opening, uint64_t count) {
    return (uint32_t)(4 * count) == opening->length   ? 4
           : (uint32_t)(8 * count) == opening->length ? 8
                                                      : 0;
}

static void parse_header(GadgetFile *file, const char *header) {
    for (size_t type = 0; type < GADGET_TYPES; type++) {
        file->particles += file->counts[type] = word_at(header + COUNTS + 4 * type, file->swapped);
        file->totals[type] = word_at(header + TOTALS + 4 * type, file->swapped);
    }
    widen_values((Scalar){'f', 8, file->swapped}, header + MASSES, 8, GADGET_TYPES,
                 file->type_masses, 1);
    file->files = max_size(word_at(header + FILES, file->swapped), 1);
    widen_values((Scalar){'f', 8, file->swapped}, header + BOX, 0, 1, &file->box, 1);
    widen_values((Scalar){'f', 8, file->swapped}, header + TIME, 0, 1, &file->time, 1);
}

/* The length of a record wraps at 4 GB, so it is worked out where the content is known. */
static bool pass_block(GadgetFile *file, Bytes *bytes, const Opening *opening, bool has_ids,
                       bool has_vectors, Failure *failure) {
    uint64_t values = (has_ids ? 1 : 3) * file->particles;
    size_t each = has_ids || has_vectors ? value_bytes(opening, values) : 0;
    if (has_ids && each)
        file->ids = (GadgetBlock){bytes_position(bytes), {'u', each, file->swapped}};
    uint64_t length = each ? each * values : opening->length;
    return bytes_skip(bytes, length, failure) && close_record(file, bytes, length, failure);
}

bool gadget_read_header(GadgetFile *file, Bytes *bytes, Failure *failure) {
    if (!is_gadget(bytes))
        return FAIL_INPUT(failure, "%s does not start as a Gadget snapshot does; copy it again",
                          bytes->name);
    *file = (GadgetFile){.swapped = !starts_file(bytes, false)};
    file->labelled = word_at(bytes->at, file->swapped) == LABEL_RECORD;
    Opening opening;
    if (!open_record(file, bytes, &opening, failure))
        return false;
    if (opening.length != HEADER)
        return FAIL_INPUT(failure,
                          "%s has a header of %" PRIu64 " bytes, as Gadget-4 writes it; write the "
                          "snapshot with SnapFormat 3, which is HDF5, or with GADGET2_HEADER",
                          bytes->name, opening.length);
    if (!bytes_need(bytes, HEADER, failure))
        return false;
    parse_header(file, bytes->at);
    bytes->at += HEADER;
    if (!close_record(file, bytes, HEADER, failure))
        return false;
    if (!file->particles) /* then it has no blocks either */
        return true;
    if (!open_record(file, bytes, &opening, failure))
        return false;
    while (file->labelled && strcmp(opening.label, "POS ") != 0) {
        if (!pass_block(file, bytes, &opening, strcmp(opening.label, "ID  ") == 0, false,
                        failure) ||
            !bytes_fill(bytes, 1, failure))
            return false;
        if (!bytes_held(bytes))
            return FAIL_INPUT(failure, "%s has no block labelled POS, so it has no positions",
                              bytes->name);
        if (!open_record(file, bytes, &opening, failure))
            return false;
    }
    Scalar type = {'f', value_bytes(&opening, 3 * file->particles), file->swapped};
    file->positions = (GadgetBlock){bytes_position(bytes), type};
    return type.bytes ||
           FAIL_INPUT(failure,
                      "%s, byte %" PRIu64 ": the block of positions has %" PRIu64
                      " bytes, which do "
                      "not fit the header's %" PRIu64 " particles; the file is damaged, or of a "
                      "variant that must be converted to HDF5",
                      bytes->name, bytes_position(bytes), opening.length, file->particles);
}

bool gadget_check_rest(GadgetFile *file, Bytes *bytes, Failure *failure) {
    if (!file->particles)
        return true;
    uint64_t length = 3 * file->particles * file->positions.type.bytes;
    if (!bytes_skip(bytes, file->positions.start + length - bytes_position(bytes), failure) ||
        !close_record(file, bytes, length, failure))
        return false;
    /* A record of 4 GB or more has a length that wraps, and only those up to the ids are known. */
    size_t blocks = 24 * file->particles >> 32 ? 3 : SIZE_MAX;
    for (size_t block = 1; block < blocks; block++) {
        Opening opening;
        if (!bytes_fill(bytes, 1, failure))
            return false;
        if (!bytes_held(bytes))
            break;
        if (!open_record(file, bytes, &opening, failure))
            return false;
        bool has_ids = file->labelled ? strcmp(opening.label, "ID  ") == 0 : block == 2;
        bool has_vectors = file->labelled ? strcmp(opening.label, "VEL ") == 0 : block == 1;
        uint64_t weighed = 0;
        for (size_t type = 0; type < GADGET_TYPES; type++)
            weighed += file->type_masses[type] == 0 ? file->counts[type] : 0;
        if ((file->labelled ? strcmp(opening.label, "MASS") == 0 : block == 3) && weighed &&
            value_bytes(&opening, weighed))
            file->masses = (GadgetBlock){bytes_position(bytes),
                                         {'f', value_bytes(&opening, weighed), file->swapped}};
        if (!pass_block(file, bytes, &opening, has_ids, has_vectors, failure))
            return false;
    }
    return true;
}
