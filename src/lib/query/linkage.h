/* Hierarchical clustering into SciPy's matrix: a row of four numbers for each merge, which are the
 * two clusters (the lesser first), the height and the size. Points are clusters 0 to count - 1, and
 * row i makes cluster count + i. */
#pragma once

#include "query/spanning_tree.h"

/* Merges along the edges that find_spanning_tree gave, in their order. */
bool link_single(Context *context, const Collector *edges, double *matrix);

/* Equal points merge first, in the order of their items. From then on each merge is of the least
 * (height, cluster, cluster). The space must be Euclidean and open. */
bool link_by_centroids(Context *context, const Points *points, size_t count, bool is_ward,
                       double *matrix);
