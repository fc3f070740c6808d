/* DCD, as CHARMM, NAMD, LAMMPS, OpenMM and others write it: Fortran records in either byte order,
 * each between two copies of its length. A frame has perhaps a cell, and then a record for each
 * axis. The header's count of frames is often stale, so it is not used. */
#include "base/array.h"
#include "input/binary/trajectory.h"

#include <math.h>

enum { HEADER_BYTES = 84, CELL_NUMBERS = 6 };
/* The header's integers, after its four letters. X-PLOR has no version, and none of the flags. */
enum { FIXED_ATOMS = 8, HAS_CELL = 10, HAS_FOURTH_AXIS, HAS_CHARGES, VERSION = 19 };
enum { LAST_VERSION_WITH_ANGLES = 24 };

typedef struct Dcd {
    Trajectory trajectory;
    Scalar marker; /* the type of a record's length */
    uint64_t version, atoms, moving;
    bool has_cell, has_fourth_axis, has_charges;
    uint64_t *movers; /* NULL, or the rows of the atoms that are not fixed */
} Dcd;

static uint64_t integer_at(Scalar type, const char *at) {
    uint64_t value;
    widen_integers(type, at, 0, 1, &value);
    return value;
}

static Scalar find_marker(const Bytes *bytes) {
    for (size_t i = 0; i < 4; i++) {
        Scalar marker = {'u', i < 2 ? 4 : 8, i % 2};
        if (bytes_held(bytes) >= marker.bytes + 4 &&
            integer_at(marker, bytes->at) == HEADER_BYTES &&
            memcmp(bytes->at + marker.bytes, "CORD", 4) == 0)
            return marker;
    }
    return (Scalar){0};
}

static bool recognises(const Bytes *bytes) {
    return find_marker(bytes).bytes;
}

static uint64_t record_bytes(const Dcd *dcd, uint64_t length) {
    return length + 2 * dcd->marker.bytes;
}

static bool is_record(const Dcd *dcd, const char *at, uint64_t length) {
    return integer_at(dcd->marker, at) == length &&
           integer_at(dcd->marker, at + dcd->marker.bytes + length) == length;
}

/* The numbers are A, gamma, B, beta, alpha and C, with degrees or cosines for the angles. CHARMM
 * puts the lower half of a symmetric matrix of edges there. Returns why they make no cell, or NULL.
 */
static const char *read_cell(const Dcd *dcd, const double cell[CELL_NUMBERS], double edges[9]) {
    const double lengths[3] = {cell[0], cell[2], cell[5]};
    double angles[3] = {cell[4], cell[3], cell[1]};
    bool are_cosines = true;
    bool are_degrees = true;
    bool is_like_edges = true;
    for (size_t i = 0; i < 3; i++) {
        are_cosines &= fabs(angles[i]) <= 1;
        are_degrees &= angles[i] > 1 && angles[i] < 180;
        is_like_edges &= angles[i] != 90 &&
                         angles[i] * angles[i] < lengths[(i + 1) % 3] * lengths[(i + 2) % 3] / 2;
    }
    if (!(lengths[0] >= 0 && lengths[1] >= 0 && lengths[2] >= 0))
        return "its cell has a length that is negative or no number";
    if ((dcd->version > LAST_VERSION_WITH_ANGLES && is_like_edges) ||
        !(are_cosines || are_degrees)) {
        const double matrix[9] = {cell[0], cell[1], cell[3], cell[1], cell[2],
                                  cell[4], cell[3], cell[4], cell[5]};
        memcpy(edges, matrix, sizeof matrix);
        return NULL;
    }
    for (size_t i = 0; i < 3; i++) /* a right angle may have come through pi / 2 */
        angles[i] = are_degrees               ? cosine_of_degrees(angles[i])
                    : fabs(angles[i]) < 1e-15 ? 0
                                              : angles[i];
    return edges_from_angles(lengths, angles, edges) ? NULL : "the angles of its cell make none";
}

static uint64_t atoms_in_frame(const Dcd *dcd, uint64_t frame) {
    return frame ? dcd->moving : dcd->atoms;
}

static uint64_t body_bytes(const Dcd *dcd, uint64_t frame) {
    return (3U + dcd->has_fourth_axis + dcd->has_charges) *
           record_bytes(dcd, 4 * atoms_in_frame(dcd, frame));
}

static bool begin_frame(Trajectory *trajectory, Failure *failure) {
    const Dcd *dcd = (Dcd *)trajectory;
    Reader *reader = &trajectory->packed.base.reader;
    Bytes *bytes = &trajectory->packed.base.bytes;
    double cell[CELL_NUMBERS];
    double edges[9];
    trajectory->body = body_bytes(dcd, trajectory->frames_begun - 1);
    if (!dcd->has_cell)
        return true;
    if (!trajectory_hold(trajectory, record_bytes(dcd, sizeof cell), failure))
        return false;
    if (!is_record(dcd, bytes->at, sizeof cell))
        return trajectory_refuse(trajectory, "there is no record of a cell", failure);
    widen_values((Scalar){'f', 8, dcd->marker.swapped}, bytes->at + dcd->marker.bytes, 8,
                 LENGTH(cell), cell, 1);
    bytes->at += record_bytes(dcd, sizeof cell);
    if (!(reader->no_box = read_cell(dcd, cell, edges)))
        trajectory_take_box(trajectory, edges);
    return true;
}

