#include "tuned/tiles.h"

#include "base/sort.h"
#include "index/sample.h"
#include "tuned/tiles_kernel.h"

#include <math.h>
#include <string.h>

enum { SAMPLE = 400, PANEL = 4 * LANES, EXACT_NANOSECONDS = 50 };

/* Why no pair is lost. With u = 2^-24 and h axes, rounding the coordinates moves a squared distance
 * by under 5u (|x|^2 + |y|^2), and summing it by under 2(h + 4)u times the same. So norms are
 * lowered by this share of themselves. Coordinates below TINY become zero, which spares the
 * processor subnormal numbers and moves a squared distance by less than FLOOR. */
static double norm_error(size_t axes) {
    return (double)(axes + 10) * 0x1p-23;
}
static const double TINY = 0x1p-40, FLOOR = 0x1p-30;

static double scaled_key(const TilePlan *plan, double key) {
    double distance = min_real(sqrt(key) * plan->scale, 100);
    return distance * distance * (1 + 0x1p-20) + FLOOR;
}

static double scaled(const TilePlan *plan, const double *point, size_t axis) {
    return (point[axis] - plan->centre[axis]) * plan->scale;
}

/* The sorted axes go last, since the pairs that are looked at are close on them anyway. */
static void order_axes(const Sample *sample, TilePlan *plan) {
    size_t dim = sample->points.dim;
    Keyed spreads[MAX_DIM];
    for (size_t axis = 0; axis < dim; axis++) {
        double sum = 0;
        double spread = 0;
        for (uint32_t i = 0; i < sample->count; i++)
            sum += point_at(&sample->points, i)[axis];
        plan->centre[axis] = sum / (double)sample->count;
        for (uint32_t i = 0; i < sample->count; i++)
            spread += fabs(point_at(&sample->points, i)[axis] - plan->centre[axis]);
        spreads[axis] = (Keyed){-spread, (uint32_t)axis};
    }
    insertion_sort(spreads, dim);
    for (size_t i = 0; i < dim; i++)
        plan->order[i] = spreads[(i + 2) % dim].item;
    plan->sorted_axes[0] = spreads[0].item;
    plan->sorted_axes[1] = spreads[1].item;
    plan->aspect = spreads[0].key < 0 ? spreads[1].key / spreads[0].key : 0;
}

typedef struct Strip {
    double low, high; /* across it */
} Strip;

typedef struct Tiles {
    Context *context;
    const Points *points;
    const List *sites;
    const TilePlan *plan;
    Collector *collector;
    Keyed *sorted;
    float *rows, *blocks;
    size_t panels;
    Strip *strips;
    size_t strip_size; /* in points: a multiple of PANEL */
    bool failed;
    uint64_t widest; /* the bits of the greatest centred coordinate */
} Tiles;

static void measure_range(void *job, size_t begin, size_t end) {
    Tiles *tiles = job;
    double widest = 0;
    for (size_t i = begin; i < end; i++)
        for (size_t axis = 0; axis < tiles->points->dim; axis++)
            widest = max_real(widest, fabs(point_at(tiles->points, tiles->sites->items[i])[axis] -
                                           tiles->plan->centre[axis]));
    uint64_t bits;
    memcpy(&bits, &widest, sizeof bits);
    atomic_raise(&tiles->widest, bits);
}

