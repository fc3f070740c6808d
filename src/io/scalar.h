/* Binary numbers of any common type and byte order, widened to float64 or read as ids. */
#pragma once

#include "base/compiler.h"

typedef struct Scalar {
    char kind; /* 'f', 'i' or 'u' */
    size_t bytes;
    bool swapped; /* not in this machine's byte order */
} Scalar;

#define HOST_IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

bool scalar_is_supported(Scalar type);

/* Strides are in bytes for `from` and in doubles for `to`. */
void widen_values(Scalar type, const void *from, size_t from_stride, size_t count, double *to,
                  size_t to_stride);

/* False if the value is negative, or is a float that is not a whole number held exactly. */
bool widen_id(Scalar type, const void *from, uint64_t *id);
