#include "store/store.h"

enum { DEAD, LIVE };
#define MOST_SLOTS (UINT32_MAX - DENSE_SLACK)
enum { BLOCK = 256, DENSE_SLACK = 1024 };
/* Dead slots are looked for only once one slot in this many is dead. */
enum { REUSE_ONE_IN = 16 };

enum { RISES = 1, FALLS = 2, UNSORTED = RISES | FALLS };

typedef struct Batch {
    Store *store;
    const uint64_t *ids;
    const double *points;
    size_t count;
    Change change;
    uint64_t least, greatest;
    /* RISES if some id is no less than the one before, and so on. Unless it has both, none repeats
     * and no atomic is needed. */
    unsigned id_steps, slot_steps;
    const NewIds *new_ids;
    uint64_t fault; /* index << 8 | refusal, of the first offender */
} Batch;

static Team *team_of(const Store *store) {
    return &store->context->team;
}

static void refuse(Batch *batch, size_t index, Refusal refusal) {
    atomic_lower(&batch->fault, (uint64_t)index << 8 | refusal);
}

static BatchStatus status_of(const Batch *batch) {
    if (batch->fault == UINT64_MAX)
        return (BatchStatus){.refusal = REFUSAL_NONE};
    return (BatchStatus){(Refusal)(batch->fault & 0xff), batch->fault >> 8, batch->change};
}

static unsigned steps_of(const uint64_t *ids, size_t begin, size_t end) {
    uint64_t rises = 0;
    uint64_t falls = 0;
    for (size_t i = max_size(begin, 1); i < end; i++) {
        rises += ids[i] > ids[i - 1];
        falls += ids[i] < ids[i - 1];
        if (UNLIKELY(i % BLOCK == 0) && rises && falls)
            return UNSORTED;
    }
    uint64_t steps = end - max_size(begin, 1);
    return (falls < steps ? RISES : 0U) | (rises < steps ? FALLS : 0U);
}

static void survey_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const uint64_t *ids = batch->ids;
    unsigned steps = steps_of(ids, begin, end);
    uint64_t least = min_size(ids[begin], ids[end - 1]);
    uint64_t greatest = max_size(ids[begin], ids[end - 1]);
    /* Only dense ids need their range. */
    for (size_t i = begin; steps == UNSORTED && !batch->store->map.codes && i < end; i++) {
        least = min_size(least, ids[i]);
        greatest = max_size(greatest, ids[i]);
    }
    ATOMIC_OR(&batch->id_steps, steps);
    atomic_lower(&batch->least, least);
    atomic_raise(&batch->greatest, greatest);
}

static Batch survey(Store *store, const Edit *edits, Change change, RangeWork *work) {
    const Edit *edit = &edits[change];
    Batch batch = {.store = store,
                   .ids = edit->ids,
                   .points = edit->points,
                   .count = edit->count,
                   .change = change,
                   .least = UINT64_MAX,
                   .fault = UINT64_MAX};
    bool looks_up = change != CHANGE_INSERT && store->map.codes;
    parallel_for(team_of(store), batch.count, looks_up ? GRAIN_CHEAP / 4 : GRAIN_CHEAP, work,
                 &batch);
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
    const uint32_t *slots;
    uint8_t *live;
    uint8_t state;
} Marking;

static void mark_range(void *job, size_t begin, size_t end) {
    const Marking marking = *(Marking *)job;
    for (size_t i = begin; i < end; i++)
        if (marking.slots[i] != NO_ITEM)
            marking.live[marking.slots[i]] = marking.state;
}

static void mark_slots(Store *store, Change change, uint8_t state) {
    const List *slots = &store->slots[change];
    parallel_for(team_of(store), slots->count, GRAIN_CHEAP, mark_range,
                 &(Marking){slots->items, store->live, state});
}

