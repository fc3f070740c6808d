/* The periodic box of a point set. It is plain data, and all zeros is open space.
 *
 * A box along the axes has `periods`, with 0 for an open axis. Any other has `is_skewed`, periods
 * of 0, and in `cell` its k x k row vectors, packed, where k is 2 or 3 and a row of zeros is open.
 * A box covers the coordinates alone, never a label or a priority. */
#pragma once

#include "util/rows.h"

typedef struct Box {
    double periods[MAX_DIM];
    double cell[9];
    bool is_skewed;
} Box;

/* The box that `width` x `width` row vectors give to points whose `dim` coordinates are the
 * components `axes` (NULL: the first `dim`). An axis past `width` is open. Returns why there is no
 * such box, or NULL. */
const char *box_from_edges(const double *edges, size_t width, const size_t *axes, size_t dim,
                           Box *box);

/* The row vectors of a cell with a along x and b in the plane of x and y. The cosines are those of
 * the angles between b and c, a and c, and a and b. False if they make no cell. */
bool edges_from_angles(const double lengths[3], const double cosines[3], double edges[9]);
double cosine_of_degrees(double degrees);
bool box_equals(const Box *one, const Box *other);
bool box_is_periodic(const Box *box);
/* Whether `cell` has the edges as they were given. A box along the axes has them too if they came
 * in another order or sense. */
bool box_has_rows(const Box *box);
