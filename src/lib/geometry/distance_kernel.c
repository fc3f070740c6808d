#include "geometry/distance_kernel.h"

#include "geometry/vector.h"

/* Vectors worked on together, to hide the latency of the sum. */
enum { CHAINS = 4, CHAIN_LANES = CHAINS * VECTOR_WIDTH, AXES_BETWEEN_EXITS = 16 };

/* The three norms of some gaps. Those that a kernel's norm does not need are optimised away. */
typedef struct Totals {
    Vector sum, squares, widest;
} Totals;

/* Adding to -0 changes nothing, so the compiler leaves that addition out. */
SPECIALISED Totals no_gaps(void) {
    return (Totals){vector_all(-0.0), vector_all(-0.0), vector_all(0.0)};
}

SPECIALISED Totals add_gap(Totals totals, Vector gap) {
    return (Totals){totals.sum + gap, totals.squares + gap * gap, vector_max(totals.widest, gap)};
}

SPECIALISED Vector key_of(Norm norm, const Space *space, Totals totals) {
    if (norm != NORM_POWER)
        return norm == NORM_L2 ? totals.squares : norm == NORM_L1 ? totals.sum : totals.widest;
    Vector by_sums = vector_max(totals.sum * vector_all(space->l1_share),
                                vector_sqrt(totals.squares) * vector_all(space->l2_share));
    return vector_max(totals.widest, by_sums) * vector_all(1 - 1e-12);
}

SPECIALISED Vector seam_gap(Vector x, Vector low, Vector high, Vector half) {
    return (half - vector_max(x, high)) + (vector_min(x, low) + half);
}

SPECIALISED uint32_t chain_near_point(Norm norm, bool periodic, size_t dim, const Space *space,
                                      const double *lanes, const double *point, double bound,
                                      double *keys) {
    Totals totals[CHAINS];
    for (size_t c = 0; c < CHAINS; c++)
        totals[c] = no_gaps();
    uint32_t near = 1;
    for (size_t axis = 0; axis < dim && near;) {
        for (size_t stop = min_size(axis + AXES_BETWEEN_EXITS, dim); axis < stop; axis++) {
            Vector y = vector_all(point[axis]);
            for (size_t c = 0; c < CHAINS; c++) {
                Vector x = vector_load(lanes + axis * LANES + c * VECTOR_WIDTH);
                Vector gap = x - y;
                if (norm != NORM_L2 || periodic)
                    gap = vector_abs(gap);
                if (periodic)
                    gap = vector_min(gap, seam_gap(x, y, y, vector_all(space->half[axis])));
                totals[c] = add_gap(totals[c], gap);
            }
        }
        near = 0;
        for (size_t c = 0; c < CHAINS; c++)
            near |= vector_at_most(key_of(norm, space, totals[c]), vector_all(bound))
                    << c * VECTOR_WIDTH;
    }
    if (near || dim <= 3)
        for (size_t c = 0; c < CHAINS; c++)
            vector_store(keys + c * VECTOR_WIDTH, key_of(norm, space, totals[c]));
    return near;
}

SPECIALISED uint32_t lanes_near_point(Norm norm, bool periodic, size_t dim, const Space *space,
                                      const double *lanes, size_t count, const double *point,
                                      double bound, double *keys) {
    uint32_t near = 0;
    size_t end = (int)CHAIN_LANES == LANES ? LANES : count; /* one chain then needs no loop */
    for (size_t at = 0; at < end; at += CHAIN_LANES)
        near |= chain_near_point(norm, periodic, dim, space, lanes + at, point, bound, keys + at)
                << at;
    return near & first_lanes(count);
}

SPECIALISED uint32_t keep_nearest(const double *keys, uint32_t near) {
    Vector least = vector_all(INFINITY);
    for (unsigned at = 0; at < LANES; at += VECTOR_WIDTH)
        least = vector_min(least, vector_pick(near >> at, vector_load(keys + at), least));
    least = vector_all(vector_least(least));
    uint32_t nearest = 0;
    for (unsigned at = 0; at < LANES; at += VECTOR_WIDTH)
        nearest |= vector_at_most(vector_load(keys + at), least) << at;
    return near & nearest;
}

SPECIALISED uint32_t lanes_near_points(Norm norm, bool periodic, size_t dim, const Space *space,
                                       LaneScan *scan, uint32_t active) {
    /* Storing a vector may change any memory for all the compiler knows, so these are copied. */
    const double *lanes = scan->lanes;
    const double *const *queries = scan->queries;
    const double *bounds = scan->bounds;
    size_t count = scan->count;
    uint32_t found = 0;
    for (; active; active &= active - 1) {
        unsigned query = lowest_bit(active);
        uint32_t near = lanes_near_point(norm, periodic, dim, space, lanes, count, queries[query],
                                         bounds[query], scan->keys[query]);
        scan->near[query] = near;
        found |= (uint32_t)(near != 0) << query;
    }
    for (active = scan->tags ? found : 0; active; active &= active - 1) {
        unsigned query = lowest_bit(active);
        uint32_t near = scan->near[query];
        for (unsigned at = 0; at < LANES; at += VECTOR_WIDTH)
            near &= ~(vector_tags_equal(scan->tags + at, scan->query_tags[query]) << at);
        scan->near[query] = near;
        found ^= (uint32_t)!near << query;
    }
    for (active = scan->only_nearest ? found : 0; active; active &= active - 1)
        scan->near[lowest_bit(active)] =
            keep_nearest(scan->keys[lowest_bit(active)], scan->near[lowest_bit(active)]);
    return found;
}

