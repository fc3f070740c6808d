/* Probes, for the grid's kernels: which boxes a point must look in, and the tests of their buckets.
 * Probes are gathered and their buckets fetched, and only then are they tested. */
#pragma once

#include "index/grid/grid_block.h"

/* Probes prefetched before the first is tested. */
enum { PROBE_BLOCK = 192 };

typedef struct Probe {
    uint64_t hash;
    uint32_t low, high; /* the window of tags that are within reach */
    uint32_t key, bucket, item, step;
} Probe;

typedef struct Prober {
    const GridRange *range;
    uint32_t guards;
    size_t found, overflows;
    Candidate candidates[128];
    Probe probes[PROBE_BLOCK + (1 << MAX_GRID_AXES)];
} Prober;

static inline uint32_t guards_of(size_t axes) {
    uint32_t guards = 0;
    for (size_t axis = 1; axis <= axes; axis++)
        guards |= 1U << (axis * tag_field_bits(axes) - 1);
    return guards;
}

/* The index of a box's first bucket. */
static inline uint32_t home_of(const Grid *grid, uint32_t key) {
    return (uint32_t)(bucket_of(grid->buckets, grid->size, key) - grid->buckets);
}

static void add_candidate(Prober *prober, uint32_t item, uint32_t other) {
    if (other != DENSE)
        PREFETCH(point_at(prober->range->points, other));
    prober->candidates[prober->found++] = (Candidate){item, other};
    if (prober->found == LENGTH(prober->candidates)) {
        prober->range->report(prober->range->job, prober->candidates, prober->found);
        prober->found = 0;
    }
}

/* Tests the first `count` probes. Those whose chain goes on move to the front; returns how many. */
static size_t test_probes(Prober *prober, size_t count) {
    Bucket *const buckets = prober->range->grid->buckets;
    const uint32_t guards = prober->guards;
    uint16_t onward[LENGTH(prober->probes)];
    size_t onward_count = 0;
    for (size_t i = 0; i < count; i++) {
        const Probe *probe = &prober->probes[i];
        const Bucket *bucket = &buckets[probe->bucket];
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
            add_candidate(prober, probe.item, DENSE);
            continue;
        }
        const Bucket *next = next_in_chain(buckets, &buckets[probe.bucket], probe.key);
        PREFETCH(next);
        probe.bucket = (uint32_t)(next - buckets);
        prober->probes[kept++] = probe;
    }
    prober->overflows += kept;
    return kept;
}

/* Writes the probes for one point: its own box, then twice as many for each wall within reach. */
SPECIALISED size_t list_probes(size_t axes, const Grid *grid, const Block *block, size_t point,
                               bool mutual, bool own_box, bool fetches, Probe *probes) {
    const uint32_t item = block->items[point];
    const Probe own = {
        .hash = block->hashes[point],
        .low = block->low[point],
        .high = block->high[point] | guards_of(axes),
        .key = block->keys[point],
        .bucket = home_of(grid, block->keys[point]),
        .item = item,
    };
    if (fetches)
        PREFETCH(&grid->buckets[own_box ? own.bucket : 0]);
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
            uint32_t key = box_key(hash);
            uint32_t bucket = home_of(grid, key);
            if (fetches)
                PREFETCH(&grid->buckets[bucket]);
            probes[count + j] = (Probe){.hash = hash,
                                        .low = probes[j].low ^ flip_low,
                                        .high = probes[j].high ^ flip_high,
                                        .key = key,
                                        .bucket = bucket,
                                        .item = item};
        }
    }
    /* Field by field: a wide load of what was just stored in parts would stall. */
    count -= !own_box;
    const Probe *first = &probes[own_box ? 0 : count];
    probes[0].key = first->key;
    probes[0].low = first->low;
    probes[0].high = first->high;
    probes[0].bucket = first->bucket;
    return count;
}

static void open_prober(Prober *prober, const GridRange *range) {
    prober->range = range;
    prober->guards = guards_of(range->grid->shape.axes);
    prober->found = prober->overflows = 0;
}

/* Tests the `count` probes that are left. */
static size_t close_prober(Prober *prober, size_t count) {
    while (count)
        count = test_probes(prober, count);
    if (prober->found)
        prober->range->report(prober->range->job, prober->candidates, prober->found);
    return prober->overflows;
}
