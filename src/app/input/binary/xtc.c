/* GROMACS XTC: big-endian frames, each with its box. Up to nine atoms are floats. More are
 * integers, in units of 1 / precision, packed into a stream of bits.
 *
 * In that stream an atom is three digits of one number, in bases that span the frame. A flag
 * follows, and perhaps a new length for the run of atoms after it, each of which is a small step
 * from the one before. The first of a run really comes before the atom that led it, which suits
 * water. */
#include "input/binary/trajectory.h"

#include <math.h>

__extension__ typedef unsigned __int128 Wide;

enum { MAGIC = 1995, LARGE_MAGIC = 2023, MOST_PLAIN_ATOMS = 9 };
/* Places in a frame, in words of four bytes. */
enum {
    ATOMS = 1,
    BOX = 4,
    ATOMS_AGAIN = 13,
    PRECISION,
    LEAST,
    GREATEST = LEAST + 3,
    STEP_BITS = GREATEST + 3,
    LENGTH_IN_BYTES
};
enum { FEWEST_STEP_BITS = 9, LARGEST_JOINED_BASE = 0xffffff };

/* The base of the three digits of a step that has 9, 10, ... bits. The format fixes these, which
 * are mostly 2^(bits / 3). */
static const uint32_t STEP_BASES[] = {
    8,       10,       12,       16,      20,      25,      32,      40,      50,      64,
    80,      101,      128,      161,     203,     256,     322,     406,     512,     645,
    812,     1024,     1290,     1625,    2048,    2580,    3250,    4096,    5060,    6501,
    8192,    10321,    13003,    16384,   20642,   26007,   32768,   41285,   52015,   65536,
    82570,   104031,   131072,   165140,  208063,  262144,  330280,  416127,  524287,  660561,
    832255,  1048576,  1321122,  1664510, 2097152, 2642245, 3329021, 4194304, 5284491, 6658042,
    8388607, 10568983, 13316085, 16777216};

typedef struct Xtc {
    Trajectory trajectory;
    float unit;
    int64_t least[3];
    uint64_t bases[3];
    unsigned bits[3], joined_bits; /* of each digit if the bases are large, and otherwise of all */
    uint64_t step_bits;
} Xtc;

static uint64_t word_at(const Bytes *bytes, size_t place) {
    uint64_t word;
    widen_integers((Scalar){'u', 4, !HOST_IS_BIG_ENDIAN}, bytes->at + 4 * place, 0, 1, &word);
    return word;
}

static bool starts_frame(const Bytes *bytes) {
    return word_at(bytes, 0) == MAGIC || word_at(bytes, 0) == LARGE_MAGIC;
}

static bool recognises(const Bytes *bytes) {
    return bytes_held(bytes) >= 4 && starts_frame(bytes);
}

static unsigned bits_in(Wide value) {
    unsigned bits = 0;
    while (value >> bits)
        bits++;
    return bits;
}

static bool read_packing(Xtc *xtc, Failure *failure) {
    Trajectory *trajectory = &xtc->trajectory;
    Bytes *bytes = &trajectory->packed.base.bytes;
    size_t words = LENGTH_IN_BYTES + (word_at(bytes, 0) == LARGE_MAGIC ? 2 : 1);
    if (!trajectory_hold(trajectory, 4 * words, failure))
        return false;
    double precision;
    widen_values((Scalar){'f', 4, !HOST_IS_BIG_ENDIAN}, bytes->at + 4 * (size_t)PRECISION, 0, 1,
                 &precision, 1);
    bool is_sound = precision > 1e-30 && precision < 1e30;
    xtc->unit = is_sound ? (float)(1 / precision) : 0;
    for (size_t axis = 0; axis < 3; axis++) {
        xtc->least[axis] = (int32_t)word_at(bytes, LEAST + axis);
        int64_t base = (int32_t)word_at(bytes, GREATEST + axis) - xtc->least[axis] + 1;
        is_sound &= base > 0 && base <= UINT32_MAX;
        xtc->bases[axis] = is_sound ? (uint64_t)base : 1;
        xtc->bits[axis] = bits_in(xtc->bases[axis]);
    }
    bool is_joined = (xtc->bases[0] | xtc->bases[1] | xtc->bases[2]) <= LARGEST_JOINED_BASE;
    xtc->joined_bits =
        is_joined ? bits_in((Wide)(xtc->bases[0] * xtc->bases[1]) * xtc->bases[2]) : 0;
    xtc->step_bits = word_at(bytes, STEP_BITS);
    uint64_t length = word_at(bytes, words - 1) |
                      (words > LENGTH_IN_BYTES + 1 ? word_at(bytes, LENGTH_IN_BYTES) << 32 : 0);
    uint64_t atoms = trajectory->packed.base.reader.rows;
    if (!is_sound || length > 16 * atoms ||
        atoms > 4 * length) /* an atom takes from 2 to 102 bits */
        return trajectory_refuse(trajectory, "its precision, its bounds or its length cannot be",
                                 failure);
    bytes->at += 4 * words;
    trajectory->body = (length + 3) / 4 * 4;
    return true;
}

static bool begin_frame(Trajectory *trajectory, Failure *failure) {
    Bytes *bytes = &trajectory->packed.base.bytes;
    if (!trajectory_hold(trajectory, 4 * (size_t)PRECISION, failure))
        return false;
    uint64_t atoms = trajectory->packed.base.reader.rows = word_at(bytes, ATOMS);
    if (!starts_frame(bytes) || atoms != word_at(bytes, ATOMS_AGAIN))
        return trajectory_refuse(trajectory, "no frame of XTC starts there", failure);
    double edges[9];
    widen_values((Scalar){'f', 4, !HOST_IS_BIG_ENDIAN}, bytes->at + 4 * (size_t)BOX, 4,
                 LENGTH(edges), edges, 1);
    trajectory_take_box(trajectory, edges);
    if (atoms > MOST_PLAIN_ATOMS)
        return read_packing((Xtc *)trajectory, failure);
    bytes->at += 4 * (size_t)PRECISION;
    trajectory->body = 12 * atoms;
    return true;
}

