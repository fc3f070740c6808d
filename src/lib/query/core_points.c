/* While a leaf searches, a lane's tie is how many more points it needs. */
#include "query/core_points.h"

#include "query/pair_count.h"

typedef struct Census {
    uint32_t others;
    bool *is_core;
} Census;

static inline void credit(Search *search, unsigned lane, uint32_t count) {
    uint32_t *needed = &((Worker *)search)->ties[lane];
    *needed -= count < *needed ? count : *needed;
    search->bounds[lane] = *needed ? search->bounds[lane] : -1;
}

static uint32_t start_leaf(Worker *worker, const Node *leaf) {
    for (size_t lane = 0; lane < LANES; lane++)
        worker->ties[lane] = ((const Census *)worker->search.job)->others;
    return first_lanes(leaf->count);
}

static uint32_t lanes_in_need(Search *search, const Node *node, uint32_t active) {
    const Node *from = search->from;
    const uint32_t *needed = ((Worker *)search)->ties;
    if (from->first - node->first < node->count) {
        for (uint32_t left = active; left; left &= left - 1)
            active ^= (uint32_t)!needed[lowest_bit(left)] << lowest_bit(left);
        return active;
    }
    uint32_t counted = node->count > 2 * LANES ? lanes_with_whole_node(search, node, active) : 0;
    for (uint32_t left = counted; left; left &= left - 1)
        credit(search, lowest_bit(left), node->count);
    return active & ~counted;
}

static void count_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    (void)leaf;
    for (; found; found &= found - 1)
        credit(search, lowest_bit(found), count_bits(scan->near[lowest_bit(found)]));
}

static void end_leaf(Worker *worker, const Node *leaf, uint32_t active) {
    (void)active;
    const Census *census = worker->search.job;
    const uint32_t *items = leaf_items(leaf, worker->search.space->width);
    for (size_t lane = 0; lane < leaf->count; lane++)
        census->is_core[items[lane]] = !worker->ties[lane];
}

bool find_core_points(Context *context, const PointIndex *index, double limit, uint64_t others,
                      bool *is_core) {
    Census census = {(uint32_t)min_size(others, UINT32_MAX), is_core};
    Sweep sweep = sweep_of(context, index, index, limit, &census);
    sweep.before = start_leaf;
    sweep.enter = lanes_in_need;
    sweep.found_leaf = count_leaf;
    sweep.after = end_leaf;
    return sweep_run(&sweep);
}
