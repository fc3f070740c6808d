/* Where points fall in a grid, worked out a block at a time in loops that vectorise. For the grid's
 * kernels, which pass the number of axes as a constant.
 *
 * In a tag, each axis has a field with a zero guard bit on top. */
#pragma once

#include "base/flags.h"
#include "index/grid/grid_bucket.h"

enum { BLOCK = 64 };

typedef struct Block {
    size_t count;
    uint32_t items[BLOCK];
    uint32_t indexes[BLOCK]; /* into the selection */
    uint64_t hashes[BLOCK];  /* of the points' boxes */
    uint32_t keys[BLOCK];
    uint32_t tags[BLOCK];
    uint32_t low[BLOCK], high[BLOCK];           /* the window of tags that are within reach */
    uint32_t near_low[BLOCK], near_high[BLOCK]; /* a bit for each axis with that wall in reach */
    int64_t positions[MAX_GRID_AXES][BLOCK];
} Block;

SPECIALISED uint32_t tag_field(size_t axes, size_t axis, int32_t place) {
    unsigned bits = tag_field_bits(axes);
    return (uint32_t)place >> (BOX_BITS + 1 - bits) << (axis * bits);
}

/* Lists the indexes from *at on that are live and wanted, until the block is full. */
static size_t pick_indexes(uint32_t *indexes, const uint8_t *live, const uint8_t *wanted,
                           size_t *at, size_t end) {
    size_t count = 0;
    size_t index = *at;
    while (index < end && count < BLOCK) {
        size_t length = min_size(end - index, 64);
        uint64_t bits = flags_set(live, index, length) & flags_set(wanted, index, length);
        for (; bits && count < BLOCK; bits &= bits - 1)
            indexes[count++] = (uint32_t)(index + lowest_bit(bits));
        index += bits ? lowest_bit(bits) : length;
    }
    *at = index;
    return count;
}

/* Takes points from the selection at *at; if `wanted` is given, only those that it marks. */
static void block_fill(Block *restrict block, const GridRange *range, size_t *at,
                       const uint8_t *wanted) {
    const Selection selection = *range->selection;
    const uint32_t first = (uint32_t)*at;
    size_t count = min_size(range->end - first, BLOCK);
    ASSERT(!selection.list || !selection.live);
    if (selection.live || wanted) {
        count = pick_indexes(block->indexes, selection.live, wanted, at, range->end);
        for (size_t i = 0; i < count; i++)
            block->items[i] = selection_item(&selection, block->indexes[i]);
    } else {
        for (uint32_t i = 0; i < BLOCK; i++)
            block->items[i] = block->indexes[i] = first + i;
        if (selection.list && count == BLOCK) /* a constant length is a few vector moves */
            memcpy(block->items, selection.list + first, sizeof block->items);
        else if (selection.list)
            memcpy(block->items, selection.list + first, count * sizeof *block->items);
        *at += count;
    }
    block->count = count;
    if (count && block->items[count - 1] - block->items[0] == count - 1) { /* most likely a run */
        const double *run = point_at(range->points, block->items[0]);
        for (size_t i = 0; i < count * range->points->dim; i += 8)
            PREFETCH(run + i);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const double *point = point_at(range->points, block->items[i]);
        PREFETCH(point);
        PREFETCH(point + range->points->dim - 1);
    }
}

static inline uint8_t wall_flag(const Block *block, size_t i) {
    return block->near_low[i] | block->near_high[i] ? PROBE_PAST_WALLS : 0;
}

enum { WITH_TAGS = 1, WITH_WINDOWS = 2, WITH_POSITIONS = 4 };

/* Fills in the hashes, the keys, the walls, and whatever else is `wanted`. */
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
        block->keys[i] = box_key(hash);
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
