#include "workload/read_ahead.h"

#include "base/array.h"

#include <string.h>

enum { READ_AHEAD = 1 << 14 };

static size_t take_held(ReadAhead *buffer, Rows rows) {
    size_t count = min_size(rows.count, buffer->held.count - buffer->used);
    if (count && buffer->dim)
        memcpy(rows.points, buffer->held.points + buffer->used * buffer->dim,
               count * buffer->dim * sizeof(double));
    if (count && buffer->has_ids)
        memcpy(rows.ids, buffer->held.ids + buffer->used, count * sizeof(uint64_t));
    buffer->used += count;
    return count;
}

bool read_ahead_take(ReadAhead *buffer, Rows *rows, Failure *failure) {
    size_t done = take_held(buffer, *rows);
    Rows rest = {rows->count - done, rows->points + done * buffer->dim, rows->ids + done};
    if (rest.count >= READ_AHEAD && !buffer->pending.status) {
        (void)buffer->supply(buffer->supplier, &rest, &buffer->pending);
        done += rest.count;
    } else if (rest.count && !buffer->pending.status) {
        if (!RESERVE(buffer->held.points, READ_AHEAD * buffer->dim) ||
            !RESERVE(buffer->held.ids, READ_AHEAD))
            return FAIL_MEMORY(failure);
        buffer->held.count = READ_AHEAD;
        buffer->used = 0;
        (void)buffer->supply(buffer->supplier, &buffer->held, &buffer->pending);
        done += take_held(buffer, rest);
    }
    bool ok = done == rows->count || !buffer->pending.status;
    if (!ok)
        failure_set(failure, buffer->pending.status, "%s", buffer->pending.message);
    rows->count = done;
    return ok;
}

void read_ahead_free(ReadAhead *buffer) {
    RELEASE(buffer->held.points);
    RELEASE(buffer->held.ids);
}
