#include "geometry/hit_kernel.h"

#include "geometry/vector.h"

#include <float.h>

#if defined(KERNEL_AVX2) || defined(KERNEL_AVX512)

/* Eight 32-bit words. Wider vectors would pad short lists further. */
typedef __m256i Words;
enum { WORDS = 8 };

static inline Words load_words(const uint32_t *from) {
    return _mm256_loadu_si256((const void *)from);
}

static inline void store_words(void *to, Words words) {
    _mm256_storeu_si256(to, words);
}

#if defined(KERNEL_AVX512)
static inline void pack_words(uint32_t *to, Words words, uint32_t bits) {
    store_words(to, _mm256_maskz_compress_epi32((__mmask8)bits, words));
}

static inline void pack_reals(double *to, const double *from, uint32_t bits) {
    vector_store(to, _mm512_maskz_compress_pd((__mmask8)bits, vector_load(from)));
}
#else
/* For each 8 bits, the places of those that are set, a byte each. */
#define BELOW(bits, at) __builtin_popcount((bits) & ((1 << (at)) - 1))
#define AT(bits, at) ((uint64_t)((bits) >> (at)&1) * (at) << 8 * BELOW(bits, at))
#define PLACES(b) (AT(b, 1) | AT(b, 2) | AT(b, 3) | AT(b, 4) | AT(b, 5) | AT(b, 6) | AT(b, 7))
#define PLACES_4(b) PLACES(b), PLACES((b) + 1), PLACES((b) + 2), PLACES((b) + 3)
#define PLACES_16(b) PLACES_4(b), PLACES_4((b) + 4), PLACES_4((b) + 8), PLACES_4((b) + 12)
#define PLACES_64(b) PLACES_16(b), PLACES_16((b) + 16), PLACES_16((b) + 32), PLACES_16((b) + 48)
static const uint64_t SET_PLACES[256] = {PLACES_64(0), PLACES_64(64), PLACES_64(128),
                                         PLACES_64(192)};
/* For each 4 bits, the same with each bit twice: a double is two words. */
static const uint8_t TWICE[16] = {0,   3,   12,  15,  48,  51,  60,  63,
                                  192, 195, 204, 207, 240, 243, 252, 255};

static inline void pack_words(void *to, Words words, uint32_t bits) {
    Words places = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&SET_PLACES[bits]));
    store_words(to, _mm256_permutevar8x32_epi32(words, places));
}

static inline void pack_reals(double *to, const double *from, uint32_t bits) {
    pack_words(to, _mm256_castpd_si256(vector_load(from)), TWICE[bits & 15]);
    pack_words(to + __builtin_popcount(bits & 15), _mm256_castpd_si256(vector_load(from + 4)),
               TWICE[bits >> 4]);
}
#endif

SPECIALISED void append_hits(bool has_keys, HitLists *lists, const uint32_t *items, uint32_t found,
                             const uint32_t *near, const double (*keys)[LANES]) {
    Words held[LANES / WORDS];
    for (size_t i = 0; i < LENGTH(held); i++)
        held[i] = load_words(items + i * WORDS);
    uint32_t *to_items = lists->items;
    double *to_keys = lists->keys;
    for (; found; found &= found - 1) {
        unsigned query = lowest_bit(found);
        size_t end = lists->ends[query];
        uint32_t hits = near[query];
#pragma GCC unroll 4
        for (size_t i = 0; i < LENGTH(held); i++) {
            uint32_t bits = hits >> i * WORDS & 0xff;
            pack_words(to_items + end, held[i], bits);
            if (has_keys)
                pack_reals(to_keys + end, keys[query] + i * WORDS, bits);
            end += (size_t)__builtin_popcount(bits);
        }
        lists->ends[query] = end;
    }
}

static inline uint32_t lanes_above(const uint32_t *items, uint32_t floor) {
    Words floors = _mm256_set1_epi32((int)floor);
    uint32_t others = 0;
#pragma GCC unroll 4
    for (unsigned at = 0; at < LANES; at += WORDS) {
        Words equal = _mm256_cmpeq_epi32(_mm256_max_epu32(load_words(items + at), floors), floors);
        others |= (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(equal)) << at;
    }
    return ~others;
}