/* Copies the coordinates, a run of consecutive slots at a time. */
static void normalise_points(Batch *batch, size_t begin, size_t end) {
    Store *store = batch->store;
    const Space *space = &store->context->space;
    const uint32_t *slots = store->slots[CHANGE_INSERT].items;
    for (size_t run; batch->points && begin < end; begin += run) {
        run = 1;
        if (slots[begin] == NO_ITEM)
            continue;
        while (begin + run < end && slots[begin + run] == slots[begin] + run)
            run++;
        size_t good = space_normalise(space, batch->points + begin * space->given_width, run,
                                      store->coords + slots[begin] * space->width);
        if (good < run)
            refuse(batch, begin + good, REFUSAL_COORDINATE);
    }
}

static void insert_dense_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const uint64_t *ids = batch->ids;
    const uint64_t first_id = batch->store->map.first_id;
    const bool contested = batch->id_steps == UNSORTED && end - begin < batch->count;
    uint32_t *slots = batch->store->slots[CHANGE_INSERT].items;
    uint8_t *live = batch->store->live;
    for (size_t i = begin; i < end; i++) {
        uint32_t slot = (uint32_t)(ids[i] - first_id);
        slots[i] = slot;
        if (UNLIKELY(swap_state(&live[slot], LIVE, contested) != DEAD)) {
            slots[i] = NO_ITEM;
            refuse(batch, i, REFUSAL_PRESENT);
        }
    }
    normalise_points(batch, begin, end);
}

static bool reserve_slots(Store *store, size_t high) {
    return RESERVE(store->coords, high * store->context->space.width) && RESERVE(store->live, high);
}

static bool stays_dense(const Store *store, const Batch *batch) {
    size_t room = max_size(store->high, (store->count + batch->count) / 4 * 5 + DENSE_SLACK);
    return !store->map.codes && batch->least >= store->map.first_id &&
           batch->greatest - store->map.first_id < min_size(room, MOST_SLOTS);
}

static bool insert_dense(Store *store, Batch *batch) {
    size_t high = max_size(store->high, batch->greatest - store->map.first_id + 1);
    List *slots = &store->slots[CHANGE_INSERT];
    if (!reserve_slots(store, high) || !list_reset(slots, batch->count))
        return false;
    store->high = store->map.dense_count = high;
    slots->count = batch->count;
    parallel_for(team_of(store), batch->count, GRAIN_CHEAP / 2, insert_dense_range, batch);
    return true;
}

typedef struct Taking {
    Store *store;
    size_t first; /* slot */
    uint32_t *appended;
} Taking;

static void list_dead_range(void *job, size_t begin, size_t end) {
    const Taking *taking = job;
    const uint8_t *live = taking->store->live;
    Appender dead;
    appender_open(&dead, &taking->store->slots[CHANGE_INSERT]);
    for (size_t slot = taking->first + begin; slot < taking->first + end; slot++)
        if (live[slot] == DEAD)
            append(&dead, (uint32_t)slot);
    appender_flush(&dead);
}

static void append_range(void *job, size_t begin, size_t end) {
    const Taking *taking = job;
    for (size_t i = begin; i < end; i++)
        taking->appended[i] = (uint32_t)(taking->first + i);
}

/* Lists `count` free slots: dead ones, found by going round the store, and then new ones. That
 * takes no memory, and keeps a window's slots in order. *high is then above them all. */
static bool take_slots(Store *store, size_t count, size_t *high) {
    List *slots = &store->slots[CHANGE_INSERT];
    size_t dead = store->high - store->count;
    bool reuses = REUSE_ONE_IN * dead >= store->high || store->high + count > MOST_SLOTS;
    size_t wanted = reuses ? min_size(dead, count) : 0;
    slots->count = 0;
    for (size_t seen = 0, length; slots->count < wanted; seen += length) {
        Taking taking = {store, store->next_to_reuse % store->high, NULL};
        length = (wanted - slots->count) * (seen ? store->high / dead : 1);
        length = min_size(min_size(length, store->high - taking.first), store->high - seen);
        if (!RESERVE(slots->items, slots->count + length))
            return false;
        parallel_for(team_of(store), length, GRAIN_CHEAP, list_dead_range, &taking);
        store->next_to_reuse = taking.first + length;
    }
    if (!RESERVE(slots->items, count))
        return false;
    parallel_for(team_of(store), count - wanted, 4 * (size_t)GRAIN_CHEAP, append_range,
                 &(Taking){store, store->high, slots->items + wanted});
    slots->count = count;
    *high = store->high + count - wanted;
    return true;
}

