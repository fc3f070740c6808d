/* Binary numbers of any common type and byte order, widened to float64 or read as ids. */
#pragma once

#include "base/compiler.h"

#include <string.h>

typedef struct Scalar {
    char kind; /* 'f', 'i' or 'u' */
    size_t bytes;
    bool swapped; /* not in this machine's byte order */
} Scalar;

#define HOST_IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

/* NaNs by which a reader says more than "missing". The first, as a first coordinate, marks a row
 * that holds no point and is no error. The second stands for an integer that float64 cannot hold,
 * since rounding it could make two points one. */
#define VACANT_ROW UINT64_C(0x7ff8000076616361)
#define INEXACT_INTEGER UINT64_C(0x7ff80000696e6578)

static inline void set_bits(double *value, uint64_t bits) {
    memcpy(value, &bits, sizeof bits);
}

static inline bool has_bits(const double *value, uint64_t bits) {
    uint64_t held;
    memcpy(&held, value, sizeof held);
    return held == bits;
}

#define INEXACT_INTEGER_ADVICE                                                                     \
    "an integer that float64 cannot hold, so different points could become one; subtract an "      \
    "offset from the column, or add --round-integers"

bool scalar_is_supported(Scalar type);

/* Strides are in bytes for `from` and in doubles for `to`. */
void widen_values(Scalar type, const void *from, size_t from_stride, size_t count, double *to,
                  size_t to_stride);

/* The same for integers, which keep their sign. */
void widen_integers(Scalar type, const void *from, size_t from_stride, size_t count, uint64_t *to);
/* Looks again at what widen_values made of 64-bit integers. NumPy's NaT becomes NaN, and unless
 * `rounds`, a value that was rounded becomes INEXACT_INTEGER. */
void check_wide_integers(Scalar type, const void *from, size_t from_stride, size_t count,
                         double *to, size_t to_stride, bool rounds);
/* False if the value is negative, or is a float that is not a whole number held exactly. */
bool widen_id(Scalar type, const void *from, uint64_t *id);
