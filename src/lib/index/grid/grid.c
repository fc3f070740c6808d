#include "index/grid/grid.h"

bool grid_touch(Context *context, Grid *grid, size_t size) {
    if (size <= grid->touched)
        return true;
    if (!RESERVE(grid->buckets, size))
        return false;
    parallel_touch(&context->team, grid->buckets + grid->touched,
                   (size - grid->touched) * sizeof(Bucket));
    grid->touched = size;
    return true;
}

bool grid_reset(Context *context, Grid *grid, const GridShape *shape, size_t size) {
    if (grid->size > 2 * size)
        grid_free(grid);
    if (!grid_touch(context, grid, size))
        return false;
    parallel_zero(&context->team, grid->buckets, grid->size * sizeof(Bucket));
    grid->shape = *shape;
    grid->size = size;
    grid->kernels = ISA_PICK(context->isa, grid_kernels);
    return true;
}

void grid_free(Grid *grid) {
    array_free(grid->buckets);
    *grid = (Grid){0};
}

typedef struct Listing {
    const Grid *grid;
    List *list;
} Listing;

static void list_range(void *job, size_t begin, size_t end) {
    const Listing *listing = job;
    Appender items;
    appender_open(&items, listing->list);
    for (const Bucket *bucket = listing->grid->buckets + begin; begin < end; begin++, bucket++)
        for (uint32_t used = bucket->used & ALL_SLOTS; used; used &= used - 1)
            append(&items, bucket->items[lowest_bit(used)]);
    appender_flush(&items);
}

void grid_list(Context *context, const Grid *grid, List *list) {
    parallel_for(&context->team, grid->size, GRAIN_CHEAP, list_range, &(Listing){grid, list});
}