static void insert_mapped_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    Store *store = batch->store;
    size_t refused = id_map_add(&store->map, batch->new_ids, store->slots[CHANGE_INSERT].items,
                                begin, end, store->live);
    if (refused < end)
        refuse(batch, refused, REFUSAL_PRESENT);
    normalise_points(batch, begin, end);
}

static bool insert_mapped(Store *store, Batch *batch) {
    size_t high;
    if (!take_slots(store, batch->count, &high) || !reserve_slots(store, high))
        return false;
    NewIds new_ids = {.ids = batch->ids,
                      .count = batch->count,
                      .unsorted = batch->id_steps == UNSORTED,
                      .held = store_selection(store),
                      .high = high,
                      .reserved = store->reserved};
    uint64_t present;
    if (!id_map_prepare(team_of(store), &store->map, &new_ids, &present))
        return false;
    if (present != UINT64_MAX)
        refuse(batch, present, REFUSAL_PRESENT);
    store->high = new_ids.high;
    batch->new_ids = &new_ids;
    parallel_for(team_of(store), batch->count, GRAIN_CHEAP / 4, insert_mapped_range, batch);
    batch->new_ids = NULL;

    return true;
}

/* Takes back an insertion, in which perhaps only some points got their id. */
static void undo_insert(Store *store) {
    List *slots = &store->slots[CHANGE_INSERT];
    size_t count = slots->count;
    slots->count = 0;
    for (size_t i = 0; i < count; i++)
        if (slots->items[i] != NO_ITEM && store->live[slots->items[i]] == LIVE)
            slots->items[slots->count++] = slots->items[i];
    mark_slots(store, CHANGE_INSERT, DEAD);
    id_map_erase(team_of(store), &store->map, slots->items, slots->count);
}

static BatchStatus begin_insert(Store *store, const Edit *edits) {
    Batch batch = survey(store, edits, CHANGE_INSERT, survey_range);
    if (!store->count && !store->map.codes) {
        store->map.first_id = batch.least;
        store->high = store->map.dense_count = 0;
    }
    if (!(stays_dense(store, &batch) ? insert_dense(store, &batch) : insert_mapped(store, &batch)))
        return (BatchStatus){.refusal = REFUSAL_MEMORY};
    BatchStatus checked = status_of(&batch);
    if (!checked.refusal) {
        store->count += batch.count;
        return checked;
    }
    undo_insert(store);
    if (checked.refusal == REFUSAL_PRESENT &&
        store_slot(store, batch.ids[checked.index]) == NO_ITEM)
        checked.refusal = REFUSAL_REPEATED;
    return checked;
}

static bool is_live(const Store *store, uint32_t slot) {
    return slot != NO_ITEM && store->live[slot] != DEAD;
}

void store_contains(const Store *store, const uint64_t *ids, size_t count, bool *present) {
    uint32_t slots[BLOCK];
    if (!store->high)
        memset(present, 0, count * sizeof *present);
    for (size_t at = 0; store->high && at < count; at += BLOCK) {
        size_t block = min_size(BLOCK, count - at);
        id_map_find(&store->map, store->live, ids + at, block, slots);
        for (size_t i = 0; i < block; i++) { /* with no branch, since a shard holds ids at random */
            uint32_t known = slots[i] != NO_ITEM;
            present[at + i] = known & store->live[slots[i] & -known];
        }
    }
}

