/* Blelloch and Maggs's divide and conquer: split at the median, solve both halves side by side,
 * then sort the central slab along another axis and sweep it. It uses neither grid nor tree, which
 * is why --verify relies on it. */
#include "base/sort.h"
#include "index/blocks.h"
#include "paper/paper.h"

enum { BASE_CASE = 2 * LANES, FORK_FROM = 2048, MEDIAN_SAMPLE = 31 };

typedef struct Problem {
    Context *context;
    const Points *points;
    Collector *collector;
    bool failed;
} Problem;

typedef struct Extent {
    double low, high;
} Extent;

typedef struct Cut {
    Problem *problem;
    uint32_t *sites;
    size_t count, left;
    size_t axis, sweep_axis;
    double median; /* sites below it are on the left */
    double reach;
    Extent *extents[2]; /* of each side, on each axis */
} Cut;

static double coordinate(const Cut *cut, uint32_t site, size_t axis) {
    return point_at(cut->problem->points, site)[axis];
}

static void compare_all(const Problem *problem, const uint32_t *sites, size_t count) {
    double lanes[BASE_CASE * MAX_DIM];
    PointBlocks run = {&problem->context->space, problem->points, select_list(sites, count), lanes};
    blocks_fill(&run, 0, (count + LANES - 1) / LANES);
    Pair threshold = collector_threshold(problem->collector);
    for (size_t i = 1; i < count; i++)
        for (size_t block = 0; block * LANES < i; block++)
            blocks_offer(&run, block, i, sites[i], false, problem->collector, &threshold);
}

/* The widest axis splits and the next is swept; a fixed axis would be quadratic on a plane. */
static void choose_cut(Cut *cut) {
    Keyed sampled[MEDIAN_SAMPLE];
    size_t stride = cut->count / MEDIAN_SAMPLE;
    Random random = {cut->count + cut->sites[0]};
    for (size_t i = 0; i < MEDIAN_SAMPLE; i++)
        sampled[i].item = cut->sites[i * stride + random_below(&random, stride)];
    double widths[2] = {-1, -1};
    for (size_t axis = 0; axis < cut->problem->points->dim; axis++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (size_t i = 0; i < MEDIAN_SAMPLE; i++) {
            low = min_real(low, coordinate(cut, sampled[i].item, axis));
            high = max_real(high, coordinate(cut, sampled[i].item, axis));
        }
        if (high - low > widths[0]) {
            cut->sweep_axis = cut->axis;
            widths[1] = widths[0];
            cut->axis = axis;
            widths[0] = high - low;
        } else if (high - low > widths[1]) {
            cut->sweep_axis = axis;
            widths[1] = high - low;
        }
    }
    for (size_t i = 0; i < MEDIAN_SAMPLE; i++)
        sampled[i].key = coordinate(cut, sampled[i].item, cut->axis);
    cut->median = median_above_least(sampled, MEDIAN_SAMPLE);
}

/* On a periodic axis the halves meet at the seam too. */
static bool is_near_cut(const Cut *cut, double value) {
    return fabs(value - cut->median) <= cut->reach ||
           cut->problem->context->space.half[cut->axis] - fabs(value) <= cut->reach;
}

static bool in_slab(void *job, uint32_t site) {
    const Cut *cut = job;
    return is_near_cut(cut, coordinate(cut, site, cut->axis));
}

typedef struct Slab {
    const Cut *cut;
    List sites[2];
    Keyed *sorted[2];
    PointBlocks right;
} Slab;

static void sweep_window(const Slab *slab, uint32_t site, double from, double to, Pair *threshold) {
    size_t count = slab->sites[1].count;
    for (size_t block = keyed_lower_bound(slab->sorted[1], count, from) / LANES;
         block * LANES < count && slab->sorted[1][block * LANES].key <= to; block++)
        blocks_offer(&slab->right, block, count, site, false, slab->cut->problem->collector,
                     threshold);
}

static void sweep_range(void *job, size_t begin, size_t end) {
    const Slab *slab = job;
    const Space *space = slab->right.space;
    double half = space->half[slab->cut->sweep_axis];
    Pair threshold = collector_threshold(slab->cut->problem->collector);
    for (const Keyed *left = slab->sorted[0] + begin; left < slab->sorted[0] + end; left++) {
        if (left->item % 64 == 0 && !monitor_tick(&slab->cut->problem->context->monitor, 0))
            return;
        double reach = space_reach(space, threshold.key);
        sweep_window(slab, left->item, left->key - reach, left->key + reach, &threshold);
        if (isfinite(half) && half - left->key <= reach)
            sweep_window(slab, left->item, -half, -half + reach, &threshold);
        if (isfinite(half) && left->key + half <= reach)
            sweep_window(slab, left->item, half - reach, half, &threshold);
    }
}

