#include "query/live_tree.h"

#include "query/pair_count.h"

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

bool live_tree_change(Context *context, LiveTree *live, const Points *points, Selection slots,
                      bool inserts, PairLog *log, double log_limit) {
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

bool live_tree_build(Context *context, LiveTree *live, const Points *points, Selection slots) {
    live->count = 0;
    bool ok = !slots.count || live_tree_change(context, live, points, slots, true, NULL, 0);
    if (!ok)
        tree_free(&live->tree);
    __atomic_store_n(&live->is_built, ok, __ATOMIC_RELEASE);
    return ok;
}

void live_tree_free(LiveTree *live) {
    tree_free(&live->tree);
    live->is_built = live->counts = false;
}
