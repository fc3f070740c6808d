/* The user's own batches: /op, /count, /id and /points; docs/files.md has the layout. Opening
 * checks that the four agree. Each is then read in order, at its own pace. */
#pragma once

#include "output/record.h"
#include "util/names.h"
#include "util/rows.h"

typedef struct Updates {
    const char *path;
    const char *labels; /* NULL, or the dataset whose values follow each point's coordinates */
    size_t dim;         /* 0 if there are no points */
    uint64_t batches, ids, points;
    uint64_t largest_growth; /* the most that the set is ever above its first size */
    uint64_t batches_read, ids_read, points_read;
    struct UpdateFields *fields;
} Updates;

/* Call updates_close even if it fails. `files` gets all that it reads. `rounds` is
 * --round-integers. */
bool updates_open(Updates *updates, const char *path, const char *labels, bool rounds, Names *files,
                  Failure *failure);
void updates_close(Updates *updates);

/* There must be one left. */
bool updates_next_batch(Updates *updates, Op *op, uint64_t *count, Failure *failure);
/* These read up to rows->count ids or points. On failure, the count is of the good ones before it.
 */
bool updates_read_ids(void *updates, Rows *rows, Failure *failure);
bool updates_read_points(void *updates, Rows *rows, Failure *failure);
