#include "store/store.h"

enum { DEAD, LIVE };
enum { BLOCK = 256, DENSE_SLACK = 1024 };

typedef struct Batch {
    Store *store;
    const uint64_t *ids;
    const double *points;
    size_t count;
    uint64_t least, greatest;
    bool unsorted;  /* otherwise ids increase, so none repeats and no atomic is needed */
    uint64_t fault; /* index << 8 | refusal, of the first offender */
} Batch;

static Keys id_keys(const Store *store) {
    return (Keys){store->ids, 1};
}

static Team *team_of(const Store *store) {
    return &store->context->team;
}

static void refuse(Batch *batch, size_t index, Refusal refusal) {
    atomic_lower(&batch->fault, (uint64_t)index << 8 | refusal);
}

static BatchStatus status_of(const Batch *batch) {
    if (batch->fault == UINT64_MAX)
        return (BatchStatus){REFUSAL_NONE, 0};
    return (BatchStatus){(Refusal)(batch->fault & 0xff), batch->fault >> 8};
}

static void survey_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const uint64_t *ids = batch->ids;
    bool unsorted = false;
    for (size_t i = max_size(begin, 1); i < end; i++)
        unsorted |= ids[i] <= ids[i - 1];
    uint64_t least = ids[begin];
    uint64_t greatest = ids[end - 1];
    if (unsorted) {
        ATOMIC_STORE(&batch->unsorted, true);
        for (size_t i = begin; i < end; i++) {
            least = min_size(least, ids[i]);
            greatest = max_size(greatest, ids[i]);
        }
    }
    atomic_lower(&batch->least, least);
    atomic_raise(&batch->greatest, greatest);
}

static Batch survey(Store *store, const uint64_t *ids, const double *points, size_t count) {
    Batch batch = {store, ids, points, count, .least = UINT64_MAX, .fault = UINT64_MAX};
    parallel_for(team_of(store), count, GRAIN_CHEAP, survey_range, &batch);
    return batch;
}

static inline uint8_t swap_state(uint8_t *state, uint8_t next, bool contested) {
    if (contested)
        return ATOMIC_SWAP(state, next);
    uint8_t previous = *state;
    *state = next;
    return previous;
}

typedef struct Marking {
    Store *store;
    uint8_t state;
} Marking;

static void mark_range(void *job, size_t begin, size_t end) {
    const Marking *marking = job;
    Store *store = marking->store;
    for (size_t i = begin; i < end; i++)
        if (store->batch.items[i] != NO_ITEM)
            store->live[store->batch.items[i]] = marking->state;
}

static void mark_batch(Store *store, uint8_t state) {
    parallel_for(team_of(store), store->batch.count, GRAIN_CHEAP, mark_range,
                 &(Marking){store, state});
}

static void unmap_range(void *job, size_t begin, size_t end) {
    Store *store = job;
    table_erase(&store->map, id_keys(store), store->batch.items + begin, end - begin);
}

static void release_batch(Store *store) {
    if (!store->ids)
        return;
    parallel_for(team_of(store), store->batch.count, GRAIN_PROBE, unmap_range, store);
    pool_give(team_of(store), &store->slots, store->batch.items, store->batch.count);
}

/* Copies the coordinates, a run of consecutive slots at a time. */
static void admit_points(Batch *batch, size_t begin, size_t end) {
    Store *store = batch->store;
    const Space *space = &store->context->space;
    const uint32_t *slots = store->batch.items;
    for (size_t run; batch->points && begin < end; begin += run) {
        run = 1;
        if (slots[begin] == NO_ITEM)
            continue;
        while (begin + run < end && slots[begin + run] == slots[begin] + run)
            run++;
        size_t good = space_admit(space, batch->points + begin * space->dim, run,
                                  store->coords + slots[begin] * space->dim);
        if (good < run)
            refuse(batch, begin + good, REFUSAL_COORDINATE);
    }
}

