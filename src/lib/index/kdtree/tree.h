/* The parallel batch-dynamic k-d tree (paper, section 6).
 *
 * A node splits its widest axis at the spatial median; points below the split go left. Each node
 * has the tight box and the count of its points. Leaves hold up to LANES points, stored by axis.
 * A subtree that insertions have made lopsided is rebuilt, so sorted input keeps the tree shallow.
 * Equal points that overfill a leaf form a crowd, whose nodes split by item. Columns after the
 * coordinates, such as a label, are in the boxes but are never split. Searches are in
 * tree_search.h. */
#pragma once

#include "base/arena.h"
#include "geometry/distance_kernel.h"
#include "index/context.h"

typedef struct Node {
    struct Node *child[2]; /* NULL in a leaf */
    double split;
    uint32_t axis;
    uint32_t count;
    union {
        double bound;  /* see tree_bound_keys; infinite in a node that has changed since */
        uint32_t mark; /* what a query notes about the node's points */
    };
    uint32_t added; /* insertions since the subtree was built */
    uint32_t first; /* in a tree built at once, the place of its first point in the tree's order */
    double box[];   /* dim lows, then dim highs; a leaf's items and lanes follow */
} Node;

typedef struct Tree {
    Node *root;
    Arena arena;
} Tree;

static inline bool is_leaf(const Node *node) {
    return !node->child[0];
}

#define BY_ITEM UINT32_MAX /* as an axis */

static inline bool is_crowd(const Node *node) {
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

static inline size_t tree_size(const Tree *tree) {
    return tree->root ? tree->root->count : 0;
}

/* Both leave `items` in the tree's order, in which neighbours in the list are near in space. */
bool tree_insert(Context *context, Tree *tree, const Points *points, uint32_t *items, size_t count);
/* Items that are not in the tree are passed over. */
bool tree_remove(Context *context, Tree *tree, const Points *points, uint32_t *items, size_t count);

/* Only puts `items` in the tree's order. */
bool tree_arrange(Context *context, const Tree *tree, const Points *points, uint32_t *items,
                  size_t count);

typedef double KeyOf(const void *job, uint32_t item);
/* Sets each node's bound to the greatest key of its items. It visits only the nodes that have
 * changed, and those above `items`, whose keys have. It reorders `items`. */
bool tree_bound_keys(Context *context, Tree *tree, const Points *points, uint32_t *items,
                     size_t count, KeyOf *key_of, const void *job);
/* Puts all items in `list`, in the tree's order. */
bool tree_list(Context *context, const Tree *tree, List *list);
void tree_free(Tree *tree);
const char *tree_check(const Tree *tree, const Points *points);
