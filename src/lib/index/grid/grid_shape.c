#include "index/grid/grid_shape.h"

#include "base/sort.h"
#include "index/sample.h"

enum { MEDIAN_SAMPLE = 31, STRIDE = 16, MOST_TRIALS = 7 };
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

static void set_axis_reach(GridAxis *axis, double reach) {
    axis->reach = (int32_t)ceil(reach * axis->scale) + 3;
    ASSERT(2 * axis->reach < BOX_SPAN);
}

void grid_shape_set_reach(GridShape *shape, double reach) {
    for (size_t i = 0; i < shape->axes; i++)
        set_axis_reach(&shape->axis[i], reach);
}

double grid_shape_boxes_probed(const GridShape *shape) {
    double boxes = 1;
    for (size_t i = 0; i < shape->axes; i++)
        boxes *= 1 + 2.0 * shape->axis[i].reach / BOX_SPAN;
    return boxes;
}

double grid_shape_most_reach(const GridShape *shape) {
    double reach = INFINITY;
    for (size_t i = 0; i < shape->axes; i++)
        reach = min_real(reach, BOX_SPAN / 2.09 / shape->axis[i].scale);
    return reach;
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
    set_axis_reach(&axis, reach);
    return axis;
}

typedef struct Seen {
    uint32_t hash, item;
} Seen;

/* What the sample shows of boxes of one side. */
typedef struct Trial {
    GridShape shape;
    size_t collisions; /* points that share a box with an earlier one */
    size_t far;        /* those of them whose slots are over a quarter of the set apart */
} Trial;

typedef struct Choice {
    const Space *space;
    Team *team;
    Sample sample;
    size_t count, span;
    double reach;
    size_t at_once; /* trials that run side by side */
    Trial trials[MOST_TRIALS];
    size_t enough; /* collisions, at which a trial stops */
    Seen *seen;    /* a table for each */
    size_t seen_size;
    Column columns[MAX_DIM];
    size_t axes;
} Choice;

static GridShape make_shape(const Choice *choice, double ratio) {
    GridShape shape = {.axes = choice->axes};
    for (size_t i = 0; i < shape.axes; i++)
        shape.axis[i] =
            make_axis(choice->space, choice->columns[i], choice->reach, ratio * choice->reach);
    return shape;
}

static void count_collisions(const Choice *choice, Trial *trial, Seen *seen) {
    const Sample *sample = &choice->sample;
    const GridShape *shape = &trial->shape;
    memset(seen, 0, choice->seen_size * sizeof *seen);
    size_t collisions = 0;
    size_t far = 0;
    /* In strides, so that stopping early still sees all of the set. */
    for (uint32_t first = 0; first < STRIDE && collisions < choice->enough; first++)
        for (uint32_t i = first; i < sample->count; i += STRIDE) {
            uint64_t hash = 0;
            for (const GridAxis *axis = shape->axis; axis < shape->axis + shape->axes; axis++)
                hash +=
                    box_hash(axis, grid_position(axis, point_at(&sample->points, i)[axis->column]));
            hash = mix_bits(hash);
            /* A box that finds its cell taken by another evicts it: a small undercount. */
            Seen *cell = &seen[scale_hash(hash, choice->seen_size)];
            Seen own = {(uint32_t)hash | 1, sample->items.items[i]};
            if (cell->hash == own.hash) {
                collisions++;
                far += 4 * (max_size(own.item, cell->item) - min_size(own.item, cell->item)) >
                       choice->span;
            }
            *cell = own;
        }
    trial->collisions = collisions;
    trial->far = far;
}

static void trial_range(void *job, size_t begin, size_t end) {
    Choice *choice = job;
    for (size_t i = begin; i < end; i++)
        count_collisions(choice, &choice->trials[i], choice->seen + i * choice->seen_size);
}

/* The trial for ratio number `index` of those `step` apart from `first`. Call it with each index in
 * turn: it runs the next few with the first that is asked for. */
static const Trial *run_trial(Choice *choice, size_t first, ptrdiff_t step, size_t index) {
    if (index % choice->at_once == 0) {
        size_t count = 0;
        for (size_t r = first + (size_t)step * index; count < choice->at_once && r < LENGTH(RATIOS);
             r += (size_t)step)
            choice->trials[count++].shape = make_shape(choice, RATIOS[r]);
        parallel_for(choice->team, count, 1, trial_range, choice);
    }
    return &choice->trials[index % choice->at_once];
}

