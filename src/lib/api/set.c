/* The dynamic set. The store is the truth and the engine an index over it, so a batch that fails
 * half way is undone in the store, and the engine is dropped and built again when next needed. */
#include "api/set.h"

#include "paper/paper.h"
#include "tuned/engine.h"

#include <inttypes.h>

/* A store that is far too large is packed, so that nothing scans dead slots for long. That waits
 * until few points are left beside the batch, or the store is larger still. */
enum { PACK_RATIO = 16, LATE_PACK_RATIO = 256, PACK_FROM = 2048 };

nearpair_status nearpair_create(uint64_t dim, const nearpair_options *given, nearpair_set **result,
                                nearpair_error *error) {
    static const EngineKind *const kinds[] = {[NEARPAIR_ENGINE_TUNED] = &tuned_engine,
                                              [NEARPAIR_ENGINE_SIMPLIFIED] = &simplified_engine,
                                              [NEARPAIR_ENGINE_FULL] = &full_engine};
    if (!result)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    *result = NULL;
    nearpair_options options;
    Context context;
    nearpair_status status = read_options(dim, given, &options, &context, error);
    status = status ? status : refuse_radii(&options, error);
    if (!status && options.engine != NEARPAIR_ENGINE_TUNED)
        status = check_paper_space(&context.space, error);
    if (status)
        return status;
    nearpair_set *set = NULL;
    if (!RESERVE(set, 1))
        return report_no_memory(error);
    *set = (nearpair_set){.context = context,
                          .kind = kinds[options.engine],
                          .distinct = options.distinct != 0,
                          .store = {.context = &set->context},
                          .closest = NO_PAIR};
    *result = set;
    return NEARPAIR_OK;
}

static void drop_engine(nearpair_set *set) {
    if (set->engine)
        set->kind->destroy(set->engine);
    set->engine = NULL;
}

static void take_back_context(nearpair_set *set, const Context *context) {
    set->context.monitor = context->monitor;
    set->context.team = context->team;
}

/* Makes the tree follow one half of a batch. Where that is most of the set, a later build is
 * faster. */
static bool change_tree(nearpair_set *set, Selection slots, bool inserts) {
    Watch *watch = &set->watch;
    PairLog *log = watch->state == WATCH_LOGGING ? &watch->log : NULL;
    if (!log && !set->live.counts && 2 * slots.count > tree_size(&set->live.tree))
        live_tree_free(&set->live);
    if (!live_tree_is_kept(&set->live))
        return true;
    Context context = tree_context(set);
    bool ok =
        live_tree_change(&context, &set->live, &set->store, slots, inserts, log, watch->limit);
    take_back_context(set, &context);
    return ok;
}

static bool keep_up_tree(nearpair_set *set) {
    if (!set->live.counts)
        return true;
    Context context = tree_context(set);
    bool ok = live_tree_upkeep(&context, &set->live, &set->store);
    take_back_context(set, &context);
    return ok;
}

void nearpair_destroy(nearpair_set *set) {
    if (!set)
        return;
    drop_engine(set);
    live_tree_free(&set->live);
    nearpair_unwatch(set);
    list_free(&set->joined);
    store_free(&set->store);
    array_free(set);
}

/* Makes an engine over the whole store if there is none, and gets the answer from it. */
static bool update_answer(nearpair_set *set, Pair *closest) {
    if (!set->engine) {
        set->engine = set->kind->create(&set->store, set->distinct);
        if (!set->engine ||
            (set->store.count && !set->kind->insert(set->engine, store_selection(&set->store))))
            return false;
    }
    return set->kind->closest(set->engine, closest) && !is_cancelled(&set->context.monitor);
}

/* Ends a deletion by moving what is left to a new store. On failure the old one is back. */
static bool pack_store(nearpair_set *set, Pair *closest) {
    drop_engine(set);
    live_tree_free(&set->live);
    Store old = set->store;
    set->store = (Store){.context = &set->context,
                         .reserved = old.high < old.reserved / 2 ? old.reserved : 0};
    bool ok = store_pack(&old, &set->store) && update_answer(set, closest);
    if (ok) {
        store_free(&old);
    } else {
        store_free(&set->store);
        set->store = old;
    }
    return ok;
}

