/* Two boxes need only the limits between their least and their greatest key, and none if there is
 * none between. */
#include "query/pair_bins.h"

#include "geometry/hit_kernel.h"
#include "query/pair_count.h"

/* With more limits than this between two leaves, it is faster to look each key up. */
enum { MOST_COMPARED = 24 };

typedef struct Bins {
    const double *limits;
    size_t count;
    size_t stride;     /* between workers */
    uint64_t *within;  /* for each worker and limit, pairs that are added to it alone */
    uint64_t *onwards; /* and those that are added to it and to all later ones */
} Bins;

/* The first limit from `first` on that is at least `key`. */
static inline size_t limit_above(const Bins *bins, size_t first, double key) {
    size_t count = bins->count - first;
    for (; count > 1; count -= count / 2)
        first += bins->limits[first + count / 2 - 1] < key ? count / 2 : 0;
    return first + (count && bins->limits[first] < key);
}

static uint32_t count_whole_node(Search *search, const Node *node, uint32_t active) {
    const Bins *bins = search->job;
    const Node *from = search->from;
    if (is_leaf(node) || (search->looks_back && node->first + node->count > from->first))
        return active;
    KeyRange keys = space_box_keys(search->space, from->box, node->box);
    size_t bin = limit_above(bins, 0, keys.least);
    if (bin == bins->count || keys.most > bins->limits[bin])
        return active;
    uint32_t counted = lanes_with_counting_pairs(search, node, active);
    bins->onwards[((Worker *)search)->number * bins->stride + bin] +=
        (uint64_t)count_bits(counted) * node->count;
    return active & ~counted;
}

static void count_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    const Bins *bins = search->job;
    size_t own = ((Worker *)search)->number * bins->stride;
    KeyRange keys = space_box_keys(search->space, search->from->box, leaf->box);
    size_t first = min_size(limit_above(bins, 0, keys.least), bins->count - 1);
    size_t last = min_size(limit_above(bins, first, keys.most), bins->count - 1);
    if (last - first > MOST_COMPARED) {
        for (; found; found &= found - 1)
            for (uint32_t near = scan->near[lowest_bit(found)]; near; near &= near - 1)
                bins->onwards[own + limit_above(bins, first,
                                                scan->keys[lowest_bit(found)][lowest_bit(near)])]++;
        return;
    }
    bins->onwards[own + last] += search->space->hit_kernels->count(
        scan, found, bins->limits + first, last - first, bins->within + own + first);
}

bool count_pairs_at(Context *context, const Tree *tree, const Tree *against, const double *limits,
                    size_t limit_count, uint64_t *counts) {
    size_t threads = (size_t)context->team.threads;
    Bins bins = {.limits = limits, .count = limit_count, .stride = limit_count + 8};
    bool ok = RESERVE(bins.within, threads * bins.stride) &&
              RESERVE(bins.onwards, threads * bins.stride) &&
              sweep_run(&(Sweep){.context = context,
                                 .queries = tree,
                                 .targets = against,
                                 .limit = limits[limit_count - 1],
                                 .looks_back = true,
                                 .found_leaf = count_leaf,
                                 .enter = count_whole_node,
                                 .job = &bins});
    uint64_t earlier = 0;
    for (size_t i = 0; ok && i < limit_count; i++) {
        counts[i] = 0;
        for (size_t at = i; at < threads * bins.stride; at += bins.stride) {
            earlier += bins.onwards[at];
            counts[i] += bins.within[at];
        }
        counts[i] += earlier;
    }
    array_free(bins.within);
    array_free(bins.onwards);
    return ok;
}
