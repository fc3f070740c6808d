#include "index/grid/grid.h"

bool grid_reset(Context *context, Grid *grid, const GridShape *shape, size_t count, bool grow) {
    size_t size = 4 + count * 20 / (grow ? 49 : 64);
    size_t touched = array_bytes(grid->buckets);
    if (!RESERVE(grid->buckets, size))
        return false;
    parallel_clear(&context->team, grid->buckets, touched, size * sizeof(Bucket));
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
