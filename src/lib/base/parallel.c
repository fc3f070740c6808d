#include "base/parallel.h"

#include "base/array.h"

#include <omp.h>
#include <string.h>

enum { PIECES_PER_THREAD = 64, TASKS_PER_THREAD = 16, MAX_LANES = 256 };

/* A loop is cut into pieces, and runs of pieces into lanes. A thread starts in a lane of its own
 * and then helps in the others. So no counter is shared until the end, threads first touch
 * different pages, and loops over the same items mostly give them to the same threads. */
typedef struct Lane {
    _Alignas(64) size_t next;
    size_t end;
} Lane;

/* The first lane from `lane` on, going round, whose bit is set; or MAX_LANES. A thread that runs
 * dry reads this one cache line, and not every lane. */
static size_t next_open(const uint64_t *open, size_t lane) {
    for (size_t turn = 0; turn <= MAX_LANES / 64; turn++) {
        size_t word = (lane / 64 + turn) % (MAX_LANES / 64);
        uint64_t bits = ATOMIC_LOAD(&open[word]) & (turn ? UINT64_MAX : UINT64_MAX << lane % 64);
        if (bits)
            return word * 64 + lowest_bit(bits);
    }
    return MAX_LANES;
}

static uint64_t now_ns(void) {
    return (uint64_t)(omp_get_wtime() * 1e9);
}

/* Not a taskloop, which crashes Clang 14. */
static void split_into_tasks(size_t count, size_t pieces, RangeWork *work, void *job) {
    for (size_t piece = 1; piece < pieces; piece++) {
#pragma omp task firstprivate(work, job, count, piece, pieces)
        work(job, count * piece / pieces, count * (piece + 1) / pieces);
    }
    work(job, 0, count / pieces);
#pragma omp taskwait
}

void parallel_split(Team *team, size_t count, size_t grain, RangeWork *work, void *job) {
    size_t threads = (size_t)team->threads;
    if (omp_in_parallel()) {
        split_into_tasks(count, min_size(count / grain, threads * TASKS_PER_THREAD), work, job);
        return;
    }
    size_t pieces = min_size(count / grain, threads * PIECES_PER_THREAD);
    size_t lane_count = min_size(min_size(threads, pieces), MAX_LANES);
    Lane lanes[MAX_LANES];
    _Alignas(64) uint64_t open[MAX_LANES / 64] = {0};
    for (size_t lane = 0; lane < lane_count; lane++) {
        lanes[lane] = (Lane){pieces * lane / lane_count, pieces * (lane + 1) / lane_count};
        open[lane / 64] |= UINT64_C(1) << lane % 64;
    }
    uint64_t start = now_ns();
    uint64_t total = 0;
    uint64_t longest = 0;
    /* Always the whole team: libgomp ends and restarts threads when a team's size changes. */
#pragma omp parallel num_threads(team->threads)
    {
        uint64_t own_total = 0;
        uint64_t own_longest = 0;
        for (size_t at = (size_t)omp_get_thread_num() % lane_count; at < MAX_LANES;
             at = next_open(open, at)) {
            Lane *lane = &lanes[at];
            for (size_t piece; (piece = ATOMIC_ADD(&lane->next, 1)) < lane->end;) {

                uint64_t begun = now_ns();
                work(job, count * piece / pieces, count * (piece + 1) / pieces);
                uint64_t took = now_ns() - begun;
                own_total += took;
                own_longest = max_size(own_longest, took);
            }
            ATOMIC_AND(&open[at / 64], ~(UINT64_C(1) << at % 64));
        }
        ATOMIC_ADD(&total, own_total);
        atomic_raise(&longest, own_longest);
    }
    ATOMIC_ADD(&team->loops, 1);
    ATOMIC_ADD(&team->loop_ns, now_ns() - start);
    ATOMIC_ADD(&team->work_ns, total);
    ATOMIC_ADD(&team->span_ns, longest);
}

typedef struct Fill {
    char *to;
    const char *from;
} Fill;

static void fill_range(void *job, size_t begin, size_t end) {
    const Fill *fill = job;
    if (fill->from)
        memcpy(fill->to + begin, fill->from + begin, end - begin);
    else
        memset(fill->to + begin, 0, end - begin);
}

