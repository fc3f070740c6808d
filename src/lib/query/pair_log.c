#include "query/pair_log.h"

#include "base/sort.h"

static bool make_room(PairLog *log, size_t count) {
    return count < UINT32_MAX && RESERVE(log->a, count) && RESERVE(log->b, count) &&
           RESERVE(log->is_formed, count);
}

static inline void put_entry(PairLog *log, IdPair pair, bool is_formed) {
    log->a[log->count] = pair.a;
    log->b[log->count] = pair.b;
    log->is_formed[log->count++] = is_formed;
}

bool pair_log_add(PairLog *log, const IdPair *pairs, size_t count, bool is_formed) {
    lock_take(&log->lock);
    bool ok = make_room(log, log->count + count);
    for (size_t i = 0; ok && i < count; i++)
        put_entry(log, pairs[i], is_formed);
    lock_drop(&log->lock);
    return ok;
}

static inline bool is_before(IdPair one, IdPair other) {
    return (one.a < other.a) | ((one.a == other.a) & (one.b < other.b));
}

enum { MOST_PIECES = 256 };

/* Each piece logs where it would if no pair before it were in both lists, so none overlap. */
typedef struct Comparison {
    const PairLog *log;
    const IdPair *before, *after;
    size_t before_starts[MOST_PIECES + 1], after_starts[MOST_PIECES + 1];
    size_t ends[MOST_PIECES]; /* in the log */
} Comparison;

static size_t start_in_log(const Comparison *comparison, size_t piece) {
    return comparison->log->count + comparison->before_starts[piece] +
           comparison->after_starts[piece];
}

static void compare_piece(Comparison *comparison, size_t piece) {
    const IdPair *before = comparison->before;
    const IdPair *after = comparison->after;
    size_t i = comparison->before_starts[piece];
    size_t k = comparison->after_starts[piece];
    size_t before_end = comparison->before_starts[piece + 1];
    size_t after_end = comparison->after_starts[piece + 1];
    PairLog own = *comparison->log;
    own.count = start_in_log(comparison, piece);
    while (i < before_end && k < after_end) { /* with no branch on which is first */
        bool is_broken = is_before(before[i], after[k]);
        bool is_formed = is_before(after[k], before[i]);
        put_entry(&own, *(is_formed ? &after[k] : &before[i]), is_formed);
        own.count -= !(is_broken | is_formed);
        i += !is_formed;
        k += !is_broken;
    }
    for (; i < before_end; i++)
        put_entry(&own, before[i], false);
    for (; k < after_end; k++)
        put_entry(&own, after[k], true);
    comparison->ends[piece] = own.count;
}

static void compare_pieces(void *job, size_t begin, size_t end) {
    for (size_t piece = begin; piece < end; piece++)
        compare_piece(job, piece);
}

static size_t count_before(const IdPair *pairs, size_t count, IdPair pair) {
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (is_before(pairs[middle], pair))
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

bool pair_log_compare(Team *team, PairLog *log, const IdPair *before, size_t before_count,
                      const IdPair *after, size_t after_count) {
    if (!make_room(log, log->count + before_count + after_count + 1))
        return false;
    size_t pieces = runs_in_parallel(team, before_count, SMALL_JOB)
                        ? min_size((size_t)team->threads, MOST_PIECES)
                        : 1;
    Comparison comparison = {.log = log, .before = before, .after = after};
    for (size_t piece = 1; piece < pieces; piece++) {
        size_t start = comparison.before_starts[piece] = before_count * piece / pieces;
        comparison.after_starts[piece] = count_before(after, after_count, before[start]);
    }
    comparison.before_starts[pieces] = before_count;
    comparison.after_starts[pieces] = after_count;
    parallel_for(team, pieces, 1, compare_pieces, &comparison);
    size_t total = comparison.ends[0];
    for (size_t piece = 1; piece < pieces; piece++) {
        size_t start = start_in_log(&comparison, piece);
        size_t count = comparison.ends[piece] - start;
        memmove(log->a + total, log->a + start, count * sizeof *log->a);
        memmove(log->b + total, log->b + start, count * sizeof *log->b);
        memmove(log->is_formed + total, log->is_formed + start, count * sizeof *log->is_formed);
        total += count;
    }
    log->netted = log->count ? log->netted : total;
    log->count = total;
    return true;
}

static void sort_by_b(const PairLog *log, uint32_t *order, size_t count) {
    for (size_t i = 1; i < count; i++) {
        uint32_t moving = order[i];
        size_t at = i;
        for (; at && log->b[moving] < log->b[order[at - 1]]; at--)
            order[at] = order[at - 1];
        order[at] = moving;
    }
}

/* Puts each run of one a in the order of b. Most are short. */
static bool sort_runs(Team *team, const PairLog *log, uint32_t *order) {
    enum { SHORT_RUN = 64 };
    uint64_t *keys = NULL;
    uint32_t *places = NULL;
    bool ok = true;
    for (size_t first = 0, count; ok && first < log->count; first += count) {
        uint32_t *run = order + first;
        for (count = 1; first + count < log->count && log->a[run[count]] == log->a[*run];)
            count++;
        if (count <= SHORT_RUN) {
            sort_by_b(log, run, count);
            continue;
        }
        ok = RESERVE(keys, count) && RESERVE(places, count);
        for (size_t i = 0; ok && i < count; i++)
            keys[i] = log->b[run[i]];
        ok = ok && sort_by_id(team, keys, count, places);
        for (size_t i = 0; ok && i < count; i++)
            places[i] = run[places[i]];
        if (ok)
            memcpy(run, places, count * sizeof *run);
    }
    array_free(keys);
    array_free(places);
    return ok;
}

bool pair_log_net(Team *team, PairLog *log) {
    if (log->netted == log->count)
        return true;
    PairLog net = {0};
    uint32_t *order = NULL;
    bool ok = make_room(&net, log->count) && RESERVE(order, log->count) &&
              sort_by_id(team, log->a, log->count, order) && sort_runs(team, log, order);
    for (size_t i = 0; ok && i < log->count;) {
        IdPair pair = {log->a[order[i]], log->b[order[i]]};
        int64_t sum = 0;
        for (; i < log->count && log->a[order[i]] == pair.a && log->b[order[i]] == pair.b; i++)
            sum += log->is_formed[order[i]] ? 1 : -1;
        put_entry(&net, pair, sum > 0);
        net.count -= !sum;
    }
    array_free(order);
    pair_log_free(ok ? log : &net);
    net.netted = net.count;
    if (ok)
        *log = net;
    return ok;
}

void pair_log_free(PairLog *log) {
    array_free(log->a);
    array_free(log->b);
    array_free(log->is_formed);
    *log = (PairLog){0};
}
