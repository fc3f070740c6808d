#include "query/live_tree.h"

#include "query/pair_count.h"

/* A filter is tried again only if there is at most one pair for so many points. */
enum { POINTS_A_PAIR = 16 };

typedef struct Logging {
    PairLog *log;
    const Points *points;
    bool is_formed, failed;
    struct Held {
        _Alignas(64) size_t count;
        IdPair pairs[510]; /* of items, until they are passed on */
    } * held;
} Logging;

static void pass_on(Logging *logging, struct Held *held) {
    for (IdPair *pair = held->pairs; pair < held->pairs + held->count; pair++) {
        uint64_t one = id_at(logging->points, (uint32_t)pair->a);
        uint64_t other = id_at(logging->points, (uint32_t)pair->b);
        *pair = (IdPair){min_size(one, other), max_size(one, other)};
    }
    if (held->count && !pair_log_add(logging->log, held->pairs, held->count, logging->is_formed))
        ATOMIC_STORE(&logging->failed, true);
    held->count = 0;
}

static void log_pair(Search *search, unsigned lane, uint32_t item, double key) {
    (void)key;
    Worker *worker = (Worker *)search;
    Logging *logging = search->job;
    struct Held *held = &logging->held[worker->number];
    held->pairs[held->count++] = (IdPair){search->items[lane], item};
    if (held->count < LENGTH(held->pairs))
        return;
    pass_on(logging, held);
    if (ATOMIC_LOAD(&logging->failed))
        ATOMIC_STORE(&worker->sweep->stopped, true);
}

static bool log_pairs(Context *context, const Tree *batch, const Tree *rest, double limit,
                      Logging logging) {
    size_t threads = (size_t)context->team.threads;
    if (!RESERVE(logging.held, threads))
        return false;
    Sweep sweep = {.context = context,
                   .queries = batch,
                   .targets = batch,
                   .limit = limit,
                   .looks_back = true,
                   .found = log_pair,
                   .job = &logging};
    bool ok = sweep_run(&sweep);
    sweep.targets = rest;
    ok = ok && sweep_run(&sweep);
    for (size_t i = 0; ok && i < threads; i++)
        pass_on(&logging, &logging.held[i]);
    array_free(logging.held);
    return ok && !logging.failed;
}

static bool change_count(Context *context, LiveTree *live, const Tree *batch, bool inserts) {
    uint64_t inside = 0;
    uint64_t across = 0;
    bool ok = count_pairs(context, batch, batch, live->count_limit, &inside) &&
              count_pairs(context, batch, &live->tree, live->count_limit, &across);
    live->count = inserts ? live->count + inside + across : live->count - inside - across;
    return ok;
}

static bool change_tree(Context *context, LiveTree *live, const Points *points, Selection slots,
                        bool inserts, PairLog *log, double log_limit) {
    if (!slots.count)
        return true;
    if (!inserts && !log && slots.count == tree_size(&live->tree)) {
        tree_free(&live->tree);
        live->count = 0;
        return true;
    }
    List items = {0};
    bool starts = inserts && !live->tree.root; /* the batch's tree then becomes the set's */
    Tree batch = {.keeps_least_ids = starts, .is_fixed = !starts};
    live->tree.keeps_least_ids = true;
    bool ok = list_selection(context, &items, slots);
    if (ok && (starts || live->counts || log))
        ok = tree_insert(context, &batch, points, items.items, items.count);
    if (ok && !inserts)
        ok = tree_remove(context, &live->tree, points, items.items, items.count);
    if (ok && live->counts)
        ok = change_count(context, live, &batch, inserts);
    if (ok && log)
        ok = log_pairs(context, &batch, &live->tree, log_limit,
                       (Logging){.log = log, .points = points, .is_formed = inserts});
    if (ok && inserts && !starts)
        ok = tree_insert(context, &live->tree, points, items.items, items.count);
    tree_free(starts ? &live->tree : &batch);
    if (starts)
        live->tree = batch;
    list_free(&items);
    return ok;
}

static bool add_points(Context *context, LiveTree *live, const Store *store, Selection slots) {
    Points points = store_points(store);
    return change_tree(context, live, &points, slots, true, NULL, 0);
}

static bool rebuild(Context *context, LiveTree *live, const Store *store) {
    tree_free(&live->tree);
    live->count = 0;
    return add_points(context, live, store,
                      live->filter.is_on ? count_filter_changes(&live->filter)
                                         : store_selection(store));
}

bool live_tree_build(Context *context, LiveTree *live, const Store *store) {
    bool has_all = live->counts && !live->filter.is_on;
    count_filter_free(&live->filter);
    bool ok = has_all || rebuild(context, live, store);
    __atomic_store_n(&live->is_built, ok, __ATOMIC_RELEASE);
    return ok;
}

static bool try_filter(Context *context, LiveTree *live, const Store *store) {
    live->until_retry = 2 * store->count;
    return count_filter_build(context, &live->filter, store, live->count_limit);
}

bool live_tree_start_counting(Context *context, LiveTree *live, const Store *store, double limit) {
    live->counts = true;
    live->count_limit = limit;
    return (live->is_built || try_filter(context, live, store)) && rebuild(context, live, store);
}

bool live_tree_change(Context *context, LiveTree *live, const Store *store, Selection slots,
                      bool inserts, PairLog *log, double log_limit) {
    Points points = store_points(store);
    CountFilter *filter = &live->filter;
    live->changed += slots.count;
    if (!filter->is_on)
        return change_tree(context, live, &points, slots, inserts, log, log_limit);
    ASSERT(!log);
    if (inserts && count_filter_is_outgrown(filter, store))
        return live_tree_start_counting(context, live, store, live->count_limit);
    return count_filter_change(context, filter, store, slots, inserts) &&
           change_tree(context, live, &points, count_filter_changes(filter), inserts, NULL, 0);
}

bool live_tree_upkeep(Context *context, LiveTree *live, const Store *store) {
    CountFilter *filter = &live->filter;
    size_t changed = live->changed;
    live->changed = 0;
    if (filter->is_on) {
        bool ok = count_filter_upkeep(context, filter, store, tree_size(&live->tree), changed) &&
                  add_points(context, live, store, count_filter_changes(filter));
        if (!filter->is_on)
            count_filter_free(filter);
        live->until_retry = 2 * store->count;
        return ok;
    }
    live->until_retry -= min_size(changed, live->until_retry);
    if (live->is_built || live->until_retry || live->count > store->count / POINTS_A_PAIR)
        return true;
    return try_filter(context, live, store) && (!filter->is_on || rebuild(context, live, store));
}

bool live_tree_check(Context *context, const LiveTree *live, const Store *store,
                     const char **problem) {
    Points points = store_points(store);
    size_t size = tree_size(&live->tree);
    if ((*problem = tree_check(&live->tree, &points)))
        return true;
    if (live->filter.is_on)
        return filter_check(context, &live->filter.filter, &points, store_selection(store), size,
                            problem);
    *problem = size == store->count ? NULL : "the tree and the store differ in size";
    return true;
}

/* Threads that wait for a build may be looking at `is_built`. */
void live_tree_free(LiveTree *live) {
    tree_free(&live->tree);
    count_filter_free(&live->filter);
    live->counts = false;
    live->changed = 0;
    ATOMIC_STORE(&live->is_built, false);
}