static bool sort_slab_side(Slab *slab, size_t side) {
    const Cut *cut = slab->cut;
    List *sites = &slab->sites[side];
    return RESERVE(slab->sorted[side], sites->count) &&
           parallel_sort(&cut->problem->context->team, sites->items, sites->count,
                         cut->problem->points->coords + cut->sweep_axis, cut->problem->points->dim,
                         slab->sorted[side]);
}

static bool merge_boundary(Cut *cut) {
    Problem *problem = cut->problem;
    Team *team = &problem->context->team;
    const Space *space = &problem->context->space;
    cut->reach = space_reach(space, collector_threshold(problem->collector).key);
    for (size_t side = 0; side < 2; side++) /* in few dimensions, most slabs have an empty side */
        if (!is_near_cut(cut, cut->extents[side][cut->axis].low) &&
            !is_near_cut(cut, cut->extents[side][cut->axis].high))
            return true;
    Slab slab = {.cut = cut};
    bool ok = list_filter(team, &slab.sites[0], cut->sites, cut->left, in_slab, cut) &&
              list_filter(team, &slab.sites[1], cut->sites + cut->left, cut->count - cut->left,
                          in_slab, cut);
    size_t right = slab.sites[1].count;
    if (ok && slab.sites[0].count && right) {
        slab.right =
            (PointBlocks){space, problem->points, select_list(slab.sites[1].items, right), NULL};
        ok = sort_slab_side(&slab, 0) && sort_slab_side(&slab, 1) &&
             RESERVE(slab.right.lanes, blocks_doubles(right, space->dim));
        if (ok) {
            parallel_for(team, (right + LANES - 1) / LANES, GRAIN_SEARCH, blocks_fill, &slab.right);
            parallel_for(team, slab.sites[0].count, GRAIN_PROBE, sweep_range, &slab);
        }
    }
    for (size_t side = 0; side < 2; side++) {
        list_free(&slab.sites[side]);
        array_free(slab.sorted[side]);
    }
    array_free(slab.right.lanes);
    return ok;
}

static void measure(const Points *points, const uint32_t *sites, size_t count, Extent *extents) {
    for (size_t axis = 0; axis < points->dim; axis++) {
        Extent extent = {INFINITY, -INFINITY};
        for (size_t i = 0; i < count; i++)
            extent = (Extent){min_real(extent.low, point_at(points, sites[i])[axis]),
                              max_real(extent.high, point_at(points, sites[i])[axis])};
        extents[axis] = extent;
    }
}

static void solve(Problem *problem, uint32_t *sites, size_t count, Extent *extents);

static void solve_halves(void *job, size_t begin, size_t end) {
    const Cut *cut = job;
    if (begin == 0)
        solve(cut->problem, cut->sites, cut->left, cut->extents[0]);
    if (end == 2)
        solve(cut->problem, cut->sites + cut->left, cut->count - cut->left, cut->extents[1]);
}

static void solve(Problem *problem, uint32_t *sites, size_t count, Extent *extents) {
    if (count <= BASE_CASE) {
        compare_all(problem, sites, count);
        measure(problem->points, sites, count, extents);
        (void)monitor_tick(&problem->context->monitor, count);
        return;
    }
    Team *team = &problem->context->team;
    Extent right[MAX_DIM];
    Cut cut = {.problem = problem, .sites = sites, .count = count, .extents = {extents, right}};
    choose_cut(&cut);
    Plane plane = {problem->points->coords + cut.axis, problem->points->dim, cut.median};
    bool ok = !is_cancelled(&problem->context->monitor) &&
              parallel_partition(team, sites, count, plane, &cut.left);
    if (ok)
        parallel_both(team, runs_in_parallel(team, count, FORK_FROM / 2), solve_halves, &cut);
    if (!ok || ATOMIC_LOAD(&problem->failed) || !merge_boundary(&cut)) {
        ATOMIC_STORE(&problem->failed, true);
        return;
    }
    for (size_t axis = 0; axis < problem->points->dim; axis++)
        extents[axis] = (Extent){min_real(extents[axis].low, right[axis].low),
                                 max_real(extents[axis].high, right[axis].high)};
}

bool divide_and_conquer(Context *context, const Points *points, List *sites, Collector *collector) {
    Problem problem = {context, points, collector, false};
    Extent extents[MAX_DIM];
    monitor_stage(&context->monitor, "searching", sites->count);
    solve(&problem, sites->items, sites->count, extents);
    collector_sort(collector);
    return !problem.failed && !is_cancelled(&context->monitor);
}