/* Batcher's bitonic network. Every comparison puts the lesser word first, so those with words past
 * the end can be left out. */
#define ORDER(x, y, greater)                                                                       \
    _mm256_blend_epi32(_mm256_min_epu32(x, y), _mm256_max_epu32(x, y), greater)

static inline Words reversed(Words x) {
    return _mm256_permutevar8x32_epi32(x, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
}

static inline Words merge_fours(Words x) {
    x = ORDER(x, _mm256_shuffle_epi32(x, 0x4e), 0xcc);
    return ORDER(x, _mm256_shuffle_epi32(x, 0xb1), 0xaa);
}

static inline Words merge_eight(Words x) {
    return merge_fours(ORDER(x, _mm256_permute4x64_epi64(x, 0x4e), 0xf0));
}

static inline Words sort_eight(Words x) {
    x = ORDER(x, _mm256_shuffle_epi32(x, 0xb1), 0xaa);
    x = ORDER(x, _mm256_shuffle_epi32(x, 0x1b), 0xcc);
    x = ORDER(x, _mm256_shuffle_epi32(x, 0xb1), 0xaa);
    return merge_fours(ORDER(x, reversed(x), 0xf0));
}

SPECIALISED void order_vectors(uint32_t *words, size_t low, size_t high, bool mirrors) {
    Words x = load_words(words + low * WORDS);
    Words y = load_words(words + high * WORDS);
    y = mirrors ? reversed(y) : y;
    store_words(words + low * WORDS, _mm256_min_epu32(x, y));
    x = _mm256_max_epu32(x, y);
    store_words(words + high * WORDS, mirrors ? reversed(x) : x);
}

/* Merges each two sorted runs of `half` vectors. With constant counts it has no branch. */
SPECIALISED void merge_runs(uint32_t *words, size_t vectors, size_t half) {
#pragma GCC unroll 16
    for (size_t i = half; i < vectors; i++)
        if (i & half)
            order_vectors(words, i ^ (2 * half - 1), i, true);
#pragma GCC unroll 4
    for (size_t step = half / 2; step; step /= 2) {
#pragma GCC unroll 16
        for (size_t i = step; i < vectors; i++)
            if (i & step)
                order_vectors(words, i ^ step, i, false);
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; i++)
        if (i < (vectors & ~(2 * half - 1)) || vectors % (2 * half) > half)
            store_words(words + i * WORDS, merge_eight(load_words(words + i * WORDS)));
}

enum { MOST_UNROLLED = 16 };

SPECIALISED void sort_vectors(uint32_t *words, size_t vectors) {
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; i++)
        store_words(words + i * WORDS, sort_eight(load_words(words + i * WORDS)));
#pragma GCC unroll 4
    for (size_t half = 1; half < MOST_UNROLLED; half *= 2)
        if (half < vectors)
            merge_runs(words, vectors, half);
}

#define SORT_CASE(count)                                                                           \
    case count:                                                                                    \
        sort_vectors(words, count);                                                                \
        break

static void sort_short(uint32_t *words, size_t vectors) {
    switch (vectors) {
        SORT_CASE(1);
        SORT_CASE(2);
        SORT_CASE(3);
        SORT_CASE(4);
        SORT_CASE(5);
        SORT_CASE(6);
        SORT_CASE(7);
        SORT_CASE(8);
        SORT_CASE(9);
        SORT_CASE(10);
        SORT_CASE(11);
        SORT_CASE(12);
        SORT_CASE(13);
        SORT_CASE(14);
        SORT_CASE(15);
        SORT_CASE(16);
    default:
        break;
    }
}

