#include "query/pairs.h"

#include "query/pair_count.h"

enum {
    /* Up to this many pairs a point, one sweep that files each pair beats two that fill rows. */
    SPARSE_PAIRS = 4,
    /* A longer list may well be refused, so it first gets the count that takes whole nodes. */
    ENORMOUS_PAIRS = 1024,
    SMALL_SET = 8192, /* too small for an estimate, and quick by rows */
    PAIRS_A_POINT_AT_ONCE = 12
};

typedef struct Streaming {
    PairListener listener;
    const uint64_t *offsets;
    Edge *edges;
    uint64_t first; /* the place of the first of those */
} Streaming;

static void take_row(void *job, uint32_t a, const Neighbor *row, size_t count) {
    const Streaming *streaming = job;
    if (streaming->listener.take_row) {
        streaming->listener.take_row(streaming->listener.job, streaming->offsets[a], a, row, count);
        return;
    }
    Edge *edges = streaming->edges + (streaming->offsets[a] - streaming->first);
    for (size_t i = 0; i < count; i++)
        edges[i] = (Edge){a, (uint32_t)row[i].id, row[i].key};
}

static void expect_row(void *job, uint64_t place, size_t count) {
    const Streaming *streaming = job;
    if (streaming->edges)
        prefetch_for_writing(streaming->edges + (place - streaming->first), count * sizeof(Edge));
    else if (streaming->listener.expect)
        streaming->listener.expect(streaming->listener.job, place, count);
}

/* Each range of rows is a sweep of its own, and fills the buffer once. */
static bool stream_rows(Context *context, RowSearch *rows, Streaming *streaming) {
    size_t count = tree_size(rows->queries);
    const uint64_t *offsets = rows->offsets;
    size_t budget = max_size(rows->target_items, min_size(PAIRS_A_POINT_AT_ONCE * count, 1 << 28)) +
                    team_grain(&context->team, 1 << 16);
    bool ok = RESERVE(streaming->edges, min_size(budget, offsets[count]));
    for (size_t begin = 0, end = 0; ok && offsets[begin] < offsets[count]; begin = end) {
        while (end < count && offsets[end + 1] - offsets[begin] <= budget)
            end++;
        streaming->first = offsets[begin];
        ok = row_search_list(context, rows, begin, end) &&
             streaming->listener.take(streaming->listener.job, streaming->edges,
                                      offsets[end] - offsets[begin]);
    }
    array_free(streaming->edges);
    return ok;
}

static bool list_by_rows(Context *context, RowSearch *rows, PairListener listener, bool has_begun) {
    size_t count = tree_size(rows->queries);
    if (!RESERVE(rows->offsets, count + 1))
        return false;
    Streaming streaming = {.listener = listener, .offsets = rows->offsets};
    rows->take = take_row;
    rows->expect = expect_row;
    rows->job = &streaming;
    rows->wants_keys = !rows->counts; /* whoever has the last word has the keys too */
    bool ok = row_search_count(context, rows) &&
              (has_begun || listener.begin(listener.job, rows->offsets[count]));
    ok = ok && (listener.take_row ? row_search_list(context, rows, 0, count)
                                  : stream_rows(context, rows, &streaming));
    row_search_free(rows);
    array_free(rows->offsets);
    return ok;
}

/* Sets *is_done unless there prove to be too many. */
static bool list_sparse(Context *context, const PointIndex *index, const PointIndex *against,
                        double limit, PairListener listener, bool *is_done) {
    PairBuffer buffer = {.budget = pair_buffer_budget(context, index->count, against->count),
                         .end = index->count};
    bool ok = pair_buffer_fill(context, &buffer, index, against, limit);
    *is_done = !buffer.overflowed;
    if (ok && *is_done)
        ok = listener.begin(listener.job, buffer.count) &&
             pair_buffer_drain(context, &buffer, true, listener.take, listener.job);
    pair_buffer_free(&buffer);
    return ok;
}

bool list_pairs(Context *context, const PointIndex *index, const PointIndex *against,
                RowSearch rule, PairListener listener) {
    rule.queries = &index->tree;
    rule.targets = &against->tree;
    rule.target_items = against->count;
    rule.only_later |= index == against;
    if (rule.counts || index->count < team_grain(&context->team, SMALL_SET))
        return list_by_rows(context, &rule, listener, false);
    uint64_t count;
    bool is_done = false;
    if (!estimate_pairs(context, rule.queries, rule.targets, rule.limit, &count))
        return false;
    if (count <= SPARSE_PAIRS * index->count &&
        !list_sparse(context, index, against, rule.limit, listener, &is_done))
        return false;
    if (is_done)
        return true;
    bool is_enormous = count / ENORMOUS_PAIRS > index->count;
    if (is_enormous && !(count_pairs(context, rule.queries, rule.targets, rule.limit, &count) &&
                         listener.begin(listener.job, count)))
        return false;
    return list_by_rows(context, &rule, listener, is_enormous);
}

static void follow_threshold(Worker *worker, const uint32_t *items, size_t count, Pair threshold) {
    for (size_t lane = 0; lane < count; lane++) {
        worker->search.bounds[lane] = threshold.key;
        worker->ties[lane] = items[lane] < threshold.a    ? NO_ITEM
                             : items[lane] == threshold.a ? (uint32_t)threshold.b
                                                          : 0;
    }
}

static uint32_t start_from_threshold(Worker *worker, const Node *leaf) {
    follow_threshold(worker, leaf_items(leaf, worker->search.space->width), leaf->count,
                     collector_threshold(worker->search.job));
    return first_lanes(leaf->count);
}

static void offer_across(Search *search, unsigned lane, uint32_t item, double key) {
    Worker *worker = (Worker *)search;
    uint32_t own = search->items[lane];
    if (key < search->bounds[lane] || item < worker->ties[lane])
        follow_threshold(worker, search->items, search->count,
                         collector_add(search->job, (Match){{key, own, item}, own, item}));
}

bool least_pairs_across(Context *context, const PointIndex *index, const PointIndex *against,
                        Collector *collector) {
    Sweep sweep = sweep_of(context, index, against, INFINITY, collector);
    sweep.breaks_ties = true;
    sweep.before = start_from_threshold;
    sweep.found = offer_across;
    bool ok = sweep_run(&sweep);
    collector_sort_in_parallel(&context->team, collector);
    return ok;
}