uint32_t store_slot(const Store *store, uint64_t id) {
    uint32_t slot;
    id_map_find(&store->map, store->live, &id, 1, &slot);
    return is_live(store, slot) ? slot : NO_ITEM;
}

/* Ids in no order may still have their slots in order, as when the oldest points leave. */
static void find_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const Store *store = batch->store;
    uint32_t *slots = store->slots[batch->change].items;
    id_map_find(&store->map, store->live, batch->ids + begin, end - begin, slots + begin);
    if (end - begin == batch->count) { /* too few to be worth a look, so they count as unsorted */
        batch->slot_steps = batch->id_steps = UNSORTED;
        return;
    }
    uint32_t before = 0;
    if (begin)
        id_map_find(&store->map, store->live, batch->ids + begin - 1, 1, &before);
    unsigned steps =
        !begin ? 0U : (slots[begin] >= before ? RISES : 0U) | (slots[begin] <= before ? FALLS : 0U);
    for (size_t i = begin + 1; i < end; i++)
        steps |= (slots[i] >= slots[i - 1] ? RISES : 0U) | (slots[i] <= slots[i - 1] ? FALLS : 0U);
    ATOMIC_OR(&batch->slot_steps, steps);
    if (store->map.codes)
        ATOMIC_OR(&batch->id_steps, steps_of(batch->ids, begin, end));
}

static void claim_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const bool contested = batch->slot_steps == UNSORTED &&
                           (batch->id_steps == UNSORTED || !batch->store->map.codes) &&
                           end - begin < batch->count;
    uint32_t *slots = batch->store->slots[batch->change].items;
    uint8_t *live = batch->store->live;
    for (size_t i = begin; i < end; i++) {
        if (contested && i + 16 < end && slots[i + 16] != NO_ITEM)
            PREFETCH(&live[slots[i + 16]]);
        if (UNLIKELY(slots[i] == NO_ITEM || swap_state(&live[slots[i]], DEAD, contested) != LIVE)) {
            slots[i] = NO_ITEM;
            refuse(batch, i, REFUSAL_ABSENT);
        }
    }
}

static void stage_range(void *job, size_t begin, size_t end) {
    Batch *batch = job;
    const Space *space = &batch->store->context->space;
    size_t good = space_normalise(space, batch->points + begin * space->given_width, end - begin,
                                  batch->store->staged + begin * space->width);
    if (good < end - begin)
        refuse(batch, begin + good, REFUSAL_COORDINATE);
}

/* Finds the slots of a deletion or a move, and marks them dead so that no id is taken twice. */
static BatchStatus claim_slots(Store *store, const Edit *edits, Change change) {
    if (!list_reset(&store->slots[change], edits[change].count))
        return (BatchStatus){.refusal = REFUSAL_MEMORY};
    Batch batch = survey(store, edits, change, find_range);
    store->slots[change].count = batch.count;
    parallel_for(team_of(store), batch.count, GRAIN_CHEAP / 2, claim_range, &batch);
    return status_of(&batch);
}

static BatchStatus stage_moves(Store *store, const Edit *edit) {
    if (!RESERVE(store->staged, edit->count * store->context->space.width))
        return (BatchStatus){.refusal = REFUSAL_MEMORY};
    Batch batch = {.store = store,
                   .ids = edit->ids,
                   .points = edit->points,
                   .count = edit->count,
                   .change = CHANGE_MOVE,
                   .fault = UINT64_MAX};
    parallel_for(team_of(store), batch.count, GRAIN_CHEAP, stage_range, &batch);
    return status_of(&batch);
}

