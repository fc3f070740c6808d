#include "query/row_search.h"

/* A record of rows of 100 neighbours takes about 20 words a query. */
enum {
    RECORD_WORDS_A_QUERY = 96,
    LEAST_RECORD = 1 << 12,
    MOST_RECORD = 1 << 28,
    ADDRESS_WORDS = 2,
    HITS_AHEAD = 256,
    MOST_DIM_TO_RECOMPUTE = 6
};

/* The record is a run of entries: the address of a leaf, its `found` queries, and the hits of each.
 * An entry with none found is of the leaf of queries itself, and comes first. */
typedef struct RowWorker {
    _Alignas(64) RowSearch *rows;
    uint32_t sizes[LANES], floors[LANES];
    size_t starts[LANES];
    HitLists lists;
    uint32_t *words;
    Neighbor *sorted;
    uint32_t *record;
    size_t recorded, record_room;
} RowWorker;

static void record_entry(RowWorker *own, const Node *leaf, uint32_t found, const uint32_t *near) {
    RowSearch *rows = own->rows;
    size_t most = own->recorded + ADDRESS_WORDS + 1 + LANES;
    if (!ATOMIC_LOAD(&rows->has_record))
        return;
    if (most > own->record_room) {
        ATOMIC_STORE(&rows->has_record, false);
        return;
    }
    if (!RESERVE(own->record, most)) {
        ATOMIC_STORE(&rows->has_record, false);
        ATOMIC_STORE(&rows->failed, true);
        return;
    }
    uint32_t *at = own->record + own->recorded;
    memcpy(at, &leaf, sizeof(void *));
    at += ADDRESS_WORDS;
    for (*at++ = found; found; found &= found - 1)
        *at++ = near[lowest_bit(found)];
    own->recorded = (size_t)(at - own->record);
}

/* Takes out of the scan the hits that are no part of a row. */
static uint32_t sift_hits(const RowWorker *own, const Search *search, const Node *leaf,
                          uint32_t found, LaneScan *scan) {
    const RowSearch *rows = own->rows;
    const uint32_t *items = leaf_items(leaf, search->space->width);
    if (rows->only_later)
        found = search->space->hit_kernels->keep_above(items, own->floors, found, scan->near);
    if (!rows->counts)
        return found;
    uint64_t sure = 0;
    uint64_t hits = search->space->hit_kernels->count(scan, found, &rows->sure_limit, 1, &sure);
    for (uint32_t left = sure < hits ? found : 0; left; left &= left - 1) {
        unsigned query = lowest_bit(left);
        for (uint32_t near = scan->near[query]; near; near &= near - 1)
            if (!rows->counts(rows->counts_job, search->items[query], items[lowest_bit(near)]))
                scan->near[query] ^= 1U << lowest_bit(near);
    }
    return found;
}

static RowWorker *start_leaf(Worker *worker, const Node *leaf) {
    RowSearch *rows = worker->sweep->job;
    RowWorker *own = worker->search.job = &rows->workers[worker->number];
    const uint32_t *items = leaf_items(leaf, worker->search.space->width);
    for (size_t lane = 0; rows->only_later && lane < leaf->count; lane++)
        own->floors[lane] = rows->floors ? rows->floors[items[lane]] : items[lane];
    return own;
}

static void fetch_offsets(const RowSearch *rows, const Node *leaf, size_t width) {
    for (size_t lane = 0; lane < leaf->count; lane++) {
        PREFETCH(&rows->offsets[leaf_items(leaf, width)[lane]]);
        PREFETCH(&rows->offsets[leaf_items(leaf, width)[lane] + 1]);
    }
}

static uint32_t start_counting(Worker *worker, const Node *leaf) {
    RowWorker *own = start_leaf(worker, leaf);
    memset(own->sizes, 0, sizeof own->sizes);
    fetch_offsets(own->rows, leaf, worker->search.space->width);
    record_entry(own, leaf, 0, NULL);
    return first_lanes(leaf->count);
}

static void count_hits(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    RowWorker *own = search->job;
    found = sift_hits(own, search, leaf, found, scan);
    if (found)
        record_entry(own, leaf, found, scan->near);
    for (; found; found &= found - 1)
        own->sizes[lowest_bit(found)] += count_bits(scan->near[lowest_bit(found)]);
}

static void note_sizes(Worker *worker, const Node *leaf, uint32_t active) {
    (void)active;
    const RowWorker *own = worker->search.job;
    const uint32_t *items = leaf_items(leaf, worker->search.space->width);
    for (size_t lane = 0; lane < leaf->count; lane++)
        own->rows->offsets[items[lane] + 1] = own->sizes[lane];
}