/* The slots of the moves, and of another change. */
static bool join_with_moves(nearpair_set *set, Change change, Selection *slots) {
    const List *own = &set->store.slots[change];
    const List *moved = &set->store.slots[CHANGE_MOVE];
    const List *list = !moved->count ? own : !own->count ? moved : &set->joined;
    set->joined.count = 0;
    bool ok = list != &set->joined ||
              (list_extend(&set->context.team, &set->joined, own->items, own->count) &&
               list_extend(&set->context.team, &set->joined, moved->items, moved->count));
    *slots = select_list(list->items, list->count);
    return ok;
}

static bool is_due_for_packing(const Store *store) {
    return !store->slots[CHANGE_INSERT].count && !store->slots[CHANGE_MOVE].count &&
           store->high >= PACK_FROM &&
           store->count < store->high / (2 * store->count <= store->slots[CHANGE_DELETE].count
                                             ? PACK_RATIO
                                             : LATE_PACK_RATIO);
}

/* Takes the points that leave out of the indexes, or puts in those that arrive. A move is both. */
static bool change_indexes(nearpair_set *set, Change change) {
    Selection slots;
    if (!set->engine && !live_tree_is_kept(&set->live))
        return true;
    if (!join_with_moves(set, change, &slots))
        return false;
    if (!slots.count)
        return true;
    bool inserts = change == CHANGE_INSERT;
    if (set->engine && !(inserts ? set->kind->insert : set->kind->remove)(set->engine, slots))
        return false;
    return change_tree(set, slots, inserts);
}

static bool finish_batch(nearpair_set *set, Pair *closest) {
    Store *store = &set->store;
    if (is_due_for_packing(store)) {
        drop_engine(set);
        if (set->watch.state == WATCH_LOGGING && !change_indexes(set, CHANGE_DELETE))
            return false;
        return pack_store(set, closest);
    }
    bool has_removed = change_indexes(set, CHANGE_DELETE);
    store_swap_staged(store); /* even after a failure, since store_undo swaps back */
    if (!has_removed || !change_indexes(set, CHANGE_INSERT) || !keep_up_tree(set) ||
        !update_answer(set, closest))
        return false;
    store_commit(store);
    return true;
}

static bool prepare_watch(nearpair_set *set, size_t changed) {
    if (set->watch.state == WATCH_OFF)
        return true;
    Context context = tree_context(set);
    bool ok = watch_prepare(set, &context, changed);
    take_back_context(set, &context);
    return ok;
}

static nearpair_status report_too_many(nearpair_error *error) {
    return report(error, NEARPAIR_LIMIT_EXCEEDED, "a set holds %" PRIu64 " points at most",
                  NEARPAIR_MAX_POINTS);
}

static nearpair_status apply(nearpair_set *set, const Edit *edits, nearpair_error *error) {
    size_t count = 0;
    for (Change change = 0; change < CHANGES; change++) {
        const Edit *edit = &edits[change];
        if (!set || (edit->count && (!edit->ids || (change != CHANGE_DELETE && !edit->points))))
            return report(error, NEARPAIR_INVALID_ARGUMENT, "set, ids and points must not be NULL");
        if (edit->count > NEARPAIR_MAX_POINTS - (change == CHANGE_INSERT ? set->store.count : 0))
            return report_too_many(error);
        count += edit->count;
    }
    if (!count)
        return NEARPAIR_OK;
    Store *store = &set->store;
    monitor_begin(&set->context.monitor);
    if (!prepare_watch(set, count))
        return report_unfinished(&set->context, error);
    BatchStatus checked = store_begin(store, edits);
    if (checked.refusal)
        return report_refusal(error, checked, edits[checked.change].ids,
                              edits[checked.change].points, &set->context.space);
    Pair closest;
    size_t logged = set->watch.log.count;
    if (!finish_batch(set, &closest)) {
        set->watch.log.count = logged;
        live_tree_free(&set->live);
        drop_engine(set);
        store_undo(store);
        return report_unfinished(&set->context, error);
    }
    ASSERT(!pair_exists(closest) ||
           (store_slot(store, closest.a) != NO_ITEM && store_slot(store, closest.b) != NO_ITEM));
    ASSERT(pair_exists(closest) || store->count < 2 || set->distinct ||
           set->context.space.labelled);
    set->closest = closest;
    return NEARPAIR_OK;
}