static bool decode(Trajectory *trajectory, Failure *failure) {
    const Dcd *dcd = (Dcd *)trajectory;
    size_t count = atoms_in_frame(dcd, trajectory->frames_begun - 1);
    const uint64_t *rows = trajectory->frames_begun > 1 ? dcd->movers : NULL;
    for (size_t axis = 0; axis < 3; axis++) {
        const char *record = trajectory->packed.base.bytes.at + axis * record_bytes(dcd, 4 * count);
        if (!is_record(dcd, record, 4 * count))
            return trajectory_refuse(trajectory, "a record of positions has the wrong length",
                                     failure);
        for (size_t i = 0; i < count; i++) {
            uint32_t bits;
            memcpy(&bits, record + dcd->marker.bytes + 4 * i, sizeof bits);
            bits = dcd->marker.swapped ? __builtin_bswap32(bits) : bits;
            memcpy(&trajectory->positions[3 * (rows ? rows[i] : i) + axis], &bits, sizeof bits);
        }
    }
    return true;
}

static bool refuse_header(const Bytes *bytes, Failure *failure) {
    return FAIL_INPUT(failure,
                      "%s is DCD whose header is cut short or damaged; copy the file again",
                      bytes->name);
}

/* Uses a record of the header, which has `length` bytes, or with UINT64_MAX any number. *content
 * lasts until the next. */
static bool take_record(Dcd *dcd, uint64_t length, const char **content, Failure *failure) {
    Bytes *bytes = &dcd->trajectory.packed.base.bytes;
    if (!bytes_need(bytes, dcd->marker.bytes, failure))
        return false;
    uint64_t stated = integer_at(dcd->marker, bytes->at);
    if (stated >> 34 || (length != UINT64_MAX && stated != length) || stated > bytes->size)
        return refuse_header(bytes, failure);
    if (!bytes_need(bytes, record_bytes(dcd, stated), failure))
        return false;
    if (!is_record(dcd, bytes->at, stated))
        return refuse_header(bytes, failure);
    *content = bytes->at + dcd->marker.bytes;
    bytes->at += record_bytes(dcd, stated);
    return true;
}

static bool read_movers(Dcd *dcd, Scalar integer, Failure *failure) {
    const char *content;
    if (!take_record(dcd, 4 * dcd->moving, &content, failure) ||
        !(RESERVE(dcd->movers, dcd->moving) || FAIL_MEMORY(failure)))
        return false;
    widen_integers(integer, content, 4, dcd->moving, dcd->movers);
    for (size_t i = 0; i < dcd->moving; i++)
        if (--dcd->movers[i] >= dcd->atoms)
            return refuse_header(&dcd->trajectory.packed.base.bytes, failure);
    return dcd->trajectory.needs_first_frame = true;
}

static bool read_header(Dcd *dcd, Failure *failure) {
    Scalar integer = {'u', 4, dcd->marker.swapped};
    uint64_t numbers[VERSION + 1];
    const char *content;
    if (!take_record(dcd, HEADER_BYTES, &content, failure))
        return false;
    widen_integers(integer, content + 4, 4, LENGTH(numbers), numbers);
    dcd->version = numbers[VERSION];
    dcd->has_cell = dcd->version && numbers[HAS_CELL];
    dcd->has_fourth_axis = dcd->version && numbers[HAS_FOURTH_AXIS] == 1;
    dcd->has_charges = dcd->version && numbers[HAS_CHARGES] == 1;
    if (!take_record(dcd, UINT64_MAX, &content, failure) || !take_record(dcd, 4, &content, failure))
        return false;
    dcd->atoms = integer_at(integer, content);
    dcd->moving = dcd->atoms - numbers[FIXED_ATOMS];
    if (numbers[FIXED_ATOMS] > dcd->atoms)
        return refuse_header(&dcd->trajectory.packed.base.bytes, failure);
    return !numbers[FIXED_ATOMS] || read_movers(dcd, integer, failure);
}

static void count_frames(Dcd *dcd) {
    const Bytes *bytes = &dcd->trajectory.packed.base.bytes;
    uint64_t cell = dcd->has_cell ? record_bytes(dcd, CELL_NUMBERS * sizeof(double)) : 0;
    uint64_t first_end = bytes_position(bytes) + cell + body_bytes(dcd, 0);
    uint64_t later = cell + body_bytes(dcd, 1);
    if (bytes->size != UINT64_MAX && bytes->size >= first_end &&
        (bytes->size - first_end) % later == 0)
        dcd->trajectory.packed.base.reader.frames = 1 + (bytes->size - first_end) / later;
}

static void close_dcd(Reader *reader) {
    array_free(((Dcd *)reader)->movers);
    trajectory_close(reader);
}

static bool open_dcd(ByteReader *base, const Selector *selector, Failure *failure) {
    Dcd *dcd = (Dcd *)base;
    dcd->trajectory.begin_frame = begin_frame;
    dcd->trajectory.decode = decode;
    dcd->marker = find_marker(&base->bytes);
    bool ok = trajectory_open(&dcd->trajectory, selector, "angstrom", failure);
    base->reader.close = close_dcd;
    base->reader.no_box = "its frames have no cell";
    if (!ok || !read_header(dcd, failure))
        return false;
    base->reader.rows = dcd->atoms;
    count_frames(dcd);
    return true;
}

const Format dcd_format = {
    .name = "DCD", .reader_bytes = sizeof(Dcd), .recognises = recognises, .open = open_dcd};
