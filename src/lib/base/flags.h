/* Arrays of small flags, a byte each, read as words of bits. */
#pragma once

#include "base/compiler.h"

#include <endian.h>
#include <string.h>

/* A bit for each of `count` flags, 64 at most, that is set. Flags are below 4; NULL has all set. */
static inline uint64_t flags_set(const uint8_t *flags, size_t first, size_t count) {
    uint64_t bits = 0;
    size_t at = 0;
    if (!flags)
        return UINT64_MAX >> (64 - count);
    for (uint64_t word; at + sizeof word <= count; at += sizeof word) {
        memcpy(&word, flags + first + at, sizeof word);
        word = le64toh(word);
        /* The product gathers the low bit of each byte in the top byte. */
        bits |=
            ((word | word >> 1) & UINT64_C(0x0101010101010101)) * UINT64_C(0x0102040810204080) >>
            56 << at;
    }
    for (; at < count; at++)
        bits |= (uint64_t)(flags[first + at] != 0) << at;
    return bits;
}
