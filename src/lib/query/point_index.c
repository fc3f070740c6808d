#include "query/point_index.h"

static void number_range(void *job, size_t begin, size_t end) {
    uint32_t *items = job;
    for (size_t i = begin; i < end; i++)
        items[i] = (uint32_t)i;
}

static uint32_t note_least_items(Node *node, size_t width) {
    size_t least = NO_ITEM;
    for (size_t i = 0; i < (is_leaf(node) ? node->count : 2); i++)
        least = min_size(least, is_leaf(node) ? leaf_items(node, width)[i]
                                              : note_least_items(node->child[i], width));
    return node->least = (uint32_t)least;
}

bool point_index_build(Context *context, PointIndex *index, const Points *points,
                       const uint32_t *items, size_t count) {
    *index = (PointIndex){.tree.fills_leaves = true, .count = count};
    if (!RESERVE(index->items, count))
        return false;
    if (items)
        parallel_copy(&context->team, index->items, items, count * sizeof *items);
    else
        parallel_for(&context->team, count, GRAIN_CHEAP, number_range, index->items);
    if (!tree_insert(context, &index->tree, points, index->items, count))
        return false;
    /* Under the maximum norm, a whole wall of points can tie for a query's nearest. */
    index->tree.knows_least_items = count && context->space.norm == NORM_MAX;
    if (index->tree.knows_least_items)
        (void)note_least_items(index->tree.root, context->space.width);
    return true;
}

void point_index_free(PointIndex *index) {
    tree_free(&index->tree);
    RELEASE(index->items);
}
