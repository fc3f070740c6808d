/* Where points fall in a grid, worked out a block at a time in loops that vectorise. For the grid's
 * kernels, which pass the number of axes as a constant.
 *
 * In a tag, each axis has a field with a zero guard bit on top. */
#pragma once

#include "index/grid/grid.h"

enum { BLOCK = 64 };

typedef struct Block {
    size_t count;
    uint32_t items[BLOCK];
    uint32_t indexes[BLOCK]; /* into the selection */
    uint64_t hashes[BLOCK];  /* of the points' boxes */
    uint32_t tags[BLOCK];
    uint32_t low[BLOCK], high[BLOCK];           /* the window of tags that are within reach */
    uint32_t near_low[BLOCK], near_high[BLOCK]; /* a bit for each axis with that wall in reach */
    int64_t positions[MAX_GRID_AXES][BLOCK];
} Block;

SPECIALISED uint32_t tag_field(size_t axes, size_t axis, int32_t place) {
    unsigned bits = tag_field_bits(axes);
    return (uint32_t)place >> (BOX_BITS + 1 - bits) << (axis * bits);
}

/* The first live item from `index` on, or `end`. Most slots of a set that has shrunk are dead. */
static inline size_t skip_dead(const uint8_t *live, size_t index, size_t end) {
    for (uint64_t word; index + sizeof word <= end; index += sizeof word) {
        memcpy(&word, live + index, sizeof word);
        if (word)
            break;
    }
    while (index < end && !live[index])
        index++;
    return index;
}

/* Takes points from the selection at *at; if `wanted` is given, only those that it marks. */
SPECIALISED void block_fill(Block *block, const GridRange *range, size_t *at,
                            const uint8_t *wanted) {
    const Selection selection = *range->selection;
    size_t count = 0;
    size_t index = *at;
    const bool has_gaps = selection.live && !selection.list;
    for (size_t end = range->end; index < end && count < BLOCK; index++) {
        if (UNLIKELY(has_gaps && index % 8 == 0))
            if ((index = skip_dead(selection.live, index, end)) == end)
                break;
        uint32_t item = selection_item(&selection, index);
        block->items[count] = item;
        block->indexes[count] = (uint32_t)index;
        count += !selection_skips(&selection, item) & (!wanted || wanted[index]);
    }
    block->count = count;
    *at = index;
    if (!count || block->items[count - 1] - block->items[0] == count - 1)
        return; /* most likely a run, which the processor fetches ahead by itself */
    for (size_t i = 0; i < count; i++) {
        const double *point = point_at(range->points, block->items[i]);
        PREFETCH(point);
        PREFETCH(point + range->points->dim - 1);
    }
}

enum { WITH_TAGS = 1, WITH_WINDOWS = 2, WITH_POSITIONS = 4 };

/* Fills in the hashes, the walls, and whatever else is `wanted`. */
SPECIALISED void block_locate(size_t axes, Block *restrict block, const GridRange *range,
                              unsigned wanted) {
    GridAxis grid_axes[MAX_GRID_AXES]; /* copies, which no store can be feared to change */
    memcpy(grid_axes, range->grid->shape.axis, axes * sizeof *grid_axes);
    const Points points = *range->points;
    const size_t count = block->count;
    double values[MAX_GRID_AXES][BLOCK];
    for (size_t i = 0; i < count; i++)
        for (size_t axis = 0; axis < axes; axis++)
            values[axis][i] = point_at(&points, block->items[i])[grid_axes[axis].column];
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = 0;
        uint32_t tag = 0, low = 0, high = 0, near_low = 0, near_high = 0;
#pragma GCC unroll 8
        for (size_t axis = 0; axis < axes; axis++) {
            int64_t position = grid_position(&grid_axes[axis], values[axis][i]);
            int32_t place = (int32_t)(position & (BOX_SPAN - 1));
            int32_t from = place - grid_axes[axis].reach;
            int32_t to = place + grid_axes[axis].reach;
            hash += box_hash(&grid_axes[axis], position);
            tag |= tag_field(axes, axis, place);
            low |= tag_field(axes, axis, from < 0 ? 0 : from);
            high |= tag_field(axes, axis, to >= BOX_SPAN ? BOX_SPAN - 1 : to);
            near_low |= (uint32_t)from >> 31 << axis;
            near_high |= (uint32_t)to >> BOX_BITS << axis;
            if (wanted & WITH_POSITIONS)
                block->positions[axis][i] = position;
        }
        block->hashes[i] = hash;
        block->near_low[i] = near_low;
        block->near_high[i] = near_high;
        if (wanted & WITH_WINDOWS) {
            block->low[i] = low;
            block->high[i] = high;
        }
        if (wanted & WITH_TAGS)
            block->tags[i] = tag;
    }
}
