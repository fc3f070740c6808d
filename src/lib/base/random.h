/* Hashing and seeded random numbers (SplitMix64). A stream is a function of its seed alone, so
 * parallel loops that derive one stream an item give the same result on any number of threads. */
#pragma once

#include "base/compiler.h"

typedef struct Random {
    uint64_t state;
} Random;

#define GOLDEN_STEP UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t mix_bits(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* Maps a hash to [0, bound) by its high bits. */
static inline uint64_t scale_hash(uint64_t hash, uint64_t bound) {
    return (uint64_t)((__extension__(unsigned __int128) hash * bound) >> 64);
}

static inline Random random_stream(uint64_t seed, uint64_t stream) {
    return (Random){mix_bits(mix_bits(seed + GOLDEN_STEP) ^ (stream * GOLDEN_STEP))};
}

static inline uint64_t random_bits(Random *random) {
    return mix_bits(random->state += GOLDEN_STEP);
}

static inline uint64_t random_below(Random *random, uint64_t bound) {
    return scale_hash(random_bits(random), bound);
}

/* Uniform in (0, 1), ends excluded. */
static inline double random_unit(Random *random) {
    return ((double)(random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

/* The image of `index` under a seeded permutation of [0, count), which takes no memory: a Feistel
 * network over the next power of four, walked until it lands in range. */
static inline uint64_t random_permuted(uint64_t seed, uint64_t index, uint64_t count) {
    unsigned half = (65U - (unsigned)__builtin_clzll(count | 1)) / 2;
    uint64_t mask = (UINT64_C(1) << half) - 1;
    do {
        uint64_t left = index >> half;
        uint64_t right = index & mask;
        for (uint64_t round = 1; round <= 4; round++) {
            uint64_t next = left ^ (mix_bits(right + seed + round * GOLDEN_STEP) & mask);
            left = right;
            right = next;
        }
        index = left << half | right;
    } while (index >= count);
    return index;
}