static void insert_dense_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const uint64_t *ids = batch->ids;
    const uint64_t first_id = batch->store->first_id;
    const bool contested = batch->unsorted;
    uint32_t *slots = batch->store->batch.items;
    uint8_t *live = batch->store->live;
    for (size_t i = begin; i < end; i++) {
        uint32_t slot = (uint32_t)(ids[i] - first_id);
        slots[i] = slot;
        if (UNLIKELY(swap_state(&live[slot], LIVE, contested) != DEAD)) {
            slots[i] = NO_ITEM;
            refuse(batch, i, REFUSAL_PRESENT);
        }
    }
    admit_points(batch, begin, end);
}

static void insert_mapped_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    Store *store = batch->store;
    const uint32_t *slots = store->batch.items;
    uint32_t holders[BLOCK];
    for (size_t at = begin; at < end; at += BLOCK) {
        size_t count = min_size(BLOCK, end - at);
        for (size_t i = at; i < at + count; i++)
            store->ids[slots[i]] = batch->ids[i];
        table_claim(&store->map, id_keys(store), slots + at, count, holders);
        for (size_t i = 0; i < count; i++)
            if (holders[i] == slots[at + i])
                store->live[slots[at + i]] = LIVE;
            else
                refuse(batch, at + i, REFUSAL_PRESENT);
    }
    admit_points(batch, begin, end);
}

static bool number_slot(void *job, uint32_t slot) {
    Store *store = job;
    store->ids[slot] = store->first_id + slot;
    return store->live[slot] == DEAD;
}

static bool start_mapping(Store *store) {
    size_t high = store->slots.high;
    if (RESERVE(store->ids, high) &&
        list_filter(team_of(store), &store->slots.spare, NULL, high, number_slot, store) &&
        table_reserve(team_of(store), &store->map, id_keys(store), store_selection(store), 0, high))
        return true;
    RELEASE(store->ids);
    list_free(&store->slots.spare);
    return false;
}

static bool reserve_slots(Store *store, size_t high) {
    return RESERVE(store->coords, high * store->context->space.dim) && RESERVE(store->live, high);
}

static bool stays_dense(const Store *store, const Batch *batch) {
    size_t room = max_size(store->slots.high, (store->count + batch->count) / 4 * 5 + DENSE_SLACK);
    return !store->ids && batch->least >= store->first_id &&
           batch->greatest - store->first_id < min_size(room, UINT32_MAX - DENSE_SLACK);
}

static bool insert_dense(Store *store, Batch *batch) {
    size_t high = max_size(store->slots.high, batch->greatest - store->first_id + 1);
    if (!reserve_slots(store, high) || !list_reset(&store->batch, batch->count))
        return false;
    store->slots.high = high;
    store->batch.count = batch->count;
    parallel_for(team_of(store), batch->count, GRAIN_CHEAP / 2, insert_dense_range, batch);
    return true;
}

static bool insert_mapped(Store *store, Batch *batch) {
    if (!store->ids && !start_mapping(store))
        return false;
    size_t high = pool_high_after(&store->slots, batch->count);
    if (!reserve_slots(store, high) || !RESERVE(store->ids, high) ||
        !table_reserve(team_of(store), &store->map, id_keys(store), store_selection(store),
                       batch->count, high) ||
        !pool_take(team_of(store), &store->slots, batch->count, &store->batch))
        return false;
    parallel_for(team_of(store), batch->count, GRAIN_PROBE, insert_mapped_range, batch);
    return true;
}

/* Takes back an insertion in which only some points got their id. */
static void abandon_insert(Store *store) {
    for (size_t i = 0; store->ids && i < store->batch.count; i++) {
        const uint32_t *slot = &store->batch.items[i];
        if (store->live[*slot] == LIVE)
            table_erase(&store->map, id_keys(store), slot, 1);
        pool_give(team_of(store), &store->slots, slot, 1);
    }
    mark_batch(store, DEAD);
}