void parallel_copy(Team *team, void *to, const void *from, size_t bytes) {
    parallel_for(team, bytes, 1 << 16, fill_range, &(Fill){to, from});
}

void parallel_zero(Team *team, void *memory, size_t bytes) {
    parallel_copy(team, memory, NULL, bytes);
}

typedef struct Touch {
    char *memory;
    size_t bytes, turns;
} Touch;

static void touch_range(void *job, size_t begin, size_t end) {
    const Touch *touch = job;
    size_t lead = (uintptr_t)touch->memory % HUGE_PAGE;
    for (size_t turn = begin; turn < end; turn++)
        for (size_t page = turn * HUGE_PAGE; page < lead + touch->bytes;
             page += touch->turns * HUGE_PAGE)
            for (size_t at = max_size(page, lead);
                 at < min_size(page + HUGE_PAGE, lead + touch->bytes); at += SMALL_PAGE)
                touch->memory[at - lead] = 0;
}

void parallel_touch(Team *team, void *memory, size_t bytes) {
    size_t turns = min_size(bytes / HUGE_PAGE + 1, 4 * (size_t)team->threads);
    parallel_for(team, turns, 1, touch_range, &(Touch){memory, bytes, turns});
}

void parallel_clear(Team *team, void *memory, size_t used, size_t bytes) {
    used = min_size(used, bytes);
    parallel_zero(team, memory, used);
    parallel_touch(team, (char *)memory + used, bytes - used);
}

typedef struct Grouping {
    const uint32_t *items;
    size_t count, blocks;
    GroupOf *group_of;
    const void *job;
    uint8_t *keys;
    size_t *cursors; /* blocks x MAX_GROUPS */
    uint32_t *sorted;
} Grouping;

static void count_groups(void *job, size_t begin, size_t end) {
    const Grouping *sort = job;
    for (size_t block = begin; block < end; block++) {
        size_t *counts = sort->cursors + block * MAX_GROUPS;
        size_t last = sort->count * (block + 1) / sort->blocks;
        for (size_t i = sort->count * block / sort->blocks; i < last; i++) {
            unsigned group = sort->group_of(sort->job, sort->items ? sort->items[i] : (uint32_t)i);
            sort->keys[i] = (uint8_t)group;
            counts[group]++;
        }
    }
}

static void scatter_groups(void *job, size_t begin, size_t end) {
    const Grouping *sort = job;
    for (size_t block = begin; block < end; block++) {
        size_t *cursors = sort->cursors + block * MAX_GROUPS;
        size_t last = sort->count * (block + 1) / sort->blocks;
        for (size_t i = sort->count * block / sort->blocks; i < last; i++)
            sort->sorted[cursors[sort->keys[i]]++] = sort->items ? sort->items[i] : (uint32_t)i;
    }
}

bool parallel_group(Team *team, const uint32_t *items, size_t count, unsigned groups,
                    GroupOf *group_of, const void *job, uint32_t *sorted, size_t *starts) {
    size_t blocks =
        max_size(1, min_size(count / team_grain(team, GRAIN_CHEAP), 2 * (size_t)team->threads));
    Grouping sort = {.items = items,
                     .count = count,
                     .blocks = blocks,
                     .group_of = group_of,
                     .job = job,
                     .sorted = sorted};
    bool ok = RESERVE(sort.keys, count) && RESERVE(sort.cursors, blocks * MAX_GROUPS);
    if (ok) {
        parallel_for(team, blocks, 1, count_groups, &sort);
        size_t sum = 0;
        for (unsigned group = 0; group < groups; group++) {
            starts[group] = sum;
            for (size_t block = 0; block < blocks; block++) {
                size_t size = sort.cursors[block * MAX_GROUPS + group];
                sort.cursors[block * MAX_GROUPS + group] = sum;
                sum += size;
            }
        }
        starts[groups] = sum;
        ASSERT(sum == count);
        parallel_for(team, blocks, 1, scatter_groups, &sort);
    }
    array_free(sort.keys);
    array_free(sort.cursors);
    return ok;
}
