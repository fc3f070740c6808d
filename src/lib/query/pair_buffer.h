/* Gathers the pairs of a sparse list in one sweep, and hands them on in order.
 *
 * Its memory is fixed by its budget: a sweep that finds more pairs is given up. Each worker files
 * pairs under the high bits of their first item, so that what is left to sort fits the cache. */
#pragma once

#include "query/point_index.h"

typedef struct PairBuffer {
    size_t budget;
    size_t begin, end; /* of the first items */
    bool overflowed;
    uint64_t count;

    unsigned shift;
    size_t buckets, chunks_taken, chunk_count;
    struct PairShelf *shelves; /* for each worker and bucket */
    Edge *chunks, *sorted;
    uint32_t *chunk_before, *starts;
} PairBuffer;

/* Enough for most uses, and for all the pairs of any one point. */
size_t pair_buffer_budget(const Context *context, size_t queries, size_t targets);

/* Within one index, a pair's first item is the lesser. `budget`, `begin` and `end` must be set, and
 * the range must have every item of `index`. */
bool pair_buffer_fill(Context *context, PairBuffer *buffer, const PointIndex *index,
                      const PointIndex *against, double limit);

/* Runs on the calling thread. False to stop. */
typedef bool EdgeTaker(void *job, const Edge *edges, size_t count);
/* In the order of a, and then of b if `sorts_b`. */
bool pair_buffer_drain(Context *context, PairBuffer *buffer, bool sorts_b, EdgeTaker *take,
                       void *job);
void pair_buffer_free(PairBuffer *buffer);