typedef struct Bits {
    const char *bytes;
    size_t size, used; /* in bytes, and in bits */
} Bits;

/* From 1 to 56 of them, the first the highest. Past the end they are zeros. */
SPECIALISED uint64_t take_bits(Bits *bits, unsigned count) {
    size_t first = bits->used / 8;
    uint64_t word = 0;
    if (!UNLIKELY(first + sizeof word > bits->size))
        memcpy(&word, bits->bytes + first, sizeof word);
    else if (first < bits->size)
        memcpy(&word, bits->bytes + first, bits->size - first);
    word = (HOST_IS_BIG_ENDIAN ? word : __builtin_bswap64(word)) << bits->used % 8;
    bits->used += count;
    return word >> (64 - count);
}

static void take_long_digits(Bits *bits, unsigned count, uint64_t middle, uint64_t last,
                             int64_t digits[3]) {
    Wide number = 0;
    for (unsigned done = 0; done < count; done += 8)
        number |= (Wide)take_bits(bits, (unsigned)min_size(8, count - done)) << done;
    digits[2] = (int64_t)(number % last);
    digits[1] = (int64_t)(number / last % middle);
    digits[0] = (uint32_t)(number / last / middle);
}

/* The number comes a byte at a time, the lowest first. `middle` and `last` are the digits' bases.
 */
SPECIALISED void take_digits(Bits *bits, unsigned count, uint64_t middle, uint64_t last,
                             int64_t digits[3]) {
    if (UNLIKELY(count > 56)) {
        take_long_digits(bits, count, middle, last, digits);
        return;
    }
    unsigned low = (count - 1) / 8 * 8;
    uint64_t stream = take_bits(bits, count);
    uint64_t number = __builtin_bswap64(stream >> (count - low)) >> 8 >> (56 - low) |
                      (stream & ((1U << (count - low)) - 1)) << low;
    digits[2] = (int64_t)(number % last);
    digits[1] = (int64_t)(number / last % middle);
    digits[0] = (uint32_t)(number / last / middle);
}

SPECIALISED void put_atom(float *to, const int64_t place[3], float unit) {
    for (size_t axis = 0; axis < 3; axis++)
        to[axis] = (float)place[axis] * unit;
}

static bool unpack_atoms(const Xtc *xtc, Bits *given, size_t atoms, float *positions) {
    Bits bits = *given;
    uint64_t step_bits = xtc->step_bits;
    size_t run = 0;
    for (size_t atom = 0; atom < atoms; atom += 1 + run) {
        int64_t place[3];
        if (xtc->joined_bits)
            take_digits(&bits, xtc->joined_bits, xtc->bases[1], xtc->bases[2], place);
        for (size_t axis = 0; axis < 3; axis++)
            place[axis] =
                xtc->least[axis] +
                (xtc->joined_bits ? place[axis] : (int64_t)take_bits(&bits, xtc->bits[axis]));
        uint64_t change = 1; /* the steps after this run have a bit less, as many, or one more */
        if (take_bits(&bits, 1)) {
            uint64_t code = take_bits(&bits, 5);
            run = code / 3;
            change = code % 3;
        }
        if (run && (run >= atoms - atom || step_bits - FEWEST_STEP_BITS >= LENGTH(STEP_BASES)))
            return false;
        put_atom(positions + 3 * (atom + (run > 0)), place, xtc->unit);
        for (size_t i = 0; i < run; i++) {
            uint32_t base = STEP_BASES[step_bits - FEWEST_STEP_BITS];
            int64_t step[3];
            take_digits(&bits, (unsigned)step_bits, base, base, step);
            for (size_t axis = 0; axis < 3; axis++)
                place[axis] += step[axis] - base / 2;
            put_atom(positions + 3 * (atom + (i ? i + 1 : 0)), place, xtc->unit);
        }
        step_bits += change - 1;
    }
    *given = bits;
    return true;
}

static bool decode(Trajectory *trajectory, Failure *failure) {
    const Bytes *bytes = &trajectory->packed.base.bytes;
    size_t atoms = trajectory->packed.base.reader.rows;
    for (size_t i = 0; atoms <= MOST_PLAIN_ATOMS && i < 3 * atoms; i++)
        memcpy(&trajectory->positions[i], &(uint32_t){(uint32_t)word_at(bytes, i)}, sizeof(float));
    Bits bits = {.bytes = bytes->at, .size = trajectory->body};
    return atoms <= MOST_PLAIN_ATOMS ||
           (unpack_atoms((Xtc *)trajectory, &bits, atoms, trajectory->positions) &&
            (bits.used + 31) / 32 * 4 == bits.size) ||
           trajectory_refuse(
               trajectory, "its packed atoms do not come out at its count and its length", failure);
}

static bool open_xtc(ByteReader *base, const Selector *selector, Failure *failure) {
    Trajectory *trajectory = (Trajectory *)base;
    trajectory->begin_frame = begin_frame;
    trajectory->decode = decode;
    return trajectory_open(trajectory, selector, "nm", failure);
}

const Format xtc_format = {
    .name = "GROMACS XTC", .reader_bytes = sizeof(Xtc), .recognises = recognises, .open = open_xtc};