static void sort(uint32_t *words, size_t count) {
    if (count < 2)
        return;
    size_t vectors = (count + WORDS - 1) / WORDS;
    uint32_t *last = words + (vectors - 1) * WORDS;
    Words is_past = _mm256_cmpgt_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
                                       _mm256_set1_epi32((int)((count - 1) % WORDS)));
    store_words(last, _mm256_or_si256(load_words(last), is_past));
    for (size_t first = 0; first < vectors; first += MOST_UNROLLED)
        sort_short(words + first * WORDS, min_size(MOST_UNROLLED, vectors - first));
    for (size_t half = MOST_UNROLLED; half < vectors; half *= 2)
        merge_runs(words, vectors, half);
}

#else

SPECIALISED void append_hits(bool has_keys, HitLists *lists, const uint32_t *items, uint32_t found,
                             const uint32_t *near, const double (*keys)[LANES]) {
    for (; found; found &= found - 1) {
        unsigned query = lowest_bit(found);
        for (uint32_t hits = near[query]; hits; hits &= hits - 1) {
            if (has_keys)
                lists->keys[lists->ends[query]] = keys[query][lowest_bit(hits)];
            lists->items[lists->ends[query]++] = items[lowest_bit(hits)];
        }
    }
}

static inline uint32_t lanes_above(const uint32_t *items, uint32_t floor) {
    uint32_t above = 0;
    for (unsigned lane = 0; lane < LANES; lane++)
        above |= (uint32_t)(items[lane] > floor) << lane;
    return above;
}

/* Quicksort at the middle of the range of values, so it is at most 32 deep. */
static void sort(uint32_t *words, size_t count) {
    while (count > 16) {
        size_t least = words[0];
        size_t most = least;
        for (size_t i = 1; i < count; i++) {
            least = min_size(least, words[i]);
            most = max_size(most, words[i]);
        }
        if (least == most)
            return;
        size_t left = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t word = words[i];
            words[i] = words[left];
            words[left] = word;
            left += word <= (least + most) / 2;
        }
        sort(words, left);
        words += left;
        count -= left;
    }
    for (size_t i = 1; i < count; i++) {
        uint32_t word = words[i];
        size_t at = i;
        for (; at && word < words[at - 1]; at--)
            words[at] = words[at - 1];
        words[at] = word;
    }
}

#endif

static void append(HitLists *lists, const uint32_t *items, uint32_t found, const uint32_t *near,
                   const double (*keys)[LANES]) {
    if (lists->keys)
        append_hits(true, lists, items, found, near, keys);
    else
        append_hits(false, lists, items, found, near, keys);
}

static uint32_t keep_above(const uint32_t *items, const uint32_t *floors, uint32_t found,
                           uint32_t *near) {
    for (uint32_t left = found; left; left &= left - 1) {
        unsigned query = lowest_bit(left);
        near[query] &= lanes_above(items, floors[query]);
        found ^= (uint32_t)!near[query] << query;
    }
    return found;
}

static uint64_t count(LaneScan *scan, uint32_t found, const double *limits, size_t limit_count,
                      uint64_t *counts) {
    uint64_t hits = 0;
    for (uint32_t left = found; left; left &= left - 1) {
        double *keys = scan->keys[lowest_bit(left)];
        uint32_t near = scan->near[lowest_bit(left)];
        hits += count_bits(near);
#pragma GCC unroll 8
        for (unsigned at = 0; at < LANES; at += VECTOR_WIDTH)
            if (limit_count)
                vector_store(keys + at,
                             vector_pick(near >> at, vector_load(keys + at), vector_all(INFINITY)));
    }
    for (size_t i = 0; i < limit_count; i++) {
        Vector limit = vector_all(min_real(limits[i], DBL_MAX));
        Tally tallies[2] = {0};
        for (uint32_t left = found; left; left &= left - 1) {
            const double *keys = scan->keys[lowest_bit(left)];
#pragma GCC unroll 8
            for (unsigned at = 0; at < LANES / VECTOR_WIDTH; at++)
                tallies[at % 2] = vector_tally(
                    tallies[at % 2], vector_load(keys + (size_t)at * VECTOR_WIDTH), limit);
        }
        counts[i] += tally_sum(tallies[0] + tallies[1]);
    }
    return hits;
}

const HitKernels KERNEL_TABLE(hit_kernels) = {
    .append = append, .keep_above = keep_above, .count = count, .sort = sort};
