/* Placing and removing one point, for the grid's kernels. A point that must go past its first
 * bucket waits in `Overflows` until follow_chains takes it on. */
#pragma once

#include "index/grid/grid_block.h"

/* From here `passed` is only read, so that many threads do not fight over it. */
enum { STICKS_AT = 200 };

/* Entries on their way along a chain, whose next buckets are being fetched. */
typedef struct Overflows {
    const GridRange *range;
    bool shared;
    size_t count;
    Entry entries[BLOCK / 2];
} Overflows;

/* Placing and removing a point pass the same buckets, so their counts cancel. */
static void pass_bucket(Overflows *overflows, Entry entry, bool placing) {
    const GridRange *range = overflows->range;
    uint32_t passed = ATOMIC_LOAD(&entry.bucket->passed);
    while (overflows->shared && passed < STICKS_AT &&
           !ATOMIC_PUBLISH(&entry.bucket->passed, &passed, placing ? passed + 1 : passed - 1)) {
    }
    if (!overflows->shared && passed < STICKS_AT)
        entry.bucket->passed = placing ? passed + 1 : passed - 1;
    if (++entry.step == CHAIN_LENGTH) {
        range->report(range->job, &(Candidate){entry.item, DENSE}, 1);
        return;
    }
    entry.bucket = next_in_chain(range->grid->buckets, entry.bucket, entry.key);
    __builtin_prefetch(entry.bucket, 1);
    overflows->entries[overflows->count++] = entry;
}

static void follow_chains(Overflows *overflows, bool placing, size_t may_remain) {
    while (overflows->count > may_remain) {
        size_t count = overflows->count;
        overflows->count = 0;
        for (const Entry *entry = overflows->entries; entry < overflows->entries + count; entry++)
            if (placing ? !(~try_place(entry->bucket, entry, 0, overflows->shared) & ALL_SLOTS)
                        : !try_remove(entry->bucket, entry, overflows->shared))
                pass_bucket(overflows, *entry, placing);
    }
}

/* Returns whether the point was placed in a box that may hold others. */
SPECIALISED bool change_entry(Overflows *overflows, Entry entry, bool placing, bool shared) {
    uint32_t box = placing ? box_bit(entry.key) : 0;
    uint32_t before = placing ? try_place(entry.bucket, &entry, box, shared) : 0;
    if (UNLIKELY(placing ? !(~before & ALL_SLOTS) : !try_remove(entry.bucket, &entry, shared))) {
        pass_bucket(overflows, entry, placing);
        follow_chains(overflows, placing, LENGTH(overflows->entries) - 1);
    }
    return before & box;
}

static inline void open_overflows(Overflows *overflows, const GridRange *range, bool shared) {
    overflows->range = range;
    overflows->shared = shared;
    overflows->count = 0;
}
