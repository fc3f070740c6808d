/* A node of the k-d tree (tree.h), and where a leaf keeps its points. */
#pragma once

#include "base/arena.h"
#include "geometry/distance_kernel.h"
#include "index/context.h"

typedef struct Node {
    struct Node *child[2]; /* NULL in a leaf */
    double split;
    uint32_t axis;
    uint32_t count;
    double
        bound; /* see tree_bound_keys and least_item; infinite in a node that has changed since */
    union {
        uint32_t added; /* insertions since the subtree was built */
        uint32_t
            mark; /* in a tree that never changes, what a query notes about the node; 0 at first */
    };
    uint32_t first; /* in a tree built at once, the place of its first point in the tree's order */
    double extreme; /* of some value of its points, in a tree that never changes: see
                       tree_bound_values */
    double box[];   /* dim lows, then dim highs; a leaf's items and lanes follow */
} Node;

static inline bool is_leaf(const Node *node) {
    return !node->child[0];
}

/* In a fixed tree, a point's key is minus its item, so the bounds give each node's least item. */
static inline uint32_t least_item(const Node *node) {
    return (uint32_t)-node->bound;
}

/* The same in a tree that keeps least ids. None of its ids, as a double, is below this. */
static inline double least_id(const Node *node) {
    return -node->bound;
}

#define BY_ITEM UINT32_MAX /* as an axis */

static inline bool holds_equal_points(const Node *node) {
    return node->axis == BY_ITEM;
}

/* Lanes start on the first cache line after the box. */
static inline size_t leaf_lanes_offset(size_t dim) {
    return (sizeof(Node) + 2 * dim * sizeof(double) + 63) / 64 * 64;
}

static inline double *leaf_lanes(const Node *leaf, size_t dim) {
    return (double *)((const char *)leaf + leaf_lanes_offset(dim));
}

static inline uint32_t *leaf_items(const Node *leaf, size_t dim) {
    return (uint32_t *)(leaf_lanes(leaf, dim) + dim * LANES);
}

typedef double KeyOf(const void *job, uint32_t item);
