/* A node's mark says that its points are known to be in one group. A point that is in that group
 * too passes the node over, so a dense clump costs its points and not its pairs. */
#include "query/groups.h"

#include "base/union_find.h"

static void set_mark(const Node *node) {
    __atomic_store_n(&((Node *)node)->mark, true, __ATOMIC_RELEASE);
}

/* Within its own leaf, a lane's tie has a bit for each lane that it is not known to be joined to.
 */
static void join_lanes(Search *search, unsigned lane, const Node *leaf, uint32_t near) {
    uint32_t *unjoined = ((Worker *)search)->ties;
    bool is_home = leaf == search->from;
    bool joins_all = near == first_lanes(leaf->count);
    if (!is_home && ATOMIC_ACQUIRE(&leaf->mark))
        near &= -near;
    while (near) {
        unsigned at = LANES - 1 - (unsigned)__builtin_clz(near);
        (void)join_sets(search->job, search->from->first + lane, leaf->first + at);
        uint32_t others = (is_home ? unjoined[at] : UINT32_MAX) & ~(1U << at);
        unjoined[lane] &= others;
        near &= others;
    }
    if (joins_all && !ATOMIC_LOAD(&leaf->mark))
        set_mark(leaf);
}

static void join_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    for (; found; found &= found - 1)
        join_lanes(search, lowest_bit(found), leaf, scan->near[lowest_bit(found)]);
}

static bool is_one_group(uint32_t *links, const Node *node) {
    if (ATOMIC_LOAD(&node->mark))
        return true;
    if (is_leaf(node) || !ATOMIC_LOAD(&node->child[0]->mark) ||
        !ATOMIC_LOAD(&node->child[1]->mark) ||
        root_of(links, node->first) != root_of(links, node->child[1]->first))
        return false;
    set_mark(node);
    return true;
}

static uint32_t lanes_of_other_groups(Search *search, const Node *node, uint32_t active) {
    uint32_t *links = search->job;
    const Node *from = search->from;
    const Space *space = search->space;
    if (node == from && !space->labelled && !space->distinct &&
        space_boxes_within(space, node->box, node->box, ((Worker *)search)->sweep->limit)) {
        for (uint32_t lane = 1; lane < node->count; lane++)
            (void)join_sets(links, node->first, node->first + lane);
        return 0;
    }
    if (!is_one_group(links, node))
        return active;
    uint32_t root = root_of(links, node->first);
    for (uint32_t left = active; left; left &= left - 1)
        if (root_of(links, from->first + lowest_bit(left)) == root)
            active &= ~(1U << lowest_bit(left));
    return active;
}

static void mark_leaf(Worker *worker, const Node *leaf, uint32_t active) {
    (void)active;
    uint32_t *links = worker->search.job;
    uint32_t root = root_of(links, leaf->first);
    for (uint32_t lane = 1; lane < leaf->count; lane++)
        if (root_of(links, leaf->first + lane) != root)
            return;
    set_mark(leaf);
}

typedef struct Naming {
    const uint32_t *items;
    uint32_t *links, *least;
} Naming;

static void lower_roots(void *job, size_t begin, size_t end) {
    const Naming *naming = job;
    for (uint32_t place = (uint32_t)begin; place < end; place++) {
        uint32_t *least = &naming->least[root_of(naming->links, place)];
        uint32_t seen = ATOMIC_LOAD(least);
        while (naming->items[place] < seen && !ATOMIC_PUBLISH(least, &seen, naming->items[place])) {
        }
    }
}

static void copy_from_roots(void *job, size_t begin, size_t end) {
    const Naming *naming = job;
    for (uint32_t place = (uint32_t)begin; place < end; place++)
        if (ATOMIC_LOAD(&naming->links[place]))
            naming->least[place] = naming->least[root_of(naming->links, place)];
}

bool find_groups(Context *context, PointIndex *index, double limit, uint32_t **least) {
    Naming naming = {index->items, NULL, NULL};
    if (!RESERVE(naming.links, index->count))
        return false;
    Sweep sweep = sweep_of(context, index, index, limit, naming.links);
    sweep.looks_back = true;
    sweep.found_leaf = join_leaf;
    sweep.enter = lanes_of_other_groups;
    sweep.after = mark_leaf;

    bool ok = sweep_run(&sweep);
    tree_free(&index->tree);
    if ((ok = ok && RESERVE(*least, index->count))) {
        naming.least = *least;
        parallel_copy(&context->team, *least, index->items, index->count * sizeof **least);
        parallel_for(&context->team, index->count, GRAIN_CHEAP, lower_roots, &naming);
        parallel_for(&context->team, index->count, GRAIN_CHEAP, copy_from_roots, &naming);
    }
    array_free(naming.links);
    return ok;
}
