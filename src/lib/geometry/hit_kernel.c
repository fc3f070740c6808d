#include "geometry/hit_kernel.h"

#include "geometry/words.h"

#include <float.h>

#if defined(KERNEL_AVX2) || defined(KERNEL_AVX512)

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
        for (size_t at = 0; at < LANES; at += WORDS)
            pack_words(to_items + end + count_bits(hits & first_lanes(at)), held[at / WORDS],
                       hits >> at & first_lanes(WORDS));
#pragma GCC unroll 8
        for (size_t at = 0; at < LANES; at += VECTOR_WIDTH)
            if (has_keys)
                pack_vector(to_keys + end + count_bits(hits & first_lanes(at)),
                            vector_load(keys[query] + at), hits >> at & first_lanes(VECTOR_WIDTH));
        lists->ends[query] = end + count_bits(hits);
    }
}

static inline uint32_t lanes_above(const uint32_t *items, uint32_t floor) {
    uint32_t above = 0;
#pragma GCC unroll 4
    for (unsigned at = 0; at < LANES; at += WORDS)
        above |= words_above(load_words(items + at), floor) << at;
    return above;
}

/* Batcher's bitonic network. Every comparison puts the lesser word first, so those with words past
 * the end can be left out. */
static inline Words merge_fours(Words x) {
    x = ORDER(x, shuffle_fours(x, 0x4e), 0xcc);
    return ORDER(x, shuffle_fours(x, 0xb1), 0xaa);
}

static inline Words merge_eights(Words x) {
    return merge_fours(ORDER(x, swap_fours(x), 0xf0));
}

static inline Words sort_eights(Words x) {
    x = ORDER(x, shuffle_fours(x, 0xb1), 0xaa);
    x = ORDER(x, shuffle_fours(x, 0x1b), 0xcc);
    x = ORDER(x, shuffle_fours(x, 0xb1), 0xaa);
    return merge_fours(ORDER(x, reversed(x, 8), 0xf0));
}

static inline Words merge_vector(Words x) {
#if defined(KERNEL_AVX512)
    x = order_halves(x, _mm512_shuffle_i64x2(x, x, 0x4e));
#endif
    return merge_eights(x);
}

static inline Words sort_vector(Words x) {
    x = sort_eights(x);
#if defined(KERNEL_AVX512)
    x = merge_eights(order_halves(x, reversed(x, WORDS)));
#endif
    return x;
}

SPECIALISED void order_vectors(uint32_t *words, size_t low, size_t high, bool mirrors) {
    Words x = load_words(words + low * WORDS);
    Words y = load_words(words + high * WORDS);
    y = mirrors ? reversed(y, WORDS) : y;
    store_words(words + low * WORDS, words_min(x, y));
    x = words_max(x, y);
    store_words(words + high * WORDS, mirrors ? reversed(x, WORDS) : x);
}

/* The steps of a merge that stay within runs of `length` vectors. */
SPECIALISED void finish_merge(uint32_t *words, size_t vectors, size_t length) {
#pragma GCC unroll 4
    for (size_t step = length / 2; step; step /= 2) {
#pragma GCC unroll 16
        for (size_t i = step; i < vectors; i++)
            if (i & step)
                order_vectors(words, i ^ step, i, false);
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; i++)
        store_words(words + i * WORDS, merge_vector(load_words(words + i * WORDS)));
}

/* How many vectors are in runs of `half` that have another to merge with. */
static inline size_t paired_vectors(size_t vectors, size_t half) {
    return vectors % (2 * half) > half ? vectors : vectors & ~(2 * half - 1);
}

/* Merges each two sorted runs of `half` vectors. With constant counts it has no branch. */
SPECIALISED void merge_runs(uint32_t *words, size_t vectors, size_t half) {
#pragma GCC unroll 16
    for (size_t i = half; i < vectors; i++)
        if (i & half)
            order_vectors(words, i ^ (2 * half - 1), i, true);
    finish_merge(words, paired_vectors(vectors, half), half);
}