SPECIALISED uint32_t lanes_near_box(Norm norm, bool periodic, size_t dim, const Space *space,
                                    const double *lanes, uint32_t active, const double *box,
                                    const double *bounds) {
    uint32_t near = 0;
    /* In few dimensions, testing every lane costs less than finding those that are active. */
    bool tests_all = dim <= 3 && VECTOR_WIDTH == 8 && active >> VECTOR_WIDTH;
    for (uint32_t left = tests_all ? UINT32_MAX : active; left;) {
        unsigned at = lowest_bit(left) / VECTOR_WIDTH * VECTOR_WIDTH;
        left &= ~(first_lanes(VECTOR_WIDTH) << at);
        Totals totals = no_gaps();
        for (size_t axis = 0; axis < dim; axis++) {
            Vector x = vector_load(lanes + axis * LANES + at);
            Vector low = vector_all(box[axis]);
            Vector high = vector_all(box[space->width + axis]);
            Vector gap = vector_max(vector_max(low - x, x - high), vector_all(0.0));
            if (periodic)
                gap = vector_min(gap, seam_gap(x, low, high, vector_all(space->half[axis])));
            totals = add_gap(totals, gap);
        }
        near |= vector_at_most(key_of(norm, space, totals), vector_load(bounds + at)) << at;
    }
    return near & active;
}

/* Calls `kernel` with the norm and the periodicity of `space` as constants, and with its dimension
 * too in the usual cases. */
#define FOR_NORM(kernel, periodic, space, ...)                                                     \
    ((space)->norm == NORM_L2                                                                      \
         ? ((space)->dim == 3   ? kernel(NORM_L2, periodic, 3, space, __VA_ARGS__)                 \
            : (space)->dim == 2 ? kernel(NORM_L2, periodic, 2, space, __VA_ARGS__)                 \
                                : kernel(NORM_L2, periodic, (space)->dim, space, __VA_ARGS__))     \
     : (space)->norm == NORM_L1  ? kernel(NORM_L1, periodic, (space)->dim, space, __VA_ARGS__)     \
     : (space)->norm == NORM_MAX ? kernel(NORM_MAX, periodic, (space)->dim, space, __VA_ARGS__)    \
                                 : kernel(NORM_POWER, periodic, (space)->dim, space, __VA_ARGS__))
#define FOR_SPACE(kernel, wraps, space, ...)                                                       \
    ((wraps) ? FOR_NORM(kernel, true, space, __VA_ARGS__)                                          \
             : FOR_NORM(kernel, false, space, __VA_ARGS__))

static uint32_t near_point(const Space *space, const double *lanes, size_t count,
                           const double *point, double bound, double *keys) {
    return FOR_SPACE(lanes_near_point, space->periodic, space, lanes, count, point, bound, keys);
}

static uint32_t near_points(const Space *space, LaneScan *scan, uint32_t active) {
    return FOR_SPACE(lanes_near_points, scan->wraps, space, scan, active);
}

static uint32_t near_box(const Space *space, const double *lanes, uint32_t active,
                         const double *box, const double *bounds, bool wraps) {
    return FOR_SPACE(lanes_near_box, wraps, space, lanes, active, box, bounds);
}

static bool copy_in_range(const double *from, size_t count, double *to) {
    uint32_t good = first_lanes(VECTOR_WIDTH);
    size_t i = 0;
    for (; i + VECTOR_WIDTH <= count; i += VECTOR_WIDTH) {
        Vector x = vector_load(from + i);
        Vector magnitude = vector_abs(x);
        good &= vector_at_most(magnitude, vector_all(MAX_MAGNITUDE)) &
                (vector_at_most(vector_all(MIN_MAGNITUDE), magnitude) |
                 vector_at_most(magnitude, vector_all(0.0)));
        if (to)
            vector_store(to + i, x + vector_all(0.0));
    }
    bool all_good = good == first_lanes(VECTOR_WIDTH);
    for (; i < count; i++) {
        all_good &= coordinate_in_range(from[i]);
        if (to)
            to[i] = from[i] + 0.0;
    }
    return all_good;
}

const DistanceKernels KERNEL_TABLE(distance_kernels) = {near_point, near_points, near_box,
                                                        copy_in_range};
