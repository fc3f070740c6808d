#include "region/regions.h"

#include "base/array.h"
#include "base/sort.h"

#include <string.h>

enum { ENOUGH_FOR_HALO = 1 << 13 };

typedef struct Cutting {
    Regions *regions;
    size_t dim, width;
    const double *sample;
    Keyed *sorted;
    Team team;
} Cutting;

static bool sort_along(Cutting *cutting, uint32_t *items, size_t count, size_t axis) {
    return parallel_sort(&cutting->team, items, count, cutting->sample + axis, cutting->width,
                         cutting->sorted);
}

/* The place nearest `wanted` where the sorted keys change. */
static size_t nearest_step(const Keyed *sorted, size_t count, size_t wanted) {
    size_t low = keyed_lower_bound(sorted, count, sorted[wanted].key);
    size_t high = keyed_lower_bound(sorted, count, nextafter(sorted[wanted].key, INFINITY));
    return wanted - low <= high - wanted ? low : high;
}

static bool cut_ranks(Cutting *cutting, size_t first, size_t last, uint32_t *items, size_t count) {
    if (last - first < 2 || !count)
        return true;
    size_t middle = (first + last) / 2;
    size_t wanted = count * (middle - first) / (last - first);
    const Keyed *sorted = cutting->sorted;
    Cut *cut = &cutting->regions->cuts[middle];
    /* The axis on which the points beside the cut are sparsest needs the fewest copies. */
    double best = -1;
    for (size_t axis = 0; axis < cutting->dim; axis++) {
        if (!sort_along(cutting, items, count, axis))
            return false;
        size_t step = nearest_step(sorted, count, wanted);
        double miss = fabs((double)step - (double)wanted) / (double)count;
        double width = sorted[min_size(wanted + count / 16, count - 1)].key -
                       sorted[wanted - min_size(wanted, count / 16)].key;
        if (width * exp(-40 * miss) > best) {
            best = width * exp(-40 * miss);
            cut->axis = axis;
        }
    }
    if (!sort_along(cutting, items, count, cut->axis))
        return false;
    size_t step = nearest_step(sorted, count, wanted);
    cut->at = !step           ? -INFINITY
              : step == count ? INFINITY
                              : sorted[step - 1].key / 2 + sorted[step].key / 2;
    return cut_ranks(cutting, first, middle, items, step) &&
           cut_ranks(cutting, middle, last, items + step, count - step);
}

bool regions_cut(Regions *regions, const Space *space, const double *sample, size_t count) {
    Cutting cutting = {.regions = regions,
                       .dim = space->dim,
                       .width = space->width,
                       .sample = sample,
                       .team = {.threads = 1}};
    uint32_t *items = NULL;
    bool ok = RESERVE(regions->cuts, regions->count) && RESERVE(cutting.sorted, count) &&
              RESERVE(items, count);
    for (uint32_t i = 0; ok && i < count; i++)
        items[i] = i;
    ok = ok && cut_ranks(&cutting, 0, regions->count, items, count);
    array_free(cutting.sorted);
    array_free(items);
    return ok;
}

size_t regions_owner(const Regions *regions, const double *point) {
    size_t first = 0;
    for (size_t last = regions->count; last - first > 1;) {
        size_t middle = (first + last) / 2;
        *(point[regions->cuts[middle].axis] < regions->cuts[middle].at ? &last : &first) = middle;
    }
    return first;
}

typedef struct Reach {
    const Cut *cuts;
    const double *half, *point;
    double halo_width;
    uint32_t *ranks;
    size_t count;

} Reach;

static void reach_ranks(Reach *reach, size_t first, size_t last) {
    while (last - first > 1) {
        size_t middle = (first + last) / 2;
        const Cut *cut = &reach->cuts[middle];
        double low = reach->point[cut->axis] - reach->halo_width;
        double high = reach->point[cut->axis] + reach->halo_width;
        bool below = low <= cut->at || high >= reach->half[cut->axis];
        bool above = high >= cut->at || low <= -reach->half[cut->axis];
        if (below && above)
            reach_ranks(reach, first, middle);
        *(above ? &first : &last) = middle;
    }
    if (reach->ranks)
        reach->ranks[reach->count] = (uint32_t)first;
    reach->count++;
}

/* The same for the images of a point in a skewed cell, of which `count` reach these ranks. */
static void reach_by_images(Reach *reach, size_t first, size_t last, double (*images)[3],
                            size_t count) {
    if (last - first < 2) {
        reach_ranks(reach, first, last);
        return;
    }
    size_t middle = (first + last) / 2;
    const Cut *cut = &reach->cuts[middle];
    for (int side = -1; side <= 1; side += 2) {
        double reaching[MOST_IMAGES][3];
        size_t taken = 0;
        for (size_t i = 0; i < count; i++)
            if (side * (cut->at - images[i][cut->axis]) <= reach->halo_width)
                memcpy(reaching[taken++], images[i], sizeof *images);
        if (taken)
            reach_by_images(reach, side < 0 ? first : middle, side < 0 ? middle : last, reaching,
                            taken);
    }
}

size_t regions_near(const Regions *regions, const Space *space, const double *point,
                    double halo_width, uint32_t *ranks) {
    Reach reach = {.cuts = regions->cuts,
                   .half = space->half,
                   .point = point,
                   .halo_width = halo_width * (1 + 1e-9),
                   .ranks = ranks};
    if (!space->cell.edges || cell_clearance(&space->cell, point) > reach.halo_width) {
        reach_ranks(&reach, 0, regions->count);
        return reach.count;
    }
    Steps steps = cell_steps(&space->cell, point, reach.halo_width);
    int step[3] = {steps.least[0], steps.least[1], steps.least[2]};
    double images[MOST_IMAGES][3];
    double magnitude = 0;
    size_t count = 0;
    do {
        cell_shift(&space->cell, step, images[count]);
        for (size_t axis = 0; axis < space->dim; axis++) {
            magnitude = max_real(magnitude, fabs(images[count][axis]) + fabs(point[axis]));
            images[count][axis] += point[axis];
        }
        count++;
    } while (cell_next_step(&steps, step));
    reach.halo_width += magnitude * 0x1p-48;
    reach_by_images(&reach, 0, regions->count, images, count);
    return reach.count;
}

static size_t count_copies(const Regions *regions, const Space *space, const double *sample,
                           size_t count, double halo_width) {
    size_t copies = 0;
    /* A part of the sample is enough to see 2%. */
    for (size_t i = 0; i < count; i += 1 + count / ENOUGH_FOR_HALO)
        copies += (1 + count / ENOUGH_FOR_HALO) *
                  regions_near(regions, space, sample + i * space->width, halo_width, NULL);
    return copies;
}

double regions_cheap_width(const Regions *regions, const Space *space, const double *sample,
                           size_t count) {
    size_t allowed = count_copies(regions, space, sample, count, MIN_MAGNITUDE) + count / 50;
    double low = log(MIN_MAGNITUDE);
    for (double high = log(MAX_MAGNITUDE); high - low > 0.1;) {
        double middle = (low + high) / 2;
        *(count_copies(regions, space, sample, count, exp(middle)) <= allowed ? &low : &high) =
            middle;
    }
    return exp(low);
}