enum { MOST_UNROLLED = 16 };

SPECIALISED void sort_vectors(uint32_t *words, size_t vectors) {
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; i++)
        store_words(words + i * WORDS, sort_vector(load_words(words + i * WORDS)));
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

static void merge_long_runs(uint32_t *words, size_t vectors, size_t half) {
    vectors = paired_vectors(vectors, half);
    for (size_t step = half; step >= MOST_UNROLLED; step /= 2)
        for (size_t first = step; first < vectors; first += 2 * step)
            for (size_t i = first; i < min_size(first + step, vectors); i++)
                order_vectors(words, i ^ (step == half ? 2 * half - 1 : step), i, step == half);
    size_t first = 0;
    for (; first + MOST_UNROLLED <= vectors; first += MOST_UNROLLED)
        finish_merge(words + first * WORDS, MOST_UNROLLED, MOST_UNROLLED);
    finish_merge(words + first * WORDS, vectors - first, MOST_UNROLLED);
}

static void sort(uint32_t *words, size_t count) {
    if (count < 2)
        return;
    size_t vectors = (count + WORDS - 1) / WORDS;
    uint32_t *last = words + (vectors - 1) * WORDS;
    store_words(last, padded(load_words(last), (unsigned)((count - 1) % WORDS) + 1));
    for (size_t first = 0; first < vectors; first += MOST_UNROLLED)
        sort_short(words + first * WORDS, min_size(MOST_UNROLLED, vectors - first));
    for (size_t half = MOST_UNROLLED; half < vectors; half *= 2)
        merge_long_runs(words, vectors, half);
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

enum { LIMITS_AT_ONCE = 4 };

SPECIALISED uint64_t count_within(size_t limit_count, const LaneScan *scan, uint32_t found,
                                  const double *limits, uint64_t *counts) {
    Vector held[LIMITS_AT_ONCE];
    Tally tallies[LIMITS_AT_ONCE][2] = {0};
    for (size_t i = 0; i < limit_count; i++)
        held[i] = vector_all(min_real(limits[i], DBL_MAX));
    uint64_t hits = 0;
    for (; found; found &= found - 1) {
        const double *keys = scan->keys[lowest_bit(found)];
        uint32_t near = scan->near[lowest_bit(found)];
        hits += count_bits(near);
#pragma GCC unroll 8
        for (unsigned at = 0; at < LANES; at += VECTOR_WIDTH) {
            Vector key = vector_pick(near >> at, vector_load(keys + at), vector_all(INFINITY));
#pragma GCC unroll 4
            for (size_t i = 0; i < limit_count; i++) {
                Tally *tally = &tallies[i][VECTOR_WIDTH == 8 && at / VECTOR_WIDTH % 2];
                *tally = vector_tally(*tally, key, held[i]);
            }
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < limit_count; i++)
        counts[i] += tally_sum(tallies[i][0] + tallies[i][1]);
    return hits;
}

static uint64_t count(const LaneScan *scan, uint32_t found, const double *limits,
                      size_t limit_count, uint64_t *counts) {
    size_t done = 0;
    for (; limit_count - done > LIMITS_AT_ONCE; done += LIMITS_AT_ONCE)
        (void)count_within(LIMITS_AT_ONCE, scan, found, limits + done, counts + done);
    switch (limit_count - done) {
    case 0:
        return count_within(0, scan, found, NULL, NULL);
    case 1:
        return count_within(1, scan, found, limits + done, counts + done);
    case 2:
        return count_within(2, scan, found, limits + done, counts + done);
    case 3:
        return count_within(3, scan, found, limits + done, counts + done);
    default:
        return count_within(LIMITS_AT_ONCE, scan, found, limits + done, counts + done);
    }
}

const HitKernels KERNEL_TABLE(hit_kernels) = {
    .append = append, .keep_above = keep_above, .count = count, .sort = sort};
