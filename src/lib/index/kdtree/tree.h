/* The parallel batch-dynamic k-d tree (paper, section 6).
 *
 * A node splits its widest axis at the spatial median; points below the split go left. Each node
 * has the tight box and the count of its points. Leaves hold up to LANES points, stored by axis.
 * A subtree that insertions have made lopsided is rebuilt, so sorted input keeps the tree shallow.
 * Equal points that overfill a leaf form a subtree whose nodes split by item. Columns after the
 * coordinates, such as a label, are in the boxes but are never split. Searches are in
 * tree_search.h. */
#pragma once

#include "index/kdtree/node.h"

typedef struct Tree {
    Node *root;
    Arena arena;
    bool is_fixed; /* set it if the tree is built at once and never changes: its leaves are then
                      filled */
    bool keeps_least_ids; /* for least_id */
    /* NULL, or by item. A pair is then within R if its distance is at most (the sum of its radii) +
     * R. Each node's extreme must be its greatest radius. */
    const double *radii;
    double within; /* that R */
} Tree;

static inline size_t tree_size(const Tree *tree) {
    return tree->root ? tree->root->count : 0;
}

/* Both leave `items` in the tree's order, in which neighbours in the list are near in space. */
bool tree_insert(Context *context, Tree *tree, const Points *points, uint32_t *items, size_t count);
/* Items that are not in the tree are passed over. */
bool tree_remove(Context *context, Tree *tree, const Points *points, uint32_t *items, size_t count);

enum { MOST_FETCHED = 128 };
/* Brings the nodes above these items, MOST_FETCHED at most, into the cache. */
void tree_fetch(const Tree *tree, const Points *points, const uint32_t *items, size_t count);

/* Only puts `items` in the tree's order. */
bool tree_arrange(Context *context, const Tree *tree, const Points *points, uint32_t *items,
                  size_t count);

/* Sets each node's bound to the greatest key of its items. It visits only the nodes that have
 * changed, and those above `items`, whose keys have. It reorders `items`. */
bool tree_bound_keys(Context *context, Tree *tree, const Points *points, uint32_t *items,
                     size_t count, KeyOf *key_of, const void *job);
/* Puts all items in `list`, in the tree's order. */
bool tree_list(Context *context, const Tree *tree, List *list);
void tree_free(Tree *tree);
const char *tree_check(const Tree *tree, const Points *points);
