/* Cuts space into one region for each rank, by planes that share a sample out evenly.
 *
 * Regions tile all of space, so any point has one owner. The plane that parts ranks [first, middle)
 * from [middle, last) is cuts[middle]. Points must be normalised (geometry/space.h). */
#pragma once

#include "geometry/space.h"

typedef struct Cut {
    uint64_t axis;
    double at; /* points below it go to the lower ranks */
} Cut;

typedef struct Regions {
    size_t count;
    Cut *cuts;
} Regions;

/* False if memory runs out. */
bool regions_cut(Regions *regions, const Space *space, const double *sample, size_t count);

size_t regions_owner(const Regions *regions, const double *point);

/* Lists the ranks whose regions are within `halo_width` of the point, or of an image of it, on
 * every axis, and maybe others, and returns how many. A wider halo never lists fewer. `ranks` may
 * be NULL. */
size_t regions_near(const Regions *regions, const Space *space, const double *point,
                    double halo_width, uint32_t *ranks);

#define SEVERAL_RANKS UINT32_MAX
/* The one rank that regions_near would list, or SEVERAL_RANKS if it may list more. */
static inline uint32_t regions_sole_rank(const Regions *regions, const Space *space,
                                         const double *point, double halo_width) {
    double reach = halo_width * (1 + 1e-9);
    bool is_near = space->cell.edges && cell_clearance(&space->cell, point) <= reach;
    size_t first = 0;
    for (size_t last = regions->count; last - first > 1;) {
        size_t middle = (first + last) / 2;
        const Cut cut = regions->cuts[middle];
        double value = point[cut.axis];
        is_near |= ((value + reach >= cut.at) & (value - reach <= cut.at)) |
                   !(fabs(value) + reach < space->half[cut.axis]);
        /* With no branch on the side, which cannot be foreseen. */
        size_t is_above = -(size_t)(value >= cut.at);
        first += (middle - first) & is_above;
        last = middle + ((last - middle) & is_above);
    }
    return is_near ? SEVERAL_RANKS : (uint32_t)first;
}

/* Points of a sample that regions are best cut from. */
static inline size_t regions_sample_size(size_t count) {
    return max_size(1 << 15, 512 * count);
}

/* The widest halo that adds about 2% copies to the sample. */
double regions_cheap_width(const Regions *regions, const Space *space, const double *sample,
                           size_t count);
