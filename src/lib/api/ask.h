/* Fills a caller's table of nearest points or list of neighbours, from a fixed set or a changing
 * one. */
#pragma once

#include "api/fixed_set.h"

typedef struct Targets {
    const Tree *tree;
    size_t items;          /* all are below this */
    const FixedSet *fixed; /* NULL, or whose items are in the order of its ids */
    const Points *points;  /* in place of that, of a changing set */
} Targets;

static inline Targets targets_of(const FixedSet *set) {
    return (Targets){.tree = &set->index.tree, .items = set->index.count, .fixed = set};
}

/* Checks and indexes some queries. Call fixed_set_free even if it fails. */
nearpair_status index_queries(Context *context, FixedSet *set, uint64_t count,
                              const double *queries, nearpair_error *error);

/* The queries may be the targets' own set. */
bool fill_nearest(Context *context, const FixedSet *queries, const Targets *targets, double limit,
                  const nearpair_nearest_table *table);
/* The same for queries and a table as the caller gave them. */
nearpair_status ask_nearest(Context *context, const Targets *targets, uint64_t count,
                            const double *queries, const nearpair_nearest_table *table,
                            nearpair_error *error);

/* Sets the list's count, and has the caller make room for it. */
nearpair_status fit_list(nearpair_list *list, uint64_t count, nearpair_error *error);
/* Brings those entries into the cache. */
void expect_in_list(const nearpair_list *list, uint64_t place, size_t count);
/* The items of a fixed set must be its rows. */
nearpair_status fill_neighbors(Context *context, const Tree *queries, const Targets *targets,
                               double limit, nearpair_list *list, nearpair_error *error);
