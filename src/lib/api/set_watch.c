/* The pairs that a set has formed and broken. */
#include "api/ask.h"
#include "api/set.h"
#include "query/pairs.h"

/* Logging costs several times what listing does for each point, and does it twice for a move. Below
 * a few points, neither takes any time. */
enum { POINTS_A_LOGGED_CHANGE = 8, FEW_CHANGES = 512, SHORT_LOG = 1 << 16 };

typedef struct Snapshot {
    Team *team;
    FixedSet set;
    uint64_t first_id;
    IdPair *pairs;
    size_t count, done;
    const Edge *edges; /* that are to follow those done */
} Snapshot;

static bool begin_pairs(void *job, uint64_t count) {
    Snapshot *snapshot = job;
    snapshot->count = count;
    return RESERVE(snapshot->pairs, count);
}

static inline IdPair name_pair(const Snapshot *snapshot, uint64_t a, uint64_t b) {
    return (IdPair){snapshot->first_id + id_of(&snapshot->set, a),
                    snapshot->first_id + id_of(&snapshot->set, b)};
}

static void name_edges(void *job, size_t begin, size_t end) {
    const Snapshot *snapshot = job;
    IdPair *pairs = snapshot->pairs + snapshot->done;
    for (size_t i = begin; i < end; i++)
        pairs[i] = name_pair(snapshot, snapshot->edges[i].a, snapshot->edges[i].b);
}

static bool take_pairs(void *job, const Edge *edges, size_t count) {
    Snapshot *snapshot = job;
    snapshot->edges = edges;
    parallel_for(snapshot->team, count, GRAIN_CHEAP, name_edges, snapshot);
    snapshot->done += count;
    return true;
}

static void take_row(void *job, uint64_t place, uint32_t a, const Neighbor *row, size_t count) {
    const Snapshot *snapshot = job;
    for (size_t i = 0; i < count; i++)
        snapshot->pairs[place + i] = name_pair(snapshot, a, row[i].id);
}

/* Makes a fixed set of the store's points. Where their ids are their slots, it needs no copy. */
static bool view_store(const Store *store, Snapshot *snapshot, uint64_t **ids) {
    FixedSet *set = &snapshot->set;
    Points held = store_points(store);
    set->given.count = store->count;
    set->points = (Points){.coords = held.coords, .dim = held.dim};
    if (!held.ids && !held.codes && store->count == store->high) {
        snapshot->first_id = held.first_id;
        return true;
    }
    if (!RESERVE(*ids, store->count) || !RESERVE(set->copy, store->count * held.dim))
        return false;
    for (size_t slot = 0, row = 0; slot < store->high; slot++) {
        if (!store->live[slot])
            continue;
        (*ids)[row] = id_at(&held, (uint32_t)slot);
        set->is_unsorted |= row && (*ids)[row] < (*ids)[row - 1];
        memcpy(set->copy + row++ * held.dim, point_at(&held, (uint32_t)slot),
               held.dim * sizeof(double));
    }
    set->given.ids = *ids;
    set->points.coords = set->copy;
    return true;
}

/* Lists the set's pairs, and if the watch is behind logs how they differ from the last list. */
static bool list_all(nearpair_set *set, Context *context) {
    Watch *watch = &set->watch;
    Snapshot snapshot = {.team = &context->team};
    uint64_t *ids = NULL;
    const PointIndex *index = &snapshot.set.index;
    bool ok =
        view_store(&set->store, &snapshot, &ids) && fixed_set_order_by_id(context, &snapshot.set) &&
        fixed_set_index(context, &snapshot.set) &&
        list_pairs(
            context, index, index, (RowSearch){.limit = watch->limit},
            (PairListener){
                .begin = begin_pairs, .take = take_pairs, .take_row = take_row, .job = &snapshot});
    fixed_set_free(&snapshot.set);
    array_free(ids);
    if (ok && watch->state == WATCH_BEHIND)
        ok = pair_log_compare(&context->team, &watch->log, watch->listed, watch->listed_count,
                              snapshot.pairs, snapshot.count);
    array_free(ok ? watch->listed : snapshot.pairs);
    if (!ok)
        return false;
    watch->listed = snapshot.pairs;
    watch->listed_count = snapshot.count;
    watch->state = WATCH_LISTED;
    return true;
}

