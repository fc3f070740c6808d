#include "query/point_index.h"

static void number_range(void *job, size_t begin, size_t end) {
    uint32_t *items = job;
    for (size_t i = begin; i < end; i++)
        items[i] = (uint32_t)i;
}

bool point_index_build(Context *context, PointIndex *index, const Points *points,
                       const uint32_t *items, size_t count) {
    *index = (PointIndex){.tree.is_fixed = true, .count = count};
    if (!RESERVE(index->items, count))
        return false;
    if (items)
        parallel_copy(&context->team, index->items, items, count * sizeof *items);
    else
        parallel_for(&context->team, count, GRAIN_CHEAP, number_range, index->items);
    return tree_insert(context, &index->tree, points, index->items, count);
}

void point_index_add_radii(Context *context, PointIndex *index, const double *radii,
                           double within) {
    index->tree.radii = radii;
    index->tree.within = within;
    tree_bound_values(context, &index->tree, radii, true);
}

void point_index_free(PointIndex *index) {
    tree_free(&index->tree);
    RELEASE(index->items);
}