static Sweep sweep_of_rows(Context *context, RowSearch *rows) {
    return (Sweep){.context = context,
                   .queries = rows->queries,
                   .targets = rows->targets,
                   .limit = rows->limit,
                   .job = rows};
}

/* The targets are copied for it, which many queries must pay for. */
static bool keys_are_cheap(const Space *space, const RowSearch *rows) {
    return space->norm == NORM_L2 && !space->cell.edges && space->dim <= MOST_DIM_TO_RECOMPUTE &&
           !rows->ids && rows->target_items / 2 <= tree_size(rows->queries);
}

bool row_search_count(Context *context, RowSearch *rows) {
    size_t count = tree_size(rows->queries);
    if (!RESERVE(rows->workers, (size_t)context->team.threads))
        return false;
    rows->worker_count = (size_t)context->team.threads;
    rows->has_record = !rows->wants_keys || keys_are_cheap(&context->space, rows);
    for (size_t i = 0; i < rows->worker_count; i++)
        rows->workers[i] = (RowWorker){
            .rows = rows,
            .record_room = LEAST_RECORD + min_size(count * RECORD_WORDS_A_QUERY, MOST_RECORD) /
                                              rows->worker_count};
    Sweep sweep = sweep_of_rows(context, rows);
    sweep.before = start_counting;
    sweep.found_leaf = count_hits;
    sweep.after = note_sizes;
    if (!sweep_run(&sweep) || rows->failed)
        return false;
    for (size_t i = 0; !rows->has_record && i < rows->worker_count; i++)
        RELEASE(rows->workers[i].record);
    if (rows->has_record && rows->wants_keys) {
        if (!RESERVE(rows->coords, rows->target_items * context->space.dim))
            return false;
        tree_copy_points(context, rows->targets, context->space.dim, rows->coords);
    }
    uint64_t total = rows->offsets[0] = 0;
    for (size_t query = 1; query <= count; query++)
        rows->offsets[query] = total += rows->offsets[query];
    return true;
}

/* Gives a list to each query that is in the range and has a row, and returns those. */
static uint32_t open_lists(RowWorker *own, const Node *leaf, size_t width) {
    RowSearch *rows = own->rows;
    const uint32_t *items = leaf_items(leaf, width);
    uint32_t active = 0;
    size_t total = 0;
    size_t longest = 0;
    for (size_t lane = 0; lane < leaf->count; lane++) {
        bool is_in_range = items[lane] - rows->begin < rows->end - rows->begin;
        size_t size = is_in_range ? rows->offsets[items[lane] + 1] - rows->offsets[items[lane]] : 0;
        active |= (uint32_t)(size != 0) << lane;
        own->starts[lane] = own->lists.ends[lane] = total;
        total += size + LIST_SLACK;
        longest = max_size(longest, size);
    }
    if (RESERVE(own->lists.items, total) &&
        (!rows->wants_keys || rows->coords || RESERVE(own->lists.keys, total)) &&
        RESERVE(own->words, longest + LIST_SLACK) && RESERVE(own->sorted, longest))
        return active;
    ATOMIC_STORE(&rows->failed, true);
    return 0;
}

/* As space_key, for pairs that are known to count. */
SPECIALISED void compute_keys(size_t dim, bool periodic, const Space *space, const double *coords,
                              const double *query, Neighbor *row, const uint32_t *items,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        const double *point = coords + items[i] * dim;
        double key = -0.0;
        for (size_t axis = 0; axis < dim; axis++) {
            double gap = periodic ? axis_gap(point[axis], query[axis], space->half[axis])
                                  : point[axis] - query[axis];
            key += gap * gap;
        }
        row[i] = (Neighbor){key, items[i]};
    }
}

static void close_list(RowWorker *own, const Space *space, const Node *leaf, unsigned lane) {
    const RowSearch *rows = own->rows;
    uint32_t query = leaf_items(leaf, space->width)[lane];
    uint32_t *items = own->lists.items + own->starts[lane];
    size_t count = own->lists.ends[lane] - own->starts[lane];
    ASSERT(count == rows->offsets[query + 1] - rows->offsets[query]);
    if (rows->take_items && !rows->wants_keys && !rows->ids) {
        space->hit_kernels->sort(items, count);
        rows->take_items(rows->job, query, items, count);
        return;
    }
    Hits hits = {.items = items,
                 .keys = own->lists.keys ? own->lists.keys + own->starts[lane] : NULL,
                 .count = count,
                 .ids = rows->ids,
                 .words = own->words};
    if (rows->coords) {
        double point[MOST_DIM_TO_RECOMPUTE];
        lane_load(leaf_lanes(leaf, space->width), lane, point, space->dim);
        space->hit_kernels->sort(items, count);
        if (space->dim == 3 && !space->periodic)
            compute_keys(3, false, space, rows->coords, point, own->sorted, items, count);
        else
            compute_keys(space->dim, space->periodic, space, rows->coords, point, own->sorted,
                         items, count);
    } else {
        order_by_id(space, hits, bits_below(rows->target_items), own->sorted);
    }
    rows->take(rows->job, query, own->sorted, count);
}