bool watch_prepare(nearpair_set *set, Context *context, size_t changed) {
    Watch *watch = &set->watch;
    if (watch->state == WATCH_OFF || watch->state == WATCH_BEHIND)
        return true;
    if (changed > max_size(set->store.count / POINTS_A_LOGGED_CHANGE,
                           team_grain(&context->team, FEW_CHANGES))) {
        if (watch->state == WATCH_LOGGING && !list_all(set, context))
            return false;
        watch->state = WATCH_BEHIND;
        return true;
    }
    RELEASE(watch->listed);
    watch->state = WATCH_LOGGING;
    /* A caller who seldom asks must not make the log grow without end. */
    bool is_long = watch->log.count > 2 * watch->log.netted + team_grain(&context->team, SHORT_LOG);
    return (!is_long || pair_log_net(&context->team, &watch->log)) && set_build_tree(set, context);
}

void nearpair_unwatch(nearpair_set *set) {
    if (!set)
        return;
    pair_log_free(&set->watch.log);
    RELEASE(set->watch.listed);
    set->watch.state = WATCH_OFF;
}

nearpair_status nearpair_watch(nearpair_set *set, double within, nearpair_error *error) {
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    Context context = tree_context(set);
    double limit;
    nearpair_status status = read_within(&context.space, within, &limit, error);
    if (status)
        return status;
    monitor_begin(&context.monitor);
    if (!set_build_tree(set, &context))
        return report_unfinished(&context, error);
    nearpair_unwatch(set);
    set->watch = (Watch){.state = WATCH_LOGGING, .limit = limit};
    return NEARPAIR_OK;
}

static void copy_entries(const PairLog *log, bool is_formed, const nearpair_list *list) {
    uint64_t *const to[2] = {list->a, list->b};
    const uint64_t *const from[2] = {log->a, log->b};
    for (size_t side = 0; side < 2; side++)
        for (size_t i = 0, count = 0; to[side] && count < list->count; i++) {
            to[side][count] = from[side][i];
            count += log->is_formed[i] == is_formed;
        }
}

typedef struct Handing {
    const PairLog *log;
    nearpair_list *lists[2];
} Handing;

static void copy_lists(void *job, size_t begin, size_t end) {
    const Handing *handing = job;
    for (size_t is_formed = begin; is_formed < end; is_formed++)
        copy_entries(handing->log, is_formed, handing->lists[is_formed]);
}

nearpair_status nearpair_changes(nearpair_set *set, nearpair_list *formed, nearpair_list *broken,
                                 nearpair_error *error) {
    if (!set || !formed || !broken)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set, formed and broken must not be NULL");
    Watch *watch = &set->watch;
    PairLog *log = &watch->log;
    if (watch->state == WATCH_OFF)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the set watches no distance; call watch first");
    Context context = tree_context(set);
    monitor_begin(&context.monitor);
    if ((watch->state == WATCH_BEHIND && !list_all(set, &context)) ||
        !pair_log_net(&context.team, log))
        return report_unfinished(&context, error);
    uint64_t formed_count = 0;
    for (size_t i = 0; i < log->count; i++)
        formed_count += log->is_formed[i];
    broken->count = log->count - formed_count;
    nearpair_status status = fit_list(formed, formed_count, error);
    status = status ? status : fit_list(broken, broken->count, error);
    if (status)
        return status;
    parallel_both(&context.team, log->count > SMALL_JOB, copy_lists,
                  &(Handing){log, {broken, formed}});
    pair_log_free(log);
    return NEARPAIR_OK;
}