/* Each further axis costs the same, and rules out fewer of the pairs that are left. */
static void choose_axes(const Context *context, const Sample *sample, size_t count, double limit,
                        TilePlan *plan) {
    size_t dim = sample->points.dim;
    double left[MAX_DIM + 1] = {0};
    double most = scaled_key(plan, limit);
    for (uint32_t i = 0; i < sample->count; i++) {
        const double *x = point_at(&sample->points, i);
        double slack = 0;
        for (size_t axis = 0; axis < dim; axis++)
            slack += 4 * norm_error(dim) * scaled(plan, x, axis) * scaled(plan, x, axis);
        for (const double *y = sample->coords; y < x; y += dim) {
            double gap = (x[plan->sorted_axes[0]] - y[plan->sorted_axes[0]]) * plan->scale;
            double along = (x[plan->sorted_axes[1]] - y[plan->sorted_axes[1]]) * plan->scale;
            double sum = gap * gap + along * along <= most ? 0 : INFINITY;
            for (size_t used = 0; used <= dim && sum <= most + slack; used++) {
                left[used]++;
                gap = (x[plan->order[used % dim]] - y[plan->order[used % dim]]) * plan->scale;
                sum += gap * gap;
            }
        }
    }
    double pairs_a_sampled_pair =
        (double)count * (double)count / ((double)sample->count * (double)sample->count);
    double each = ISA_PICK(context->isa, tile_kernels)->nanoseconds;
    for (size_t axes = 1; axes <= dim; axes++) {
        double cost = pairs_a_sampled_pair * ((left[0] + 1) * (double)(axes + 2) * each +
                                              left[axes] * (double)(EXACT_NANOSECONDS + dim));
        if (cost < plan->nanoseconds) {
            plan->nanoseconds = cost;
            plan->axes = axes;
        }
    }
}

bool tiles_plan(Context *context, const Points *points, const List *sites, double limit,
                TilePlan *plan) {
    Sample sample;
    ASSERT(points->dim > 1);
    plan->nanoseconds = INFINITY;
    bool ok = sample_points(context, points, select_list(sites->items, sites->count),
                            min_real(SAMPLE, (double)sites->count / 8), &sample);
    if (ok && sample.count > 1) {
        order_axes(&sample, plan);
        Tiles tiles = {.context = context, .points = points, .sites = sites, .plan = plan};
        parallel_for(&context->team, sites->count, GRAIN_PROBE, measure_range, &tiles);
        double widest;
        memcpy(&widest, &tiles.widest, sizeof widest);
        plan->scale = 1 / widest; /* sites differ, so it is not 0 */
        choose_axes(context, &sample, sites->count, limit, plan);
    }
    sample_free(&sample);
    return ok;
}

/* Past the last site come points that are far from everything. */
static void fill_range(void *job, size_t begin, size_t end) {
    const Tiles *tiles = job;
    const TilePlan *plan = tiles->plan;
    size_t axes = plan->axes;
    for (size_t i = begin * PANEL; i < end * PANEL; i++) {
        float *row = tiles->rows + i * (axes + 1);
        float *lane = tiles->blocks + i / LANES * LANES * (axes + 1) + i % LANES;
        double norm = i < tiles->sites->count ? 0 : 1e30;
        for (size_t k = 0; i < tiles->sites->count && k < axes; k++) {
            double value =
                scaled(plan, point_at(tiles->points, tiles->sites->items[i]), plan->order[k]);
            float rounded = fabs(value) < TINY ? 0 : (float)value;
            row[k] = -2 * rounded;
            lane[k * LANES] = rounded;
            norm += (double)rounded * rounded;
        }
        row[axes] = lane[axes * LANES] = (float)(norm * (1 - norm_error(axes)));
    }
}

/* Compares the panel at `first` with the points of [begin, end) that are within `reach` of it along
 * their strip. */
static void search_strip(const Tiles *tiles, size_t first, size_t begin, size_t end, double reach,
                         Pair *threshold) {
    Context *context = tiles->context;
    const TileKernels *kernels = ISA_PICK(context->isa, tile_kernels);
    const Keyed *sorted = tiles->sorted;
    size_t stride = tiles->plan->axes + 1;
    double last = sorted[min_size(first + PANEL, tiles->sites->count) - 1].key;
    uint16_t pairs[PANEL * LANES];
    for (size_t block = begin; block < end && sorted[block].key - last <= reach; block += LANES) {
        if (sorted[first].key - sorted[min_size(block + LANES, end) - 1].key > reach)
            continue;
        size_t found =
            kernels->scan(tiles->rows + first * stride, PANEL, tiles->blocks + block * stride,
                          stride - 1, (float)scaled_key(tiles->plan, threshold->key), pairs);
        for (size_t i = 0; i < found; i++) {
            size_t row = first + pairs[i] / LANES;
            size_t column = block + pairs[i] % LANES;
            if (row < column)
                collector_offer(tiles->collector, threshold,
                                (Match){pair_at(&context->space, tiles->points, sorted[row].item,
                                                sorted[column].item),
                                        sorted[row].item, sorted[column].item});
        }
    }
}

