/* The minimum spanning tree, by Boruvka's rounds on the k-d tree. Edges are ranked by (key, a, b),
 * so there is exactly one. */
#pragma once

#include "geometry/collector.h"
#include "query/point_index.h"

/* Every pair must count. Leaves the count - 1 edges in `edges`, which it opens, sorted, with items
 * for ids and the places of a and b for items. It frees the tree.
 *
 * With `others` above 0, an edge's key is at least that of each end's neighbour of that number. */
bool find_spanning_tree(Context *context, PointIndex *index, size_t others, Collector *edges);
