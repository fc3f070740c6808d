/* The grid's inner loops. Each computes where it will look well before it looks, and prefetches. */
#include "index/grid/grid_block.h"
#include "index/grid/grid_bucket.h"

enum {

    PROBE_BLOCK = 192, /* probes prefetched before the first is tested */
    VISITS_AHEAD = 32,
    STICKS_AT = 200, /* from here `passed` is only read, so that a crowd does not fight over it */
};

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
        range->report(range->job, &(Candidate){entry.item, CROWDED}, 1);
        return;
    }
    entry.bucket = next_in_chain(range->grid->buckets, entry.bucket, entry.hash);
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
    uint32_t box = placing ? box_bit(entry.hash) : 0;
    uint32_t before = placing ? try_place(entry.bucket, &entry, box, shared) : 0;
    if (UNLIKELY(placing ? !(~before & ALL_SLOTS) : !try_remove(entry.bucket, &entry, shared))) {
        pass_bucket(overflows, entry, placing);
        follow_chains(overflows, placing, LENGTH(overflows->entries) - 1);
    }
    return before & box;
}

static inline uint8_t wall_flag(const Block *block, size_t i) {
    return block->near_low[i] | block->near_high[i] ? PROBE_PAST_WALLS : 0;
}

SPECIALISED void change_point(Overflows *overflows, uint8_t *probe_flags, const Block *block,
                              size_t i, Bucket *bucket, bool placing, bool shared) {
    bool has_mates = change_entry(
        overflows, (Entry){bucket, block->hashes[i], block->tags[i], block->items[i], 0}, placing,
        shared);
    if (placing && probe_flags)
        probe_flags[block->indexes[i]] =
            (uint8_t)((has_mates ? PROBE_OWN_BOX : 0) | wall_flag(block, i));
}

/* Three blocks are under way: the coordinates of one and the buckets of the next are being fetched,
 * while the buckets of the last are changed. */
SPECIALISED size_t change_range(size_t axes, const GridRange *range, bool placing, bool shared) {
    uint8_t *const probe_flags = range->probe_flags;
    Bucket *const buckets = range->grid->buckets;
    const size_t size = range->grid->size;
    Overflows overflows;
    overflows.range = range;
    overflows.shared = shared;
    overflows.count = 0;
    Block blocks[3];
    Block *next = &blocks[0], *located = &blocks[1], *due = &blocks[2];
    Bucket *targets[BLOCK];
    size_t at = range->begin;
    block_fill(located, range, &at, NULL);
    for (size_t waiting = 0; waiting || located->count;) {
        block_fill(next, range, &at, NULL);
        block_locate(axes, located, range, WITH_TAGS);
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
        probe.bucket = next_in_chain(grid->buckets, probe.bucket, probe.hash);
        PREFETCH(probe.bucket);
        prober->probes[kept++] = probe;
    }
    prober->overflows += kept;
    return kept;
}

