/* Every point of one tree searches a tree, the same or another, a leaf at a time and in parallel.
 *
 * The queries' tree must have been built at once, so that its points have places. Leaves start in
 * about the tree's order. A worker is one thread's share of the sweep. */
#pragma once

#include "index/kdtree/tree_search.h"

typedef struct Sweep Sweep;

/* A search's callbacks may take their Search for the Worker that it starts. */
typedef struct Worker {
    Search search;
    Sweep *sweep;
    size_t number; /* below the team's threads */
    uint64_t tally;
    uint32_t ties[LANES];
    double radii[LANES];
} Worker;

struct Sweep {
    Context *context;
    const Tree *queries, *targets;
    double limit;     /* each lane's bound to start with */
    bool looks_back;  /* within one tree, each pair is found from its later end alone */
    bool breaks_ties; /* the search uses the worker's `ties`, which start at NO_ITEM */
    /* As in a Search. */
    bool only_nearest;
    const uint32_t *tags;
    void (*found)(Search *search, unsigned lane, uint32_t item, double key);
    void (*found_leaf)(Search *search, const Node *leaf, uint32_t found, LaneScan *scan);
    void (*caps)(const Search *search, const Node *node, uint32_t active, double *bounds);
    uint32_t (*enter)(Search *search, const Node *node, uint32_t active);
    /* Optional: gives the lanes of a leaf that are to search, and may lower their bounds. */
    uint32_t (*before)(Worker *worker, const Node *leaf);
    /* Optional: comes after those have searched. */
    void (*after)(Worker *worker, const Node *leaf, uint32_t active);
    void *job;
    bool stopped;   /* a callback may set it, atomically, to leave the remaining leaves out */
    uint64_t tally; /* the sum of the workers' */
    uint64_t leaf_scans;
    size_t next;
};

bool sweep_run(Sweep *sweep);

/* Sets the extreme of every node to the greatest, or the least, of its items' values. */
void tree_bound_values(Context *context, const Tree *tree, const double *values, bool greatest);

/* Writes the first `width` values of each of its points, by item. */
void tree_copy_points(Context *context, const Tree *tree, size_t width, double *coords);

typedef uint32_t LeafMark(const void *job, const Node *leaf);
typedef uint32_t JoinMarks(uint32_t left, uint32_t right);
/* Sets the mark of every node, from the leaves up. */
void tree_mark(Context *context, const Tree *tree, LeafMark *of_leaf, JoinMarks *join,
               const void *job);