nearpair_status nearpair_insert(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                const double *points, nearpair_error *error) {
    return apply(set, (Edit[CHANGES]){[CHANGE_INSERT] = {count, ids, points}}, error);
}

nearpair_status nearpair_delete(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                nearpair_error *error) {
    return apply(set, (Edit[CHANGES]){[CHANGE_DELETE] = {count, ids, NULL}}, error);
}

nearpair_status nearpair_move(nearpair_set *set, uint64_t count, const uint64_t *ids,
                              const double *points, nearpair_error *error) {
    return apply(set, (Edit[CHANGES]){[CHANGE_MOVE] = {count, ids, points}}, error);
}

nearpair_status nearpair_apply(nearpair_set *set, const nearpair_batch *batch,
                               nearpair_error *error) {
    if (!batch)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "batch must not be NULL");
    const Edit edits[CHANGES] = {
        [CHANGE_INSERT] = {batch->insert_count, batch->insert_ids, batch->insert_points},
        [CHANGE_DELETE] = {batch->delete_count, batch->delete_ids, NULL},
        [CHANGE_MOVE] = {batch->move_count, batch->move_ids, batch->move_points}};
    return apply(set, edits, error);
}

nearpair_status nearpair_reserve(nearpair_set *set, uint64_t count, nearpair_error *error) {
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    if (count > NEARPAIR_MAX_POINTS)
        return report_too_many(error);
    Store *store = &set->store;
    size_t before = store->reserved;
    if (count <= max_size(before, store->count))
        return NEARPAIR_OK;
    Pair closest;
    monitor_begin(&set->context.monitor);
    if (!store_reserve(store, count))
        return report_no_memory(error);
    if (!set->kind->reserve || (update_answer(set, &closest) && set->kind->reserve(set->engine)))
        return NEARPAIR_OK;
    drop_engine(set);
    store->reserved = before;
    return report_unfinished(&set->context, error);
}

bool nearpair_closest(const nearpair_set *set, nearpair_pair *pair) {
    if (!set || !pair_exists(set->closest))
        return false;
    if (pair)
        *pair = public_pair(&set->context.space, set->closest);
    return true;
}

nearpair_status nearpair_closest_pairs(nearpair_set *set, uint64_t wanted, nearpair_pair *pairs,
                                       uint64_t *found, nearpair_error *error) {
    nearpair_status status = check_pair_request(wanted, pairs, found, error);
    if (status)
        return status;
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    if (wanted <= 1 || !pair_exists(set->closest)) {
        *found = wanted && nearpair_closest(set, pairs);
        return NEARPAIR_OK;
    }
    Collector collector;
    Pair closest;
    monitor_begin(&set->context.monitor);
    if (collector_open(&collector, pairs_to_collect(wanted, set->store.count), INFINITY) &&
        update_answer(set, &closest) && set->kind->collect(set->engine, &collector) &&
        !is_cancelled(&set->context.monitor)) {
        *found = copy_pairs(&set->context.space, &collector, pairs);
    } else {
        drop_engine(set);
        status = report_unfinished(&set->context, error);
    }
    collector_free(&collector);
    return status;
}

uint64_t nearpair_size(const nearpair_set *set) {
    return set ? set->store.count : 0;
}

uint64_t nearpair_dim(const nearpair_set *set) {
    return set ? set->context.space.given_width - set->context.space.labelled : 0;
}

bool nearpair_lookup(const nearpair_set *set, uint64_t id, double *point) {
    uint32_t slot = set ? store_slot(&set->store, id) : NO_ITEM;
    if (slot != NO_ITEM && point) {
        Points points = store_points(&set->store);
        space_export(&set->context.space, point_at(&points, slot), point);
    }
    return slot != NO_ITEM;
}