BatchStatus store_begin_insert(Store *store, const uint64_t *ids, const double *points,
                               size_t count) {
    Batch batch = survey(store, ids, points, count);
    if (!store->count && !store->ids) {
        store->first_id = batch.least;
        store->slots.high = 0;
    }
    if (!(stays_dense(store, &batch) ? insert_dense(store, &batch) : insert_mapped(store, &batch)))
        return (BatchStatus){REFUSAL_MEMORY, 0};
    BatchStatus checked = status_of(&batch);
    if (!checked.refusal) {
        store->count += count;
        return checked;
    }
    abandon_insert(store);
    if (checked.refusal == REFUSAL_PRESENT && store_slot(store, ids[checked.index]) == NO_ITEM)
        checked.refusal = REFUSAL_REPEATED;
    return checked;
}

/* Dense ids may come back with a slot that is not live. */
static void find_slots(const Store *store, const uint64_t *ids, size_t count, uint32_t *slots) {
    if (store->ids) {
        table_find(&store->map, id_keys(store), ids, NULL, count, slots);
        return;
    }
    const uint64_t first_id = store->first_id;
    const size_t high = store->slots.high;
    for (size_t i = 0; i < count; i++)
        slots[i] = ids[i] - first_id < high ? (uint32_t)(ids[i] - first_id) : NO_ITEM;
}

static bool is_live(const Store *store, uint32_t slot) {
    return slot != NO_ITEM && store->live[slot] != DEAD;
}

void store_contains(const Store *store, const uint64_t *ids, size_t count, bool *present) {
    uint32_t slots[BLOCK];
    for (size_t at = 0; at < count; at += BLOCK) {
        size_t block = min_size(BLOCK, count - at);
        find_slots(store, ids + at, block, slots);
        for (size_t i = 0; i < block; i++)
            present[at + i] = is_live(store, slots[i]);
    }
}

uint32_t store_slot(const Store *store, uint64_t id) {
    uint32_t slot;
    find_slots(store, &id, 1, &slot);
    return is_live(store, slot) ? slot : NO_ITEM;
}

static void claim_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const bool contested = batch->unsorted;
    uint32_t *slots = batch->store->batch.items;
    uint8_t *live = batch->store->live;
    find_slots(batch->store, batch->ids + begin, end - begin, slots + begin);
    for (size_t i = begin; i < end; i++) {
        if (contested && i + 16 < end && slots[i + 16] != NO_ITEM)
            PREFETCH(&live[slots[i + 16]]);
        if (UNLIKELY(slots[i] == NO_ITEM || swap_state(&live[slots[i]], DEAD, contested) != LIVE)) {
            slots[i] = NO_ITEM;
            refuse(batch, i, REFUSAL_ABSENT);
        }
    }
}

BatchStatus store_begin_delete(Store *store, const uint64_t *ids, size_t count) {
    if (!list_reset(&store->batch, count))
        return (BatchStatus){REFUSAL_MEMORY, 0};
    store->batch.count = count;
    Batch batch = survey(store, ids, NULL, count);
    parallel_for(team_of(store), count, GRAIN_CHEAP / 2, claim_range, &batch);
    BatchStatus checked = status_of(&batch);
    if (!checked.refusal) {
        store->count -= count;
        return checked;
    }
    mark_batch(store, LIVE);
    if (store_slot(store, ids[checked.index]) != NO_ITEM)
        checked.refusal = REFUSAL_REPEATED;
    return checked;
}

static void stage_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const Space *space = &batch->store->context->space;
    size_t good = space_admit(space, batch->points + begin * space->dim, end - begin,
                              batch->store->staged + begin * space->dim);
    if (good < end - begin)
        refuse(batch, begin + good, REFUSAL_COORDINATE);
}

