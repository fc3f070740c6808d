#include "index/blocks.h"

#include "geometry/lanes.h"

void blocks_fill(void *job, size_t begin, size_t end) {
    const PointBlocks *run = job;
    size_t dim = run->space->width;
    for (size_t i = begin * LANES; i < end * LANES; i++) { /* the last point pads the last block */
        uint32_t item = selection_item(&run->items, min_size(i, run->items.count - 1));
        lane_store(run->lanes + i / LANES * LANES * dim, i % LANES, point_at(run->points, item),
                   dim);
    }
}

void blocks_offer(const PointBlocks *run, size_t block, size_t end, uint32_t item, bool distinct,
                  Collector *collector, Pair *threshold) {
    const Space *space = run->space;
    const double *point = point_at(run->points, item);
    size_t first = block * LANES;
    double keys[LANES];
    const double *lanes = run->lanes + first * space->width;
    size_t count = min_size(end - first, LANES);
    uint32_t near =
        space->cell.edges
            ? lanes_near_in_cell(space, lanes, count, NULL, point, threshold->key, keys)
            : space->kernels->near_point(space, lanes, count, point, threshold->key, keys);
    for (; near; near &= near - 1) {
        uint32_t other = selection_item(&run->items, first + lowest_bit(near));
        double key = lane_key(space, lanes, lowest_bit(near), keys[lowest_bit(near)], point);
        Pair pair = make_pair(key, id_at(run->points, item), id_at(run->points, other));
        if (key > 0 || !distinct)
            collector_offer(collector, threshold, (Match){pair, item, other});
    }
}