/* Writes the probes for one point: its own box, then twice as many for each wall within reach. */
SPECIALISED size_t list_probes(size_t axes, const Grid *grid, const Block *block, size_t point,
                               uint32_t guards, bool mutual, bool own_box, bool fetches,
                               Probe *probes) {
    const uint32_t item = block->items[point];
    const Probe own = {block->hashes[point],
                       block->low[point],
                       block->high[point] | guards,
                       bucket_of(grid->buckets, grid->size, block->hashes[point]),
                       item,
                       0};
    if (fetches)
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
            if (fetches)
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

static uint32_t guards_of(size_t axes) {
    uint32_t guards = 0;
    for (size_t axis = 1; axis <= axes; axis++)
        guards |= 1U << (axis * tag_field_bits(axes) - 1);
    return guards;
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

SPECIALISED size_t probe_range(size_t axes, const GridRange *range, bool mutual) {
    const uint8_t *const probe_flags = range->probe_flags;
    const uint32_t guards = guards_of(axes);
    Prober prober;
    open_prober(&prober, range);
    size_t count = 0;
    Block blocks[2];
    size_t at = range->begin;
    block_fill(&blocks[0], range, &at, probe_flags);
    for (unsigned turn = 0; blocks[turn].count; turn ^= 1) {
        Block *block = &blocks[turn];
        block_fill(&blocks[turn ^ 1], range, &at, probe_flags);
        block_locate(axes, block, range, WITH_WINDOWS | WITH_POSITIONS);
        for (size_t i = 0; i < block->count; i++) {
            count += list_probes(axes, range->grid, block, i, guards, mutual,
                                 !probe_flags || probe_flags[block->indexes[i]] & PROBE_OWN_BOX,
                                 true, prober.probes + count);
            while (count >= PROBE_BLOCK)
                count = test_probes(&prober, count);
        }
    }
    return close_prober(&prober, count);
}

typedef struct Sender {
    Visit *lists;
    uint32_t *counts;
    size_t capacity, size;
    uint64_t regions_a_page; /* in 32.32 fixed point */
    bool fits;
} Sender;

static inline void send_visit(Sender *sender, Visit visit) {
    size_t region =
        scale_hash(scramble(visit.hash), sender->size) / PAGE_BUCKETS * sender->regions_a_page >>
        32;
    uint32_t count = sender->counts[region];
    if (UNLIKELY(count == sender->capacity)) {
        sender->fits = false;
        return;
    }
    Visit *place = &sender->lists[region * sender->capacity + count];
    __builtin_prefetch(place + 8, 1);
    *place = visit;
    sender->counts[region] = count + 1;
}

SPECIALISED void send_probes(size_t axes, Sender *sender, const GridRange *range, Block *block,
                             bool mutual) {
    Probe probes[1 << MAX_GRID_AXES];
    const uint32_t guards = guards_of(axes);
    block_locate(axes, block, range, WITH_WINDOWS | WITH_POSITIONS);
    for (size_t i = 0; i < block->count; i++) {
        bool own_box = !range->probe_flags || range->probe_flags[block->indexes[i]] & PROBE_OWN_BOX;
        size_t count =
            list_probes(axes, range->grid, block, i, guards, mutual, own_box, false, probes);
        for (const Probe *probe = probes; probe < probes + count; probe++)
            send_visit(sender, (Visit){probe->hash, probe->low, probe->high, 0, block->items[i]});
    }
}

SPECIALISED void send_points(size_t axes, Sender *sender, const GridRange *range, Block *block,
                             bool probes) {
    const uint32_t guards = guards_of(axes);
    block_locate(axes, block, range, probes ? WITH_TAGS | WITH_WINDOWS : WITH_TAGS);
    for (size_t i = 0; i < block->count; i++) {
        send_visit(sender,
                   (Visit){block->hashes[i], probes ? block->low[i] : 0,
                           probes ? block->high[i] | guards : 0, block->tags[i], block->items[i]});
        if (probes)
            range->probe_flags[block->indexes[i]] = wall_flag(block, i);
    }
}

SPECIALISED bool send_range(size_t axes, const GridRange *range, const Visits *visits,
                            size_t index) {
    size_t first = index * visits->regions;
    size_t size = range->grid->size;
    Sender sender = {visits->lists + first * visits->capacity,
                     visits->counts + first,
                     visits->capacity,
                     size,
                     (visits->regions << 32) / (size / PAGE_BUCKETS),
                     true};
    memset(sender.counts, 0, visits->regions * sizeof *sender.counts);
    const uint8_t *wanted = visits->kind >= VISIT_PROBE ? range->probe_flags : NULL;
    Block blocks[2];
    size_t at = range->begin;
    block_fill(&blocks[0], range, &at, wanted);
    for (unsigned turn = 0; blocks[turn].count && sender.fits; turn ^= 1) {
        block_fill(&blocks[turn ^ 1], range, &at, wanted);
        if (visits->kind >= VISIT_PROBE)
            send_probes(axes, &sender, range, &blocks[turn], visits->kind == VISIT_PROBE_MUTUAL);
        else if (visits->kind == VISIT_PLACE_AND_PROBE)
            send_points(axes, &sender, range, &blocks[turn], true);
        else
            send_points(axes, &sender, range, &blocks[turn], false);
    }
    return sender.fits;
}

/* Places or removes the points of one list. Those with mates move to its front; returns how many.
 */
SPECIALISED uint32_t change_list(Overflows *overflows, Visit *list, size_t count, bool placing) {
    Bucket *const buckets = overflows->range->grid->buckets;
    const size_t size = overflows->range->grid->size;
    Bucket *ahead[VISITS_AHEAD];
    uint32_t kept = 0;
    for (size_t i = 0; i < count + VISITS_AHEAD; i++) {
        if (i >= VISITS_AHEAD) {
            Visit visit = list[i - VISITS_AHEAD];
            bool has_mates = change_entry(
                overflows, (Entry){ahead[i % VISITS_AHEAD], visit.hash, visit.tag, visit.item, 0},
                placing, false);
            if (placing)
                list[kept] = visit;
            kept += has_mates;
        }
        if (i < count)
            __builtin_prefetch(ahead[i % VISITS_AHEAD] = bucket_of(buckets, size, list[i].hash), 1);
    }
    return kept;
}

static size_t receive(const GridRange *range, const Visits *visits, size_t region) {
    const Grid *grid = range->grid;
    const size_t lists = visits->senders * visits->regions;
    if (visits->kind < VISIT_PROBE) {
        Overflows overflows;
        overflows.range = range;
        overflows.shared = false;
        overflows.count = 0;
        for (size_t at = region; at < lists; at += visits->regions) {
            Visit *list = visits->lists + at * visits->capacity;
            visits->counts[at] = visits->kind == VISIT_REMOVE
                                     ? change_list(&overflows, list, visits->counts[at], false)
                                     : change_list(&overflows, list, visits->counts[at], true);
        }
        follow_chains(&overflows, visits->kind != VISIT_REMOVE, 0);
        if (visits->kind != VISIT_PLACE_AND_PROBE)
            return 0;
    }
    Prober prober;
    open_prober(&prober, range);
    size_t count = 0;
    for (size_t at = region; at < lists; at += visits->regions) {
        const Visit *visit = visits->lists + at * visits->capacity;
        for (const Visit *end = visit + visits->counts[at]; visit < end; visit++) {
            const Bucket *bucket = bucket_of(grid->buckets, grid->size, visit->hash);
            PREFETCH(bucket);
            prober.probes[count++] =
                (Probe){visit->hash, visit->low, visit->high, bucket, visit->item, 0};
            while (count >= PROBE_BLOCK)
                count = test_probes(&prober, count);
        }
    }
    return close_prober(&prober, count);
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

static bool send(const GridRange *range, const Visits *visits, size_t sender) {
    return FOR_AXES(send_range, range, visits, sender);
}

const GridKernels KERNEL_TABLE(grid_kernels) = {place, remove_points, probe, send, receive};
