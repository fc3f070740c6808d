/* The search of the k-d tree, which every engine and query uses. Up to LANES queries go down it
 * together, so a node is tested for all of them at once and a leaf is loaded once. Where nothing
 * can be pruned, as with uniform points in many dimensions, that is a blocked, vectorised brute
 * force.
 *
 * It knows all that a space can be: it reports each pair that counts once, with its exact key. */
#pragma once

#include "index/kdtree/tree.h"

typedef struct Search Search;

struct Search {
    const Tree *tree;
    const Space *space; /* may have another metric than the set */
    const Points *points;
    /* Called for each other point within the lane's bound. It may lower bounds; a negative one
     * ends its lane. */
    void (*found)(Search *search, unsigned lane, uint32_t item, double key);
    /* Optional, in place of that: called once for all such points of a leaf. The scan has the lanes
     * that are near each of the `found` queries, and their keys; it may be changed. */
    void (*found_leaf)(Search *search, const Node *leaf, uint32_t found, LaneScan *scan);
    /* Optional: a further bound, for every lane, inside a subtree of two or more points. */
    double (*cap)(const Search *search, const Node *node);
    /* Optional, in place of that: the bounds of the `active` lanes inside a subtree. */
    void (*caps)(const Search *search, const Node *node, uint32_t active, double *bounds);
    /* Optional: which of the lanes that are near a node are to go into it. */
    uint32_t (*enter)(Search *search, const Node *node, uint32_t active);
    /* Optional, by lane: right at its bound, items from this one up may be passed over.
     */
    const uint32_t *ties;
    /* In place of that, in a tree that keeps least ids: the same for greater ids. */
    const double *id_ties;
    const double *radii; /* of the queries, by lane, if the tree has radii */
    /* Optional, by place, with LANES more entries: points with the query's own tag are passed over.
     */
    const uint32_t *tags;
    bool only_nearest; /* a leaf need not report a point that is farther than another of its own */
    void *job;
    bool is_across;  /* the queries are not the tree's items */
    bool looks_back; /* search_leaf finds only points that come earlier in the tree's order */
    bool
        starts_at_home; /* search_leaf's queries lie far apart, so each first looks where it lies */
    const Node *from;   /* the leaf that search_leaf was given */
    uint32_t place;     /* in the tree's order, of the point that is being reported */
    uint64_t leaf_scans;
    size_t count;
    uint32_t items[LANES]; /* the queries */
    double bounds[LANES];
};

static inline void search_open(Search *search, const Tree *tree, const Space *space,
                               const Points *points, void *job) {
    memset(search, 0, offsetof(Search, items));
    search->tree = tree;
    search->space = space;
    search->points = points;
    search->job = job;
}

/* Runs the queries added so far. */
void search_flush(Search *search);

static inline void search_add(Search *search, uint32_t item, double bound) {
    search->items[search->count] = item;
    search->bounds[search->count++] = bound;
    if (search->count == LANES)
        search_flush(search);
}

/* Runs the `active` points of a leaf, of this tree or another, as the queries. The caller
 * sets all the bounds, and `points` is not used. */
void search_leaf(Search *search, const Node *leaf, uint32_t active);
