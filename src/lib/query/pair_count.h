/* Counts of pairs, within one tree or from one to another, which is `against` and may have changed.
 * Whole nodes that lie within a limit are added at once. */
#pragma once

#include "query/point_index.h"

bool count_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                 uint64_t *count);
/* A guess at that count, from a few of the leaves. */
bool estimate_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                    uint64_t *count);

/* The lanes, of the `active` ones of a sweep's leaf, that have every point of the node within the
 * sweep's limit, in pairs that all count. It may leave lanes out in doubt. */
uint32_t lanes_with_whole_node(const Search *search, const Node *node, uint32_t active);
/* The same, given that the node is within the limit. */
uint32_t lanes_with_counting_pairs(const Search *search, const Node *node, uint32_t active);
