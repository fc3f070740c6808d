/* Cuts space into one region for each rank, by planes that share a sample out evenly.
 *
 * Regions tile all of space, so any point has one owner. The plane that parts ranks [first, middle)
 * from [middle, last) is cuts[middle]. Points must be admitted (geometry/space.h). */
#pragma once

#include "geometry/space.h"
#include "util/failure.h"

typedef struct Cut {
    uint64_t axis;
    double at; /* points below it go to the lower ranks */
} Cut;

typedef struct Regions {
    size_t count;
    Cut *cuts;
} Regions;

bool regions_cut(Regions *regions, const Space *space, const double *sample, size_t count,
                 Failure *failure);

size_t regions_owner(const Regions *regions, const double *point);

/* Lists the ranks whose regions are within `halo_width` of the point, or of an image of it, on
 * every axis, and maybe others, and returns how many. A wider halo never lists fewer. `ranks` may
 * be NULL. */
size_t regions_near(const Regions *regions, const Space *space, const double *point,
                    double halo_width, uint32_t *ranks);

/* Whether regions_near lists this one. */
bool regions_reach(const Regions *regions, const Space *space, const double *point,
                   double halo_width, size_t rank);

enum { SEVERAL_RANKS = UINT32_MAX >> 1 };
/* Gets the rows of the points for which regions_near would list this one rank, in increasing order;
 * or, with SEVERAL_RANKS, those for which it may list more. */
typedef void RankVisitor(void *job, uint32_t rank, const uint32_t *rows, size_t count);
/* Calls `visit` for ranks in increasing order, and last for SEVERAL_RANKS. It may leave out those
 * with no rows. `scratch` has room for 3 * count rows. */
void regions_sort(const Regions *regions, const Space *space, const double *points, size_t count,
                  double halo_width, uint32_t *scratch, RankVisitor *visit, void *job);

/* The widest halo that adds about 2% copies to the sample. */
double regions_cheap_width(const Regions *regions, const Space *space, const double *sample,
                           size_t count);