static void search_panel(const Tiles *tiles, size_t first, Pair *threshold) {
    size_t size = tiles->strip_size;
    size_t count = tiles->sites->count;
    for (size_t strip = first / size; strip * size < count; strip++) {
        double reach = space_reach(&tiles->context->space, threshold->key) * (1 + 1e-9);
        double gap = max_real(tiles->strips[strip].low - tiles->strips[first / size].high, 0);
        if (gap > reach)
            return;
        search_strip(tiles, first, max_size(first, strip * size),
                     min_size(strip * size + size, count), sqrt(reach - gap) * sqrt(reach + gap),
                     threshold);
    }
}

static void sort_strips(void *job, size_t begin, size_t end) {
    Tiles *tiles = job;
    for (size_t strip = begin; strip < end; strip++) {
        size_t first = strip * tiles->strip_size;
        size_t count = min_size(tiles->strip_size, tiles->sites->count - first);
        Keyed *sorted = tiles->sorted + first;
        tiles->strips[strip] = (Strip){sorted[0].key, sorted[count - 1].key};
        if (!parallel_sort(&(Team){.threads = 1}, tiles->sites->items + first, count,
                           tiles->points->coords + tiles->plan->sorted_axes[1], tiles->points->dim,
                           sorted))
            ATOMIC_STORE(&tiles->failed, true);
    }
}

static void search_range(void *job, size_t begin, size_t end) {
    const Tiles *tiles = job;
    for (size_t turn = begin; turn < end && monitor_tick(&tiles->context->monitor, PANEL); turn++) {
        /* Long and short panels alternate, so that equal ranges are equal work. */
        Pair threshold = collector_threshold(tiles->collector);
        search_panel(tiles, (turn % 2 ? tiles->panels - 1 - turn / 2 : turn / 2) * PANEL,
                     &threshold);
    }
}

bool tiles_search(Context *context, const Points *points, List *sites, const TilePlan *plan,
                  Collector *collector) {
    Tiles tiles = {.context = context,
                   .points = points,
                   .sites = sites,
                   .plan = plan,
                   .collector = collector,
                   .panels = (sites->count + PANEL - 1) / PANEL};
    size_t floats = tiles.panels * PANEL * (plan->axes + 1);
    /* Panels are then about square on the two axes. */
    tiles.strip_size = PANEL * (1 + (size_t)sqrt((double)tiles.panels * plan->aspect));
    size_t strips = (sites->count + tiles.strip_size - 1) / tiles.strip_size;
    bool ok = RESERVE(tiles.sorted, sites->count) && RESERVE(tiles.rows, floats) &&
              RESERVE(tiles.blocks, floats) && RESERVE(tiles.strips, strips) &&
              parallel_sort(&context->team, sites->items, sites->count,
                            points->coords + plan->sorted_axes[0], points->dim, tiles.sorted);
    if (ok)
        parallel_for(&context->team, strips, 1, sort_strips, &tiles);
    if ((ok = ok && !tiles.failed)) {
        parallel_for(&context->team, tiles.panels, 4, fill_range, &tiles);
        monitor_stage(&context->monitor, "searching", sites->count);
        parallel_for(&context->team, tiles.panels, 1, search_range, &tiles);
        collector_sort_in_parallel(&context->team, collector);
    }
    array_free(tiles.sorted);
    array_free(tiles.strips);
    array_free(tiles.rows);
    array_free(tiles.blocks);
    return ok && !is_cancelled(&context->monitor);
}