/* Rows lie all over the output, so each is announced some rows before it is written. */
static void close_lists(RowWorker *own, const Space *space, const Node *leaf, uint32_t active) {
    const RowSearch *rows = own->rows;
    const uint32_t *items = leaf_items(leaf, space->width);
    uint32_t unannounced = rows->expect ? active : 0;
    for (size_t ahead = 0; active; active &= active - 1) {
        for (; unannounced && ahead < HITS_AHEAD; unannounced &= unannounced - 1) {
            const uint64_t *row = rows->offsets + items[lowest_bit(unannounced)];
            rows->expect(rows->job, row[0], row[1] - row[0]);
            ahead += row[1] - row[0];
        }
        ahead -= own->lists.ends[lowest_bit(active)] - own->starts[lowest_bit(active)];
        close_list(own, space, leaf, lowest_bit(active));
    }
}

static uint32_t start_listing(Worker *worker, const Node *leaf) {
    return open_lists(start_leaf(worker, leaf), leaf, worker->search.space->width);
}

static void list_hits(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    RowWorker *own = search->job;
    search->space->hit_kernels->append(&own->lists, leaf_items(leaf, search->space->width),
                                       sift_hits(own, search, leaf, found, scan), scan->near,
                                       (const double(*)[LANES])scan->keys);
}

static void end_listing(Worker *worker, const Node *leaf, uint32_t active) {
    close_lists(worker->search.job, worker->search.space, leaf, active);
}

static inline const Node *recorded_leaf(const uint32_t *entry) {
    const Node *leaf;
    memcpy(&leaf, entry, sizeof(void *));
    return leaf;
}

static void replay_record(Context *context, RowWorker *own) {
    const Space *space = &context->space;
    const uint32_t *end = own->record + own->recorded;
    for (const uint32_t *at = own->record; at < end;) {
        const Node *queries = recorded_leaf(at);
        if (!monitor_tick(&context->monitor, queries->count))
            return;
        uint32_t active = open_lists(own, queries, space->width);
        for (at += ADDRESS_WORDS + 1; at < end && at[ADDRESS_WORDS];) {
            const Node *leaf = recorded_leaf(at);
            at += ADDRESS_WORDS;
            uint32_t found = *at++;
            for (size_t lane = 0; own->rows->coords && lane < leaf->count; lane++)
                PREFETCH(own->rows->coords + leaf_items(leaf, space->width)[lane] * space->dim);
            uint32_t near[LANES];
            for (uint32_t left = found; left; left &= left - 1)
                near[lowest_bit(left)] = *at++;
            space->hit_kernels->append(&own->lists, leaf_items(leaf, space->width), found & active,
                                       near, NULL);
        }
        if (at < end)
            fetch_offsets(own->rows, recorded_leaf(at), space->width);
        close_lists(own, space, queries, active);
    }
}

typedef struct Replay {
    Context *context;
    RowSearch *rows;
} Replay;

static void replay_records(void *job, size_t begin, size_t end) {
    const Replay *replay = job;
    for (size_t i = begin; i < end; i++)
        if (replay->rows->workers[i].recorded)
            replay_record(replay->context, &replay->rows->workers[i]);
}

bool row_search_list(Context *context, RowSearch *rows, size_t begin, size_t end) {
    rows->begin = begin;
    rows->end = end;
    if (rows->has_record) {
        monitor_stage(&context->monitor, "listing", tree_size(rows->queries));
        parallel_for(&context->team, rows->worker_count, 1, replay_records,
                     &(Replay){context, rows});
        return !rows->failed && !is_cancelled(&context->monitor);
    }
    Sweep sweep = sweep_of_rows(context, rows);
    sweep.before = start_listing;
    sweep.found_leaf = list_hits;
    sweep.after = end_listing;
    return sweep_run(&sweep) && !rows->failed;
}

void row_search_free(RowSearch *rows) {
    for (size_t i = 0; i < rows->worker_count; i++) {
        const RowWorker *own = &rows->workers[i];
        void *arrays[] = {own->lists.items, own->lists.keys, own->words, own->sorted, own->record};
        for (size_t k = 0; k < LENGTH(arrays); k++)
            array_free(arrays[k]);
    }
    RELEASE(rows->workers);
    RELEASE(rows->coords);
    rows->worker_count = 0;
}
