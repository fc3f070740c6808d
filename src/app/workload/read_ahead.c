#include "workload/read_ahead.h"

#include "base/array.h"

#include <string.h>

enum { READ_AHEAD = 1 << 14 };

static size_t take_held(Tap *tap, Rows rows) {
    size_t count = min_size(rows.count, tap->held.count - tap->used);
    if (count && tap->dim)
        memcpy(rows.points, tap->held.points + tap->used * tap->dim,
               count * tap->dim * sizeof(double));
    if (count && tap->has_ids)
        memcpy(rows.ids, tap->held.ids + tap->used, count * sizeof(uint64_t));
    tap->used += count;
    return count;
}

bool tap_read(Tap *tap, Rows *rows, Failure *failure) {
    size_t done = take_held(tap, *rows);
    Rows rest = {rows->count - done, rows->points + done * tap->dim, rows->ids + done};
    if (rest.count >= READ_AHEAD && !tap->pending.status) {
        (void)tap->supply(tap->supplier, &rest, &tap->pending);
        done += rest.count;
    } else if (rest.count && !tap->pending.status) {
        if (!RESERVE(tap->held.points, READ_AHEAD * tap->dim) ||
            !RESERVE(tap->held.ids, READ_AHEAD))
            return FAIL_MEMORY(failure);
        tap->held.count = READ_AHEAD;
        tap->used = 0;
        (void)tap->supply(tap->supplier, &tap->held, &tap->pending);
        done += take_held(tap, rest);
    }
    bool ok = done == rows->count || !tap->pending.status;
    if (!ok)
        failure_set(failure, tap->pending.status, "%s", tap->pending.message);
    rows->count = done;
    return ok;
}

void tap_free(Tap *tap) {
    RELEASE(tap->held.points);
    RELEASE(tap->held.ids);
}
