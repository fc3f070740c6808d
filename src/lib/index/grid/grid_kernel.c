/* The grid's inner loops. Each computes where it will look well before it looks, and prefetches. */
#include "index/grid/grid_visit.h"

SPECIALISED void change_point(Overflows *overflows, uint8_t *probe_flags, const Block *block,
                              size_t i, Bucket *bucket, bool placing, bool shared) {
    bool has_mates = change_entry(overflows,
                                  (Entry){.bucket = bucket,
                                          .key = block->keys[i],
                                          .tag = block->tags[i],
                                          .item = block->items[i]},
                                  placing, shared);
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
    open_overflows(&overflows, range, shared);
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
                targets[i] = bucket_of(buckets, size, located->keys[i]);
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

SPECIALISED size_t probe_range(size_t axes, const GridRange *range, bool mutual) {
    const uint8_t *const probe_flags = range->probe_flags;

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
            bool own_box = !probe_flags || probe_flags[block->indexes[i]] & PROBE_OWN_BOX;
            count += list_probes(axes, range->grid, block, i, mutual, own_box, true,
                                 prober.probes + count);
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

const GridKernels KERNEL_TABLE(grid_kernels) = {
    .place = place, .remove = remove_points, .probe = probe, .send = send, .receive = receive};
