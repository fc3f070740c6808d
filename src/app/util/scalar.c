#include "util/scalar.h"

#include <math.h>
#include <string.h>

bool scalar_is_supported(Scalar type) {
    bool sized = type.bytes == 1 || type.bytes == 2 || type.bytes == 4 || type.bytes == 8;
    return sized && (type.kind == 'i' || type.kind == 'u' || (type.kind == 'f' && type.bytes > 1));
}

SPECIALISED uint64_t load_bits(size_t bytes, bool swapped, const void *from) {
    uint64_t bits = 0;
    memcpy((char *)&bits + (HOST_IS_BIG_ENDIAN ? 8 - bytes : 0), from, bytes);
    return swapped ? __builtin_bswap64(bits) >> (64 - 8 * bytes) : bits;
}

SPECIALISED int64_t extend_sign(size_t bytes, uint64_t bits) {
    return (int64_t)(bits << (64 - 8 * bytes)) >> (64 - 8 * bytes);
}

static double half_float(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double magnitude = exponent == 31 ? (fraction > 0 ? NAN : INFINITY)
                       : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                      : ldexp(fraction, -24);
    return bits >> 15 ? -magnitude : magnitude;
}

SPECIALISED double value_of(char kind, size_t bytes, uint64_t bits) {
    if (kind != 'f')
        return kind == 'u' ? (double)bits : (double)extend_sign(bytes, bits);
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return bytes == 8 ? wide.value : bytes == 4 ? narrow.value : half_float(bits);
}

SPECIALISED void widen_all(char kind, size_t bytes, bool swapped, const char *from,
                           size_t from_stride, size_t count, double *to, size_t to_stride) {
    for (size_t i = 0; i < count; i++)
        to[i * to_stride] =
            value_of(kind, bytes, load_bits(bytes, swapped, from + i * from_stride));
}

void widen_values(Scalar type, const void *from, size_t from_stride, size_t count, double *to,
                  size_t to_stride) {
    if (type.kind == 'f' && type.bytes == 8)
        widen_all('f', 8, type.swapped, from, from_stride, count, to, to_stride);
    else if (type.kind == 'f' && type.bytes == 4)
        widen_all('f', 4, type.swapped, from, from_stride, count, to, to_stride);
    else
        widen_all(type.kind, type.bytes, type.swapped, from, from_stride, count, to, to_stride);
}

void widen_integers(Scalar type, const void *from, size_t from_stride, size_t count, uint64_t *to) {
    for (size_t i = 0; i < count; i++) {
        const char *stored = (const char *)from + i * from_stride;
        uint64_t bits = type.bytes == 8   ? load_bits(8, type.swapped, stored)
                        : type.bytes == 4 ? load_bits(4, type.swapped, stored)
                                          : load_bits(type.bytes, type.swapped, stored);
        to[i] = type.kind == 'i' ? (uint64_t)extend_sign(type.bytes, bits) : bits;
    }
}

void check_wide_integers(Scalar type, const void *from, size_t from_stride, size_t count,
                         double *to, size_t to_stride, bool rounds) {
    for (size_t i = 0; type.kind != 'f' && type.bytes == 8 && i < count; i++) {
        if (!(fabs(to[i * to_stride]) >= 0x1p53))
            continue;
        uint64_t bits = load_bits(8, type.swapped, (const char *)from + i * from_stride);
        bool negative = type.kind == 'i' && bits >> 63;
        uint64_t magnitude = negative ? -bits : bits;
        if (negative && magnitude >> 63)
            to[i * to_stride] = NAN;
        else if (!rounds && magnitude >> lowest_bit(magnitude) >> 53)
            set_bits(&to[i * to_stride], INEXACT_INTEGER);
    }
}

bool widen_id(Scalar type, const void *from, uint64_t *id) {
    *id = type.bytes == 8 ? load_bits(8, type.swapped, from)
                          : load_bits(type.bytes, type.swapped, from);
    if (type.kind != 'f')
        return type.kind == 'u' || extend_sign(type.bytes, *id) >= 0;
    double value = value_of('f', type.bytes, *id);
    bool whole = value >= 0 && value <= 0x1p53 && value == floor(value);
    *id = whole ? (uint64_t)value : 0;
    return whole;
}
