/* The paper's parallel form of Rabin's algorithm: the closest pair of a sample of n^0.8 points,
 * found recursively, sets the side of a grid over all of them. */
#include "index/sample.h"
#include "paper/neighbors.h"
#include "paper/paper.h"

enum { BASE_CASE = 64 };

bool rabin(Context *context, const Points *points, List *sites, Collector *collector) {
    if (sites->count <= BASE_CASE)
        return search_tree(context, points, sites, collector);
    List sample = {0};
    bool ok = sample_items(context, select_list(sites->items, sites->count),
                           pow((double)sites->count, 0.8), &sample) &&
              rabin(context, points, &sample, collector);
    list_free(&sample);
    return ok && search_neighborhoods(context, points, sites, collector->threshold.key, collector);
}
