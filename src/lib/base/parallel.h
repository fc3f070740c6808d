/* The parallel loop that all others are built on, and integer sort.
 *
 * A loop too short to split starts no threads. A loop inside another becomes tasks of the
 * same threads, so recursion and pipelines need nothing more. Work never depends on which thread
 * runs it. */
#pragma once

#include "base/compiler.h"

typedef struct Team {
    int threads;
    unsigned grain_shift; /* tests halve every grain this often, so that small sets go parallel */
    uint64_t loops;       /* that ran in parallel */
    uint64_t loop_ns, work_ns, span_ns; /* see nearpair_stats */
} Team;

/* Items in the smallest piece worth handing to a thread, by the cost of an item. */
enum { GRAIN_CHEAP = 4096, GRAIN_PROBE = 512, GRAIN_SEARCH = 64 };

typedef void RangeWork(void *job, size_t begin, size_t end);

void parallel_split(Team *team, size_t count, size_t grain, RangeWork *work, void *job);

static inline size_t team_grain(const Team *team, size_t grain) {
    return grain > 2 ? max_size(grain >> team->grain_shift, 2) : grain;
}

/* A job of so few values takes about a millisecond, which is less than a team may wait for a thread
 * that the system has set aside. */
enum { SMALL_JOB = 1 << 15 };

static inline Team team_for(Team team, size_t values) {
    team.threads = values < SMALL_JOB && !team.grain_shift ? 1 : team.threads;
    return team;
}

static inline bool runs_in_parallel(const Team *team, size_t count, size_t grain) {
    return team->threads > 1 && count >= 2 * team_grain(team, grain);
}

/* Calls `work` on ranges that tile [0, count). */
static inline void parallel_for(Team *team, size_t count, size_t grain, RangeWork *work,
                                void *job) {
    if (runs_in_parallel(team, count, grain))
        parallel_split(team, count, team_grain(team, grain), work, job);
    else if (count)
        work(job, 0, count);
}

/* Runs work(job, 0, 1) and work(job, 1, 2), side by side if `worthwhile`. */
static inline void parallel_both(Team *team, bool worthwhile, RangeWork *work, void *job) {
    parallel_for(team, 2, worthwhile ? 1 : 2, work, job);
}

void parallel_zero(Team *team, void *memory, size_t bytes);
/* Makes the system provide the pages of zeroed memory now. Threads take huge pages in turn, which
 * interleaves them over the NUMA nodes that the team runs on. Left to random writes, every thread
 * would wait for the same few pages. */
void parallel_touch(Team *team, void *memory, size_t bytes);
/* Zeroes a table of which only the first `used` bytes can be dirty, and touches the rest. */
void parallel_clear(Team *team, void *memory, size_t used, size_t bytes);
void parallel_copy(Team *team, void *to, const void *from, size_t bytes);

enum { MAX_GROUPS = 256 };
typedef unsigned GroupOf(const void *job, uint32_t item);

/* Stable integer sort of `items` (NULL: 0 to count - 1) into `sorted`, by a key below `groups`.
 * Group g ends up in [starts[g], starts[g + 1]). False when memory runs out. */
bool parallel_group(Team *team, const uint32_t *items, size_t count, unsigned groups,
                    GroupOf *group_of, const void *job, uint32_t *sorted, size_t *starts);
