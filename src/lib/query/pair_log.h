/* The pairs of ids that have been formed and broken. A pair's entries alternate, so they add up to
 * formed, broken or nothing. */
#pragma once

#include "base/lock.h"
#include "index/context.h"

typedef struct IdPair {
    uint64_t a, b;
} IdPair;

typedef struct PairLog {
    uint64_t *a, *b;
    bool *is_formed;
    size_t count;
    size_t netted; /* the entries below this are in order, and no pair has two */
    Lock lock;
} PairLog;

/* Many threads may add at once. */
bool pair_log_add(PairLog *log, const IdPair *pairs, size_t count, bool is_formed);
/* Adds what changed between two sorted lists. */
bool pair_log_compare(Team *team, PairLog *log, const IdPair *before, size_t before_count,
                      const IdPair *after, size_t after_count);
/* Nets all entries. On failure the log is as it was. */
bool pair_log_net(Team *team, PairLog *log);
void pair_log_free(PairLog *log);
