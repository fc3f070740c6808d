/* The grid's inner loops. Each computes where it will look well before it looks, and prefetches. */
#include "index/grid/grid_block.h"

#if defined(KERNEL_AVX512) || defined(KERNEL_AVX2)
#include <immintrin.h>
#endif

enum {

    PROBE_BLOCK = 192, /* probes prefetched before the first is tested */
    STICKS_AT = 200,   /* from here `passed` is only read, so that a crowd does not fight over it */
};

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

static inline uint64_t scramble(uint64_t hash) {
    return (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

/* The next bucket of a chain is that of hash + GOLDEN_STEP. */
static inline Bucket *bucket_of(Bucket *buckets, size_t size, uint64_t hash) {
    return &buckets[scale_hash(scramble(hash), size)];
}

/* Boxes share these bits, and removal leaves them set; either only costs a probe. */
static inline uint32_t box_bit(uint64_t hash) {
    return 1U << (BUCKET_SLOTS + ((scramble(hash) & UINT32_MAX) * (32 - BUCKET_SLOTS) >> 32));
}

typedef struct Entry {
    Bucket *bucket;
    uint64_t hash;
    uint32_t tag, item, step;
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

/* Entries on their way along a chain, whose next buckets are being fetched. */
typedef struct Overflows {
    const GridRange *range;
    size_t count;
    Entry entries[BLOCK / 2];
} Overflows;

/* Placing and removing a point pass the same buckets, so their counts cancel. */
static void pass_bucket(Overflows *overflows, Entry entry, bool placing) {
    const GridRange *range = overflows->range;
    uint32_t passed = ATOMIC_LOAD(&entry.bucket->passed);
    while (passed < STICKS_AT &&
           !ATOMIC_PUBLISH(&entry.bucket->passed, &passed, placing ? passed + 1 : passed - 1)) {
    }
    if (++entry.step == CHAIN_LENGTH) {
        range->report(range->job, &(Candidate){entry.item, CROWDED}, 1);
        return;
    }
    entry.hash += GOLDEN_STEP;
    entry.bucket = bucket_of(range->grid->buckets, range->grid->size, entry.hash);
    __builtin_prefetch(entry.bucket, 1);
    overflows->entries[overflows->count++] = entry;
}

static void follow_chains(Overflows *overflows, bool placing, size_t may_remain) {
    while (overflows->count > may_remain) {
        size_t count = overflows->count;
        overflows->count = 0;
        for (const Entry *entry = overflows->entries; entry < overflows->entries + count; entry++)
            if (placing ? !(~try_place(entry->bucket, entry, 0, true) & ALL_SLOTS)
                        : !try_remove(entry->bucket, entry, true))
                pass_bucket(overflows, *entry, placing);
    }
}

SPECIALISED void change_point(Overflows *overflows, uint8_t *probe_flags, const Block *block,
                              size_t i, Bucket *bucket, bool placing, bool shared) {
    Entry entry = {bucket, block->hashes[i], block->tags[i], block->items[i], 0};
    bool done;
    if (placing) {
        uint32_t box = box_bit(entry.hash);
        uint32_t before = try_place(bucket, &entry, box, shared);
        done = ~before & ALL_SLOTS;
        if (probe_flags)
            probe_flags[block->indexes[i]] =
                (uint8_t)((before & box ? PROBE_OWN_BOX : 0) |
                          (block->near_low[i] | block->near_high[i] ? PROBE_PAST_WALLS : 0));
    } else {
        done = try_remove(bucket, &entry, shared);
    }
    if (UNLIKELY(!done)) {
        pass_bucket(overflows, entry, placing);
        follow_chains(overflows, placing, LENGTH(overflows->entries) - 1);
    }
}

/* Three blocks are under way: the coordinates of one and the buckets of the next are being fetched,
 * while the buckets of the last are changed. */
SPECIALISED size_t change_range(size_t axes, const GridRange *range, bool placing, bool shared) {
    uint8_t *const probe_flags = range->probe_flags;
    Bucket *const buckets = range->grid->buckets;
    const size_t size = range->grid->size;
    Overflows overflows;
    overflows.range = range;
    overflows.count = 0;
    Block blocks[3];
    Block *next = &blocks[0], *located = &blocks[1], *due = &blocks[2];
    Bucket *targets[BLOCK];
    size_t at = range->begin;
    block_fill(located, range, &at, NULL);
    for (size_t waiting = 0; waiting || located->count;) {
        block_fill(next, range, &at, NULL);
        block_locate(axes, located, range, false);
        size_t count = located->count;
        for (size_t i = 0; i < max_size(count, waiting); i++) {
            if (i < waiting)
                change_point(&overflows, probe_flags, due, i, targets[i], placing, shared);
            if (i < count) {
                targets[i] = bucket_of(buckets, size, located->hashes[i]);
                __builtin_prefetch(targets[i], 1);
            }
        }
        waiting = count;
        Block *done = due;
        due = located;
        located = next;
        next = done;
    }
    follow_chains(&overflows, placing, 0);
    return 0;
}

typedef struct Probe {
    uint64_t hash;
    uint32_t low, high; /* the window of tags that are within reach */
    const Bucket *bucket;
    uint32_t item, step;
} Probe;

typedef struct Prober {
    const GridRange *range;
    uint32_t guards;
    size_t found, overflows;
    Candidate candidates[128];
    Probe probes[PROBE_BLOCK + (1 << MAX_GRID_AXES)];
} Prober;

static void add_candidate(Prober *prober, uint32_t item, uint32_t other) {
    if (other != CROWDED)
        PREFETCH(point_at(prober->range->points, other));
    prober->candidates[prober->found++] = (Candidate){item, other};
    if (prober->found == LENGTH(prober->candidates)) {
        prober->range->report(prober->range->job, prober->candidates, prober->found);
        prober->found = 0;
    }
}

/* Tests the first `count` probes. Those whose chain goes on move to the front; returns how many. */
static size_t test_probes(Prober *prober, size_t count) {
    const Grid *grid = prober->range->grid;
    const uint32_t guards = prober->guards;
    uint16_t onward[LENGTH(prober->probes)];
    size_t onward_count = 0;
    for (size_t i = 0; i < count; i++) {
        const Probe *probe = &prober->probes[i];
        const Bucket *bucket = probe->bucket;
        uint32_t slots = slots_within(bucket, probe->low, probe->high, guards) & bucket->used &
                         ALL_SLOTS & ~slots_holding(bucket, probe->item);
        for (; UNLIKELY(slots); slots &= slots - 1)
            add_candidate(prober, probe->item, bucket->items[lowest_bit(slots)]);
        onward[onward_count] = (uint16_t)i;
        onward_count += bucket->passed != 0;
    }
    size_t kept = 0;
    for (size_t i = 0; i < onward_count; i++) {
        Probe probe = prober->probes[onward[i]];
        if (++probe.step == CHAIN_LENGTH) {
            add_candidate(prober, probe.item, CROWDED);
            continue;
        }
        probe.hash += GOLDEN_STEP;
        probe.bucket = bucket_of(grid->buckets, grid->size, probe.hash);
        PREFETCH(probe.bucket);
        prober->probes[kept++] = probe;
    }
    prober->overflows += kept;
    return kept;
}

/* Writes the probes for one point: its own box, then twice as many for each wall within reach. */
SPECIALISED size_t list_probes(size_t axes, const Grid *grid, const Block *block, size_t point,
                               uint32_t guards, bool mutual, bool own_box, Probe *probes) {
    const uint32_t item = block->items[point];
    const Probe own = {block->hashes[point],
                       block->low[point],
                       block->high[point] | guards,
                       bucket_of(grid->buckets, grid->size, block->hashes[point]),
                       item,
                       0};
    PREFETCH(own_box ? own.bucket : grid->buckets);
    probes[0] = own;
    uint32_t near_low = block->near_low[point];
    uint32_t near_high = block->near_high[point];
    /* Of two boxes, the one that is lower on the first axis where they differ does the looking. */
    if (mutual)
        near_low &= -near_high ^ near_high;
    size_t count = 1;
    for (uint32_t walls = near_low | near_high; walls; walls &= walls - 1, count *= 2) {
        unsigned i = lowest_bit(walls);
        const GridAxis *axis = &grid->shape.axis[i];
        uint32_t up = -(near_high >> i & 1);
        int64_t step = (int64_t)(up & 2) - 1;
        int64_t position = block->positions[i][point];
        uint32_t edge =
            tag_field(axes, i, (int32_t)((position + step * axis->reach) & (BOX_SPAN - 1)));
        uint32_t field = tag_field(axes, i, BOX_SPAN - 1);
        if (UNLIKELY(axis->boxes) &&
            (uint64_t)((position >> BOX_BITS) + step) >= (uint64_t)axis->boxes)
            step -= step * axis->boxes;
        uint64_t shift = (uint64_t)step * axis->stride;
        uint32_t flip_low = (own.low & field) ^ (edge & ~up);
        uint32_t flip_high = (own.high & field) ^ ((edge & up) | (field & ~up));
        for (size_t j = 0; j < count; j++) {
            uint64_t hash = probes[j].hash + shift;
            const Bucket *bucket = bucket_of(grid->buckets, grid->size, hash);
            PREFETCH(bucket);
            probes[count + j] = (Probe){
                hash, probes[j].low ^ flip_low, probes[j].high ^ flip_high, bucket, item, 0};
        }
    }
    /* Field by field: a wide load of what was just stored in parts would stall. */
    count -= !own_box;
    const Probe *first = &probes[own_box ? 0 : count];
    probes[0].hash = first->hash;
    probes[0].low = first->low;
    probes[0].high = first->high;
    probes[0].bucket = first->bucket;
    return count;
}

SPECIALISED size_t probe_range(size_t axes, const GridRange *range, bool mutual) {
    const uint8_t *const probe_flags = range->probe_flags;
    uint32_t guards = 0;
    for (size_t axis = 1; axis <= axes; axis++)
        guards |= 1U << (axis * tag_field_bits(axes) - 1);
    Prober prober;
    prober.range = range;
    prober.guards = guards;
    prober.found = prober.overflows = 0;
    size_t count = 0;
    Block blocks[2];
    size_t at = range->begin;
    block_fill(&blocks[0], range, &at, probe_flags);
    for (unsigned turn = 0; blocks[turn].count; turn ^= 1) {
        Block *block = &blocks[turn];
        block_fill(&blocks[turn ^ 1], range, &at, probe_flags);
        block_locate(axes, block, range, true);
        for (size_t i = 0; i < block->count; i++) {
            count += list_probes(axes, range->grid, block, i, guards, mutual,
                                 !probe_flags || probe_flags[block->indexes[i]] & PROBE_OWN_BOX,
                                 prober.probes + count);
            while (count >= PROBE_BLOCK)
                count = test_probes(&prober, count);
        }
    }
    while (count)
        count = test_probes(&prober, count);
    if (prober.found)
        range->report(range->job, prober.candidates, prober.found);
    return prober.overflows;
}

/* Calls `kernel` with the grid's number of axes as a constant. */
#define FOR_AXES(kernel, range, ...)                                                               \
    ((range)->grid->shape.axes == 1   ? kernel(1, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 2 ? kernel(2, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 3 ? kernel(3, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 4 ? kernel(4, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 5 ? kernel(5, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 6 ? kernel(6, range, __VA_ARGS__)                              \
     : (range)->grid->shape.axes == 7 ? kernel(7, range, __VA_ARGS__)                              \
                                      : kernel(8, range, __VA_ARGS__))

static void place(const GridRange *range, bool shared) {
    (void)FOR_AXES(change_range, range, true, shared);
}

static void remove_points(const GridRange *range, bool shared) {
    (void)FOR_AXES(change_range, range, false, shared);
}

static size_t probe(const GridRange *range, bool mutual) {
    return FOR_AXES(probe_range, range, mutual);
}

const GridKernels KERNEL_TABLE(grid_kernels) = {place, remove_points, probe};
