/* Folds points with equal coordinates (duplicates) into sites, so that no engine or algorithm above
 * ever meets a distance of zero. With labels, duplicates also share their label, and are no pairs.
 *
 * A site takes the least id among its points, so that a pair of sites is the least pair of their
 * points. Each point has a record. A site is the record with that id; the rest hang from it in a
 * treap. Pairs of duplicates are kept here, in a heap with the least pair of each site.
 *
 * After a batch, the caller's index over the sites must drop `left` and then take `joined`. A site
 * whose id changed is in both. One that left keeps its coordinates until the next sites_add. */
#pragma once

#include "geometry/collector.h"
#include "index/heap/heap.h"
#include "store/table.h"
#include "store/treap.h"

typedef struct Sites {
    Context *context;
    bool distinct; /* pairs of duplicates do not count */
    size_t count;  /* of sites */
    size_t points;
    double *coords;
    uint64_t *ids;
    Links *links;   /* a site's to[0] is its treap */
    uint8_t *state; /* nonzero for sites */
    Pool records;
    Table by_place;
    Heap duplicates;
    List left, joined;
    List batch, repeats, grouped, touched; /* scratch */
    uint32_t *homes;                       /* scratch: the site of each point of the batch */
} Sites;

static inline Points sites_points(const Sites *sites) {
    return (Points){.coords = sites->coords, .dim = sites->context->space.width, .ids = sites->ids};
}

static inline Selection sites_selection(const Sites *sites) {
    return (Selection){NULL, sites->records.high, sites->state, sites->count};
}

/* The least pair of all, given the least pair of sites. */
static inline Pair sites_closest(const Sites *sites, Pair of_sites) {
    return sites->duplicates.size ? heap_top(&sites->duplicates) : of_sites;
}

bool sites_add(Sites *sites, const Points *points, Selection selection);
bool sites_drop(Sites *sites, const Points *points, const uint32_t *items, size_t count);
void sites_free(Sites *sites);
const char *sites_check(const Sites *sites);

/* Leaves the least pairs of sites in `collector`, sorted. */
typedef bool SiteSearch(void *job, Collector *collector);

/* Leaves the least pairs of points in `collector`, sorted. Calls `search` unless duplicates fill
 * it. */
bool sites_collect(const Sites *sites, SiteSearch *search, void *job, Collector *collector);