/* The share of close pairs whose ends came at unrelated times. Only those grow as the square of the
 * set: a walk, or a file in spatial order, adds points in new places. */
static double mixing_of(Choice *choice) {
    choice->enough = 200;
    const Trial *trial = run_trial(choice, 6, -2, 0);
    for (size_t i = 1; trial->collisions < 100 && i < 4; i++)
        trial = run_trial(choice, 6, -2, i);
    return trial->collisions < 10
               ? 1
               : min_real(1, (double)trial->far / (0.45 * (double)trial->collisions));
}

/* Costs are in probes for one point. `mates` is the expected number of others in its box. */
static double cost_of(const GridShape *shape, double mates) {

    double false_share = 1;
    for (size_t i = 0; i < shape->axes; i++) {
        double window = 2.0 * (double)shape->axis[i].reach / BOX_SPAN;

        false_share *= window + ldexp(1, 1 - (int)tag_field_bits(shape->axes));
    }
    return grid_shape_boxes_probed(shape) * (1 + 0.2 * mates) + 0.4 * mates * mates +
           (20 + 6 * mates) * false_share;
}

/* Chooses for the set as it will be halfway through the expected. Returns whether boxes smaller
 * than today's reach allows would suit that better. */
static bool choose_side(Choice *choice, Growth expected, double mixing, GridShape *best) {
    double growth = (1 + expected.points) / 2;
    double density = 1 + (growth - 1) * mixing;
    double shrinking =
        min_real(1, pow((1 + expected.pairs) / 2 / (growth * density), 1 / (double)choice->axes));
    size_t sampled = choice->sample.count;
    double mates_per_collision =
        2.4 * density * (double)choice->count / (double)(sampled * sampled);
    double least = 40 + 25 * (double)choice->space->dim; /* what the k-d tree costs */
    size_t chosen = LENGTH(RATIOS);
    const double most_mates = 8;
    choice->enough = min_size((size_t)(most_mates / mates_per_collision) + 1, sampled / 2);
    best->axes = 0;
    for (size_t r = 0; r < LENGTH(RATIOS); r++) {
        GridShape shape = make_shape(choice, RATIOS[r]);
        GridShape later = shape;
        grid_shape_set_reach(&later, shrinking * choice->reach);
        if (cost_of(&later, 0) >= least)
            break;
        size_t collisions = run_trial(choice, 0, 1, r)->collisions;
        double cost = cost_of(&later, (double)collisions * mates_per_collision);
        if (collisions < choice->enough && cost < least) {
            least = cost;
            chosen = r;
            *best = shape;
        }
    }
    return chosen + 1 >= LENGTH(RATIOS);
}

bool grid_shape_choose(Context *context, const Points *points, Selection selection, double reach,
                       Growth *expected, GridShape *shape) {
    shape->axes = 0;
    if (!isfinite(reach) || selection.count < 2 * (size_t)MEDIAN_SAMPLE)
        return true;
    Choice choice = {.space = &context->space,
                     .team = &context->team,
                     .count = selection.count,
                     .span = selection.span,
                     .reach = reach};
    Sample *sample = &choice.sample;
    bool ok = sample_points(context, points, selection,
                            7 * sqrt((double)selection.count * (1 + expected->points) / 2), sample);
    choice.at_once = runs_in_parallel(choice.team, sample->count, GRAIN_CHEAP)
                         ? min_size((size_t)context->team.threads, MOST_TRIALS)
                         : 1;
    choice.seen_size = 3 * sample->count;
    ok = ok && RESERVE(choice.seen, choice.at_once * choice.seen_size);
    if (ok && sample->count >= MEDIAN_SAMPLE &&
        (choice.axes = choose_columns(choice.space, sample, reach, choice.columns))) {
        double mixing = expected->points > 1 ? mixing_of(&choice) : 0;
        while (choose_side(&choice, *expected, mixing, shape) && expected->points > 3)
            *expected =
                (Growth){max_real(expected->points / 4, 2), max_real(expected->pairs / 4, 1)};
    }
    array_free(choice.seen);
    sample_free(sample);
    return ok;
}