void nearpair_contains(const nearpair_set *set, uint64_t count, const uint64_t *ids,
                       bool *present) {
    if (set && ids && present)
        store_contains(&set->store, ids, count, present);
    else if (present)
        memset(present, 0, count * sizeof *present);
}

uint64_t nearpair_export(const nearpair_set *set, uint64_t *cursor, uint64_t capacity,
                         uint64_t *ids, double *points) {
    if (!set || !cursor)
        return 0;
    Points held = store_points(&set->store);
    uint64_t count = 0;
    for (; *cursor < set->store.high && count < capacity; ++*cursor) {
        uint32_t slot = (uint32_t)*cursor;
        if (!set->store.live[slot])
            continue;
        if (ids)
            ids[count] = id_at(&held, slot);
        if (points)
            space_export(&set->context.space, point_at(&held, slot),
                         points + count * set->context.space.given_width);
        count++;
    }
    return count;
}

uint64_t nearpair_saved_width(const nearpair_set *set) {
    return set ? set->context.space.width : 0;
}

void nearpair_save(const nearpair_set *set, uint64_t *ids, double *values) {
    if (!set || !ids || !values)
        return;
    Points held = store_points(&set->store);
    for (uint32_t slot = 0; slot < set->store.high; slot++) {
        if (!set->store.live[slot])
            continue;
        *ids++ = id_at(&held, slot);
        memcpy(values, point_at(&held, slot), held.dim * sizeof *values);
        values += held.dim;
    }
}

/* Normalising a point again changes nothing, except that the sphere must now take unit vectors. */
nearpair_status nearpair_restore(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                 const double *values, nearpair_error *error) {
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    Space *space = &set->context.space;
    size_t given_width = space->given_width;
    space->given_width = space->width;
    nearpair_status status = nearpair_insert(set, count, ids, values, error);
    space->given_width = given_width;
    return status;
}

nearpair_status nearpair_validate(nearpair_set *set, nearpair_error *error) {
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    const char *problem = NULL;
    Pair closest;
    monitor_begin(&set->context.monitor);
    if (!update_answer(set, &closest) || !set->kind->check(set->engine, &problem) ||
        is_cancelled(&set->context.monitor)) {
        drop_engine(set);
        return report_unfinished(&set->context, error);
    }
    if (!problem && !pair_equal(closest, set->closest))
        problem = "the stored answer is not the engine's";
    if (!problem)
        problem = store_check(&set->store);
    Context context = tree_context(set);
    if (!problem && live_tree_is_kept(&set->live) &&
        !live_tree_check(&context, &set->live, &set->store, &problem))
        return report_unfinished(&context, error);
    return problem ? report(error, NEARPAIR_BROKEN_INVARIANT, "%s", problem) : NEARPAIR_OK;
}

void nearpair_get_stats(const nearpair_set *set, nearpair_stats *stats) {
    if (!set || !stats)
        return;
    const Context *context = &set->context;
    Shape shape = set->engine ? set->kind->shape(set->engine) : (Shape){0, 0};
    nearpair_stats all = {.size = min_size(stats->size, sizeof all),
                          .isa = NEARPAIR_ISA_PORTABLE + (uint64_t)context->isa,
                          .threads = (uint64_t)context->team.threads,
                          .levels = shape.levels,
                          .level_points = shape.level_points,
                          .rebuilds = context->rebuilds,
                          .rebuilt_points = context->rebuilt_points,
                          .moved_points = context->moved_points,
                          .heap_steps = context->heap_steps,
                          .leaf_scans = context->leaf_scans,
                          .parallel_regions = context->team.loops,
                          .parallel_seconds = (double)context->team.loop_ns * 1e-9,
                          .work_seconds = (double)context->team.work_ns * 1e-9,
                          .span_seconds = (double)context->team.span_ns * 1e-9,
                          .grid_writes = context->grid_writes,
                          .shared_grid_writes = context->shared_grid_writes};
    memcpy(stats, &all, all.size);
}
