#include "index/grid/grid_shape.h"

#include "base/sort.h"
#include "index/sample.h"

enum { MEDIAN_SAMPLE = 31 };
/* Box sides to try, in reaches. */
static const double RATIOS[] = {200, 90, 45, 28, 18, 12.5, 9, 7, 5.5, 4.6, 3.9, 3.3, 2.7, 2.2};

typedef struct Column {
    size_t index;
    double spread, centre;
} Column;

/* Medians, which no outlier can sway. */
static Column survey_column(const Space *space, const Sample *sample, size_t index) {
    Keyed values[MEDIAN_SAMPLE];
    for (size_t i = 0; i < MEDIAN_SAMPLE; i++)
        values[i] = (Keyed){
            point_at(&sample->points, (uint32_t)(i * sample->count / MEDIAN_SAMPLE))[index], 0};
    insertion_sort(values, MEDIAN_SAMPLE);
    double spread = min_real(values[MEDIAN_SAMPLE - 3].key - values[2].key, 2 * space->half[index]);
    return (Column){index, spread, values[MEDIAN_SAMPLE / 2].key};
}

/* The widest columns that a grid can tell apart at all, widest first. */
static size_t choose_columns(const Space *space, const Sample *sample, double reach,
                             Column *columns) {
    size_t count = 0;
    for (size_t index = 0; index < space->dim; index++) {
        Column column = survey_column(space, sample, index);
        if (column.spread < reach || 2 * space->half[index] < 6.3 * reach)
            continue;
        size_t at = count++;
        for (; at && columns[at - 1].spread < column.spread; at--)
            columns[at] = columns[at - 1];
        columns[at] = column;
    }
    return min_size(count, MAX_GRID_AXES);
}

static GridAxis make_axis(const Space *space, Column column, double reach, double side) {
    /* The centre sits at an odd place in its box, so that round coordinates avoid the walls. */
    GridAxis axis = {.column = column.index,
                     .origin = column.centre - 0.4871 * side,
                     .scale = BOX_SPAN / side,
                     .lowest = -0x1p50,
                     .highest = 0x1p50,
                     .stride = mix_bits(column.index + GOLDEN_STEP) | 1};
    double half = space->half[column.index];
    if (isfinite(half)) {
        double boxes = min_real(max_real(floor(2 * half / side), 3), 0x1p33);
        axis.boxes = (int64_t)boxes;
        axis.origin = -half;
        axis.scale = boxes * BOX_SPAN / (2 * half);
        axis.lowest = 0;
        axis.highest = boxes * BOX_SPAN - 1;
    }
    axis.reach = (int32_t)ceil(reach * axis.scale) + 3;
    ASSERT(2 * axis.reach < BOX_SPAN);
    return axis;
}

/* How many sample points share a box with an earlier one, counting no further than `enough`. */
static size_t count_collisions(const GridShape *shape, const Sample *sample, uint32_t *seen,
                               size_t seen_size, size_t enough) {
    memset(seen, 0, seen_size * sizeof *seen);
    size_t collisions = 0;
    for (uint32_t i = 0; i < sample->count && collisions < enough; i++) {
        uint64_t hash = 0;
        for (const GridAxis *axis = shape->axis; axis < shape->axis + shape->axes; axis++)
            hash += box_hash(axis, grid_position(axis, point_at(&sample->points, i)[axis->column]));
        hash = mix_bits(hash);
        /* A box that finds its cell taken by another evicts it: a small undercount. */
        uint32_t *cell = &seen[scale_hash(hash, seen_size)];
        collisions += *cell == ((uint32_t)hash | 1);
        *cell = (uint32_t)hash | 1;
    }
    return collisions;
}

/* Costs are in probes for one point. `mates` is the expected number of others in its box. */
static double cost_of(const GridShape *shape, double mates) {
    double probes = 1;
    double false_share = 1;
    for (size_t i = 0; i < shape->axes; i++) {
        double window = 2.0 * (double)shape->axis[i].reach / BOX_SPAN;
        probes *= 1 + window;
        false_share *= window + ldexp(1, 1 - (int)tag_field_bits(shape->axes));
    }
    return probes * (1 + 0.2 * mates) + 0.4 * mates * mates + (20 + 6 * mates) * false_share;
}

static void choose_side(const Space *space, const Sample *sample, size_t count, double reach,
                        uint32_t *seen, size_t seen_size, GridShape *best) {
    Column columns[MAX_DIM];
    GridShape shape = {.axes = choose_columns(space, sample, reach, columns)};
    double mates_per_collision = 2.4 * (double)count / (double)(sample->count * sample->count);
    double least = 40 + 25 * (double)space->dim; /* what the k-d tree costs */
    for (size_t r = 0; shape.axes && r < LENGTH(RATIOS); r++) {
        for (size_t i = 0; i < shape.axes; i++)
            shape.axis[i] = make_axis(space, columns[i], reach, RATIOS[r] * reach);
        if (cost_of(&shape, 0) >= least)
            continue;
        const double most_mates = 8;
        size_t enough = min_size((size_t)(most_mates / mates_per_collision) + 1, sample->count / 2);
        size_t collisions = count_collisions(&shape, sample, seen, seen_size, enough);
        double cost = cost_of(&shape, (double)collisions * mates_per_collision);
        if (collisions < enough && cost < least) {
            least = cost;
            *best = shape;
        }
    }
}

bool grid_shape_choose(Context *context, const Points *points, Selection selection, double reach,
                       GridShape *shape) {
    shape->axes = 0;
    if (!isfinite(reach) || selection.count < 2 * (size_t)MEDIAN_SAMPLE)
        return true;
    Sample sample;
    uint32_t *seen = NULL;
    bool ok =
        sample_points(context, points, selection, 7 * sqrt((double)selection.count), &sample) &&
        RESERVE(seen, 3 * sample.count);
    if (ok && sample.count >= MEDIAN_SAMPLE)
        choose_side(&context->space, &sample, selection.count, reach, seen, 3 * sample.count,
                    shape);
    array_free(seen);
    sample_free(&sample);
    return ok;
}
