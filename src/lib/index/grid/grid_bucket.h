/* What the grid's kernels do to one bucket, and which bucket that is. */
#pragma once

#include "index/grid/grid.h"

#if defined(KERNEL_AVX512) || defined(KERNEL_AVX2)
#include <immintrin.h>
#endif

/* A field-wise subtraction keeps its guard exactly if it does not go below zero, so two
 * subtractions test all axes against a window. `high` comes with its guards set. */
static inline uint32_t slots_within(const Bucket *bucket, uint32_t low, uint32_t high,
                                    uint32_t guards) {
#if defined(KERNEL_AVX512) || defined(KERNEL_AVX2)
    __m256i tags = _mm256_load_si256((const __m256i *)bucket->tags);
    __m256i guard = _mm256_set1_epi32((int)guards);
    __m256i above = _mm256_sub_epi32(_mm256_or_si256(tags, guard), _mm256_set1_epi32((int)low));
    __m256i below = _mm256_sub_epi32(_mm256_set1_epi32((int)high), tags);
    __m256i kept = _mm256_and_si256(_mm256_and_si256(above, below), guard);
#if defined(KERNEL_AVX512)
    return _mm256_cmpeq_epi32_mask(kept, guard);
#else
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(kept, guard)));
#endif
#else
    uint32_t slots = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++) {
        uint32_t tag = bucket->tags[slot];
        slots |= (uint32_t)((((tag | guards) - low) & (high - tag) & guards) == guards) << slot;
    }
    return slots;
#endif
}

/* Reads the items alone: `passed`, beside them, may be changing. */
static inline uint32_t slots_holding(const Bucket *bucket, uint32_t item) {
#if defined(KERNEL_AVX512)
    return _mm256_cmpeq_epi32_mask(_mm256_maskz_loadu_epi32(ALL_SLOTS, bucket->items),
                                   _mm256_set1_epi32((int)item));
#elif defined(KERNEL_AVX2)
    __m256i items = _mm256_maskload_epi32((const int *)bucket->items,
                                          _mm256_setr_epi32(-1, -1, -1, -1, -1, -1, -1, 0));
    return (uint32_t)_mm256_movemask_ps(
        _mm256_castsi256_ps(_mm256_cmpeq_epi32(items, _mm256_set1_epi32((int)item))));
#else
    uint32_t slots = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
        slots |= (uint32_t)(bucket->items[slot] == item) << slot;
    return slots;
#endif
}

/* Boxes with equal keys share a chain, which costs only time. */
static inline uint32_t box_key(uint64_t hash) {
    return (uint32_t)((hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93) >> 32);
}

static inline Bucket *bucket_of(Bucket *buckets, size_t size, uint32_t key) {
    return &buckets[(uint64_t)key * size >> 32];
}

/* Boxes that start at one bucket go on in different steps, so that chains do not pile up. */
static inline Bucket *next_in_chain(Bucket *buckets, const Bucket *bucket, uint32_t key) {
    size_t index = (size_t)(bucket - buckets);
    size_t step = 2 * (size_t)key + 1;
    return &buckets[index - index % PAGE_BUCKETS + (index + step) % PAGE_BUCKETS];
}

/* Boxes share these bits, and removal leaves them set; either only costs a probe. */
static inline uint32_t box_bit(uint32_t key) {
    uint32_t mixed = key * (uint32_t)(GOLDEN_STEP >> 32);
    return 1U << (BUCKET_SLOTS + ((uint64_t)mixed * (32 - BUCKET_SLOTS) >> 32));
}

typedef struct Entry {
    Bucket *bucket;
    uint32_t key, tag, item, step;
} Entry;

/* Takes a free slot if there is one, sets `box`, and returns the bucket's bits as they were. */
static inline uint32_t try_place(Bucket *bucket, const Entry *entry, uint32_t box, bool shared) {
    uint32_t used = ATOMIC_LOAD(&bucket->used);
    uint32_t next;
    do
        next = used | box | ((used + 1) & ALL_SLOTS);
    while (shared && next != used && !ATOMIC_PUBLISH(&bucket->used, &used, next));
    if (!shared)
        bucket->used = next;
    if (~used & ALL_SLOTS) {
        bucket->tags[lowest_bit(~used)] = entry->tag;
        bucket->items[lowest_bit(~used)] = entry->item;
    }
    return used;
}

static inline bool try_remove(Bucket *bucket, const Entry *entry, bool shared) {
    uint32_t used = ATOMIC_LOAD(&bucket->used);
    uint32_t slot = slots_holding(bucket, entry->item) & used & ALL_SLOTS;
    if (slot && shared)
        ATOMIC_AND(&bucket->used, ~slot);
    else if (slot)
        bucket->used = used & ~slot;
    return slot;
}
