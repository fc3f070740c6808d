#include "util/rows.h"

#include "base/array.h"

#include <string.h>

bool rows_append(Rows *all, const Rows *rows, size_t dim, Failure *failure) {
    if (!RESERVE(all->ids, all->count + rows->count) ||
        !RESERVE(all->points, (all->count + rows->count) * dim))
        return FAIL_MEMORY(failure);
    memcpy(all->ids + all->count, rows->ids, rows->count * sizeof(uint64_t));
    memcpy(all->points + all->count * dim, rows->points, rows->count * dim * sizeof(double));
    all->count += rows->count;
    return true;
}

void rows_free(Rows *rows) {
    array_free(rows->points);
    array_free(rows->ids);
    *rows = (Rows){0};
}