BatchStatus store_begin(Store *store, const Edit *edits) {
    BatchStatus checked = {.refusal = REFUSAL_NONE};
    bool inserts = edits[CHANGE_INSERT].count;
    /* A batch of one kind takes the longer list, so that it need not wait for fresh memory. */
    List *own = &store->slots[inserts ? CHANGE_INSERT : CHANGE_DELETE];
    List *other = &store->slots[inserts ? CHANGE_DELETE : CHANGE_INSERT];
    if (array_bytes(own->items) < array_bytes(other->items)) {
        List longer = *other;
        *other = *own;
        *own = longer;
    }
    for (Change change = 0; change < CHANGES; change++)
        store->slots[change].count = 0;
    for (Change change = CHANGE_DELETE; change < CHANGES && !checked.refusal; change++)
        checked = edits[change].count ? claim_slots(store, edits, change) : checked;
    mark_slots(store, CHANGE_MOVE, LIVE);
    if (!checked.refusal && edits[CHANGE_MOVE].count)
        checked = stage_moves(store, &edits[CHANGE_MOVE]);
    /* An insertion must neither take the deleted slots nor find their ids free. */
    if (checked.refusal || inserts)
        mark_slots(store, CHANGE_DELETE, LIVE);
    if (checked.refusal == REFUSAL_ABSENT &&
        store_slot(store, edits[checked.change].ids[checked.index]) != NO_ITEM)
        checked.refusal = REFUSAL_REPEATED;
    if (!checked.refusal && inserts && !(checked = begin_insert(store, edits)).refusal)
        mark_slots(store, CHANGE_DELETE, DEAD);
    store->count -= checked.refusal ? 0 : edits[CHANGE_DELETE].count;
    return checked;
}

static void swap_range(void *job, size_t begin, size_t end) {
    Store *store = job;
    size_t dim = store->context->space.width;
    for (size_t i = begin; i < end; i++)
        for (size_t axis = 0; axis < dim; axis++) {
            double *shown = &store->coords[store->slots[CHANGE_MOVE].items[i] * dim + axis];
            double staged = store->staged[i * dim + axis];
            store->staged[i * dim + axis] = *shown;
            *shown = staged;
        }
}

void store_swap_staged(Store *store) {
    parallel_for(team_of(store), store->slots[CHANGE_MOVE].count, GRAIN_PROBE, swap_range, store);
}

void store_commit(Store *store) {
    const List *deleted = &store->slots[CHANGE_DELETE];
    id_map_erase(team_of(store), &store->map, deleted->items, deleted->count);
}

void store_undo(Store *store) {
    store->count += store->slots[CHANGE_DELETE].count - store->slots[CHANGE_INSERT].count;
    store_swap_staged(store);
    mark_slots(store, CHANGE_DELETE, LIVE);
    undo_insert(store);
}

bool store_reserve(Store *store, size_t count) {
    size_t high = max_size(count, store->high);
    size_t row_bytes = store->context->space.width * sizeof(double);
    if (!reserve_slots(store, high))
        return false;
    parallel_touch(team_of(store), (char *)store->coords + store->high * row_bytes,
                   (high - store->high) * row_bytes);
    parallel_touch(team_of(store), store->live + store->high, high - store->high);
    store->reserved = count;
    return true;
}

void store_free(Store *store) {
    array_free(store->coords);
    array_free(store->live);
    array_free(store->staged);
    id_map_free(&store->map);
    for (Change change = 0; change < CHANGES; change++)
        list_free(&store->slots[change]);
    *store = (Store){.context = store->context};
}

const char *store_check(const Store *store) {
    Points points = store_points(store);
    size_t live = 0;
    for (uint32_t slot = 0; slot < store->high; slot++) {
        live += store->live[slot];
        if (store->live[slot] && store_slot(store, id_at(&points, slot)) != slot)
            return "an id does not lead to its slot";
    }
    return live == store->count ? NULL : "the slots do not add up";
}

BatchStatus find_repeated_id(Team team, const uint64_t *ids, size_t count) {
    Context of_no_dimension = {.team = team};
    Store store = {.context = &of_no_dimension};
    BatchStatus checked = store_begin(&store, (Edit[CHANGES]){{count, ids, NULL}});
    store_free(&store);
    return checked;
}