BatchStatus store_begin_move(Store *store, const uint64_t *ids, const double *points,
                             size_t count) {
    if (!RESERVE(store->staged, count * store->context->space.dim))
        return (BatchStatus){REFUSAL_MEMORY, 0};
    BatchStatus checked = store_begin_delete(store, ids, count);
    if (checked.refusal)
        return checked;
    store_undo(store, CHANGE_DELETE);
    Batch batch = {store, ids, points, count, .fault = UINT64_MAX};
    parallel_for(team_of(store), count, GRAIN_CHEAP, stage_range, &batch);
    return status_of(&batch);
}

static void swap_range(void *job, size_t begin, size_t end) {
    Store *store = job;
    size_t dim = store->context->space.dim;
    for (size_t i = begin; i < end; i++)
        for (size_t axis = 0; axis < dim; axis++) {
            double *shown = &store->coords[store->batch.items[i] * dim + axis];
            double staged = store->staged[i * dim + axis];
            store->staged[i * dim + axis] = *shown;
            *shown = staged;
        }
}

void store_swap_staged(Store *store) {
    parallel_for(team_of(store), store->batch.count, GRAIN_PROBE, swap_range, store);
}

void store_commit(Store *store, Change change) {
    if (change == CHANGE_DELETE)
        release_batch(store);
}

void store_undo(Store *store, Change change) {
    if (change == CHANGE_INSERT) {
        mark_batch(store, DEAD);
        release_batch(store);
        store->count -= store->batch.count;
    } else if (change == CHANGE_DELETE) {
        mark_batch(store, LIVE);
        store->count += store->batch.count;
    } else {
        store_swap_staged(store);
    }
}

typedef struct Packing {
    Points from;
    const uint32_t *slots;
    uint64_t *ids;
    Store *packed;
} Packing;

static void gather_ids(void *job, size_t begin, size_t end) {
    const Packing *packing = job;
    for (size_t i = begin; i < end; i++)
        packing->ids[i] = id_at(&packing->from, packing->slots[i]);
}

static void gather_points(void *job, size_t begin, size_t end) {
    const Packing *packing = job;
    Store *packed = packing->packed;
    size_t dim = packing->from.dim;
    for (size_t i = begin; i < end; i++)
        memcpy(packed->coords + packed->batch.items[i] * dim,
               point_at(&packing->from, packing->slots[i]), dim * sizeof(double));
}

bool store_pack(const Store *store, Store *packed) {
    if (!store->count)
        return true;
    List slots = {0};
    Packing packing = {.from = store_points(store), .packed = packed};
    bool ok = list_selection(store->context, &slots, store_selection(store)) &&
              RESERVE(packing.ids, slots.count);
    if (ok) {
        packing.slots = slots.items;
        parallel_for(team_of(store), slots.count, GRAIN_CHEAP, gather_ids, &packing);
        ok = !store_begin_insert(packed, packing.ids, NULL, slots.count).refusal;
    }
    if (ok)
        parallel_for(team_of(store), slots.count, GRAIN_PROBE, gather_points, &packing);
    array_free(packing.ids);
    list_free(&slots);
    return ok;
}

void store_free(Store *store) {
    array_free(store->coords);
    array_free(store->live);
    array_free(store->ids);
    array_free(store->staged);
    table_free(&store->map);
    list_free(&store->slots.spare);
    list_free(&store->batch);
    *store = (Store){.context = store->context};
}

const char *store_check(const Store *store) {
    Points points = store_points(store);
    size_t live = 0;
    for (uint32_t slot = 0; slot < store->slots.high; slot++) {
        live += store->live[slot];
        if (store->live[slot] && store_slot(store, id_at(&points, slot)) != slot)
            return "an id does not lead to its slot";
    }
    if (live != store->count ||
        (store->ids && live + store->slots.spare.count != store->slots.high))
        return "the slots do not add up";
    return NULL;
}

BatchStatus find_repeated_id(Team team, const uint64_t *ids, size_t count) {
    Context of_no_dimension = {.team = team};
    Store store = {.context = &of_no_dimension};
    BatchStatus checked = store_begin_insert(&store, ids, NULL, count);
    store_free(&store);
    return checked;
}
