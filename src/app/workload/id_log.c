#include "workload/id_log.h"

#include "base/array.h"
#include "base/random.h"

#include <string.h>

uint64_t deletion_place(DeleteOrder order, uint64_t seed, uint64_t turn, uint64_t count) {
    return order == DELETE_OLDEST   ? turn
           : order == DELETE_NEWEST ? count - 1 - turn
                                    : random_permuted(mix_bits(seed), turn, count);
}

bool id_log_add(IdLog *log, const uint64_t *ids, size_t count, Failure *failure) {
    const IdRun *last = log->run_count ? &log->runs[log->run_count - 1] : NULL;
    uint64_t shift = last ? last->id - last->place : 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t place = log->count + i;
        if (place && ids[i] == place + shift)
            continue;
        if (!RESERVE(log->runs, log->run_count + 1))
            return FAIL_MEMORY(failure);
        log->runs[log->run_count++] = (IdRun){place, ids[i]};
        shift = ids[i] - place;
    }
    log->count += count;
    return true;
}

static size_t run_of(const IdLog *log, uint64_t place) {
    size_t first = 0;
    for (size_t left = log->run_count; left > 1; left -= left / 2)
        first += log->runs[first + left / 2].place <= place ? left / 2 : 0;
    return first;
}

static bool run_holds(const IdLog *log, size_t run, uint64_t place) {
    return run < log->run_count && log->runs[run].place <= place &&
           (run + 1 == log->run_count || place < log->runs[run + 1].place);
}

void id_log_recall(const IdLog *log, DeleteOrder order, uint64_t seed, uint64_t first, size_t count,
                   uint64_t *ids) {
    size_t run = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t place = deletion_place(order, seed, first + i, log->count);
        if (!run_holds(log, run, place))
            run = run_holds(log, run + 1, place)   ? run + 1
                  : run_holds(log, run - 1, place) ? run - 1
                                                   : run_of(log, place);
        ids[i] = log->runs[run].id + (place - log->runs[run].place);
    }
}

void id_log_forget(IdLog *log, uint64_t place) {
    size_t run = run_of(log, place);
    if (2 * run <= log->run_count)
        return;
    log->run_count -= run;
    memmove(log->runs, log->runs + run, log->run_count * sizeof *log->runs);
}

void id_log_free(IdLog *log) {
    RELEASE(log->runs);
}
