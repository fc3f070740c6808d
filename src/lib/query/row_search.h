/* For each query, the row of all targets within a limit, in order.
 *
 * The rows are counted first, so that the caller can refuse them or give each its place, and then
 * listed, each by one thread. Where memory allows, the first sweep records which lanes of which
 * leaves it hit, and the second only reads that record. Keys are then computed afresh, if that is
 * cheap. */
#pragma once

#include "query/hit_order.h"
#include "query/point_index.h"

typedef struct RowSearch {
    const Tree *queries; /* built at once, with the items from 0 */
    const Tree *targets;
    const Points *ids; /* NULL, or the targets' ids, which then order a row in place of its items */
    size_t target_items; /* all are below this */
    double limit;
    bool wants_keys;
    bool only_later;        /* a row has only the items above its floor */
    const uint32_t *floors; /* by query; NULL: its own item */
    /* Optional: has the last word on the pairs with keys above `sure_limit`. */
    bool (*counts)(const void *job, uint32_t query, uint32_t item);
    const void *counts_job;
    double sure_limit;
    /* A row comes as neighbours. With no keys and no ids, it comes as items if that is set. Many
     * threads call these at once. */
    void (*take)(void *job, uint32_t query, const Neighbor *row, size_t count);
    void (*take_items)(void *job, uint32_t query, const uint32_t *row, size_t count);
    void (*expect)(void *job, uint64_t place, size_t count); /* optional: that row comes soon */
    void *job;
    uint64_t *offsets; /* the caller's, with one entry more than there are queries */

    struct RowWorker *workers;
    size_t worker_count;
    size_t begin, end;
    bool has_record, failed;
    double *coords; /* of the targets by item, where keys are wanted of a record */
} RowSearch;

/* Sets the offsets: where each row starts if they follow each other, and then the total. */
bool row_search_count(Context *context, RowSearch *rows);
/* Hands over the rows of the queries in [begin, end). */
bool row_search_list(Context *context, RowSearch *rows, size_t begin, size_t end);
void row_search_free(RowSearch *rows);
