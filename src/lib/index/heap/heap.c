#include "index/heap/heap.h"

/* Shorter batches go one change at a time. */
enum { BATCH_FROM = 256, MAX_LEVELS = 32 };

static size_t parent_of(size_t node) {
    return (node - 1) / 2;
}

static unsigned level_of(size_t node) {
    return 63U - (unsigned)__builtin_clzll(node + 1);
}

static bool reserve_entries(Heap *heap, size_t count) {
    if (!RESERVE(heap->room, count + 1))
        return false;
    heap->entries = heap->room + 1;
    return true;
}

static void put(Heap *heap, size_t node, Match entry) {
    ASSERT(node < heap->size && pair_exists(entry.pair));
    heap->entries[node] = entry;
    heap->position[entry.item] = (uint32_t)node + 1;
}

/* The smaller child of `node` if it ranks before `pair`, else 0. */
static inline size_t child_before(const Heap *heap, size_t node, Pair pair) {
    size_t child = 2 * node + 1;
    if (child >= heap->size)
        return 0;
    child += child + 1 < heap->size &&
             pair_less(heap->entries[child + 1].pair, heap->entries[child].pair);
    return pair_less(heap->entries[child].pair, pair) ? child : 0;
}

static uint64_t sift(Heap *heap, size_t node, Match entry) {
    uint64_t steps = 1;
    for (; node && pair_less(entry.pair, heap->entries[parent_of(node)].pair); steps++) {
        put(heap, node, heap->entries[parent_of(node)]);
        node = parent_of(node);
    }
    for (size_t child; (child = child_before(heap, node, entry.pair)); steps++) {
        /* The eight nodes three levels down lie together. */
        for (size_t ahead = 8 * child + 7; ahead < min_size(8 * child + 15, heap->size); ahead += 2)
            PREFETCH(&heap->entries[ahead]);
        put(heap, node, heap->entries[child]);
        node = child;
    }
    put(heap, node, entry);
    return steps;
}

static uint64_t apply_one(Heap *heap, Match change) {
    size_t position = heap->position[change.item];
    if (pair_exists(change.pair))
        return sift(heap, position ? position - 1 : heap->size++, change);
    if (!position)
        return 0;
    heap->position[change.item] = 0;
    heap->size--;
    return position > heap->size ? 1 : sift(heap, position - 1, heap->entries[heap->size]);
}

typedef enum Kind { KIND_REMOVE, KIND_INCREASE, KIND_DECREASE, KIND_INSERT, KIND_NONE, KINDS } Kind;

typedef struct Update {
    Context *context;
    Heap *heap;
    const uint32_t *changes; /* indexes of the changes of the kind being applied */
    size_t old_size;
    List holes, fillers;
    List seeds; /* nodes that may rank after a child */
    List active, next;
    unsigned level;
} Update;

static void queue(Heap *heap, Appender *nodes, size_t node) {
    if (!ATOMIC_LOAD(&heap->queued[node]) && !ATOMIC_SWAP(&heap->queued[node], 1))
        append(nodes, (uint32_t)node);
}

/* One round: every active key sinks one level. Keys that start in this round are on `level`, and
 * the others two, four, ... levels down, so no two touch the same node. A key that rises into a
 * starting node makes the parent start next round; the key that it displaces there keeps sinking,
 * which is what the paper's Up-Heap leaves out. */
static void sink_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    Heap *heap = update->heap;
    Appender next;
    appender_open(&next, &update->next);
    for (size_t i = begin; i < end; i++) {
        if (i + 8 < end)
            PREFETCH(
                &heap->entries[min_size(2 * (size_t)update->active.items[i + 8] + 1, heap->size)]);
        size_t node = update->active.items[i];
        bool starting = level_of(node) == update->level;
        if (starting)
            heap->queued[node] = 0;
        Match entry = heap->entries[node];
        size_t child = child_before(heap, node, entry.pair);
        if (!child)
            continue;
        put(heap, node, heap->entries[child]);
        put(heap, child, entry);
        if (2 * child + 1 < heap->size)
            append(&next, (uint32_t)child);
        if (starting && node &&
            pair_less(heap->entries[node].pair, heap->entries[parent_of(node)].pair))
            queue(heap, &next, parent_of(node));
    }
    appender_flush(&next);
}

static unsigned seed_level(const void *job, uint32_t node) {
    (void)job;
    return level_of(node);
}

/* Restores the order, from the deepest seeds to the root, with the levels pipelined. */
static bool heapify(Update *update) {
    Team *team = &update->context->team;
    uint32_t *seeds = NULL;
    size_t starts[MAX_LEVELS + 1];
    bool ok = RESERVE(seeds, update->seeds.count) &&
              parallel_group(team, update->seeds.items, update->seeds.count, MAX_LEVELS, seed_level,
                             NULL, seeds, starts);
    for (int level = MAX_LEVELS - 1; ok && (level >= 0 || update->active.count); level--) {
        update->level = (unsigned)level;
        ok = (level < 0 || list_extend(team, &update->active, seeds + starts[level],
                                       starts[level + 1] - starts[level])) &&
             list_reset(&update->next, 2 * update->active.count);
        if (!ok)
            break;
        parallel_for(team, update->active.count, GRAIN_PROBE, sink_range, update);
        ATOMIC_ADD(&update->context->heap_steps, update->active.count);
        List done = update->active;
        update->active = update->next;
        update->next = done;
    }
    update->seeds.count = 0;
    array_free(seeds);
    return ok;
}

static unsigned kind_of(const void *job, uint32_t index) {
    const Heap *heap = job;
    Pair pair = heap->changes[index].pair;
    const Match *old = heap_entry(heap, heap->changes[index].item);
    if (!pair_exists(pair))
        return old ? KIND_REMOVE : KIND_NONE;
    return !old ? KIND_INSERT : pair_less(pair, old->pair) ? KIND_DECREASE : KIND_INCREASE;
}

static void remove_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    Heap *heap = update->heap;
    Appender holes;
    appender_open(&holes, &update->holes);
    for (size_t i = begin; i < end; i++) {
        uint32_t item = heap->changes[update->changes[i]].item;
        uint32_t node = heap->position[item] - 1;
        heap->position[item] = 0;
        heap->entries[node].item = NO_ITEM;
        if (node < heap->size)
            append(&holes, node);
    }
    appender_flush(&holes);
}

static void pack_tail_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    Appender fillers;
    appender_open(&fillers, &update->fillers);
    for (size_t node = update->heap->size + begin; node < update->heap->size + end; node++)
        if (update->heap->entries[node].item != NO_ITEM)
            append(&fillers, (uint32_t)node);
    appender_flush(&fillers);
}

static void overwrite(Heap *heap, Appender *seeds, size_t node, Match entry, bool fresh) {
    bool lowered = fresh || pair_less(entry.pair, heap->entries[node].pair);
    put(heap, node, entry);
    if (!lowered)
        queue(heap, seeds, node);
    else if (node)
        queue(heap, seeds, parent_of(node));
}

static void fill_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    Appender seeds;
    appender_open(&seeds, &update->seeds);
    for (size_t i = begin; i < end; i++)
        overwrite(update->heap, &seeds, update->holes.items[i],
                  update->heap->entries[update->fillers.items[i]], false);
    appender_flush(&seeds);
}

static void rekey_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    Heap *heap = update->heap;
    Appender seeds;
    appender_open(&seeds, &update->seeds);
    for (size_t i = begin; i < end; i++) {
        Match change = heap->changes[update->changes[i]];
        size_t position = heap->position[change.item];
        overwrite(heap, &seeds, position ? position - 1 : update->old_size + i, change, !position);
    }
    appender_flush(&seeds);
}

/* Fills the holes that removals leave with what survives of the heap's tail. */
static bool remove_all(Update *update, size_t count) {
    Team *team = &update->context->team;
    if (!list_reset(&update->holes, count) || !list_reset(&update->fillers, count))
        return false;
    update->heap->size -= count;
    parallel_for(team, count, GRAIN_PROBE, remove_range, update);
    parallel_for(team, count, GRAIN_CHEAP, pack_tail_range, update);
    parallel_for(team, update->holes.count, GRAIN_PROBE, fill_range, update);
    return true;
}

static bool apply_batch(Context *context, Heap *heap, size_t count) {
    Update update = {.context = context, .heap = heap};
    uint32_t *order = NULL;
    size_t starts[KINDS + 1];
    bool ok = RESERVE(order, count) && list_reset(&update.seeds, count) &&
              RESERVE(heap->queued, heap->size + count) &&
              parallel_group(&context->team, NULL, count, KINDS, kind_of, heap, order, starts);
    for (Kind kind = KIND_REMOVE; ok && kind < KIND_NONE; kind++) {
        size_t size = starts[kind + 1] - starts[kind];
        update.changes = order + starts[kind];
        update.old_size = heap->size;
        heap->size += kind == KIND_INSERT ? size : 0;
        if (kind == KIND_REMOVE)
            ok = remove_all(&update, size);
        else
            parallel_for(&context->team, size, GRAIN_PROBE, rekey_range, &update);
        /* The two phases: removals and increases, then decreases and insertions. */
        if (ok && update.seeds.count && (kind == KIND_INCREASE || kind == KIND_INSERT))
            ok = heapify(&update);
    }
    ASSERT(!ok || !heap_check(heap));
    array_free(order);
    list_free(&update.holes);
    list_free(&update.fillers);
    list_free(&update.seeds);
    list_free(&update.active);
    list_free(&update.next);
    return ok;
}

bool heap_prepare(Heap *heap, size_t items, size_t count) {
    if (!RESERVE(heap->position, items) || !RESERVE(heap->changes, count))
        return false;
    heap->items = max_size(heap->items, items);
    return true;
}

bool heap_apply(Context *context, Heap *heap, size_t count) {
    if (!reserve_entries(heap, heap->size + count))
        return false;
    if (count >= team_grain(&context->team, BATCH_FROM))
        return apply_batch(context, heap, count);
    uint64_t steps = 0;
    for (size_t i = 0; i < count; i++)
        steps += apply_one(heap, heap->changes[i]);
    ATOMIC_ADD(&context->heap_steps, steps);
    return true;
}

typedef struct Removal {
    Heap *heap;
    const uint32_t *items;
    size_t count;
} Removal;

static void list_removals(void *job, size_t begin, size_t end) {
    Removal *removal = job;
    size_t held = 0;
    for (size_t i = begin; i < end; i++)
        held += heap_entry(removal->heap, removal->items[i]) != NULL;
    Match *change = removal->heap->changes + ATOMIC_ADD(&removal->count, held);
    for (size_t i = begin; i < end; i++)
        if (heap_entry(removal->heap, removal->items[i]))
            *change++ = (Match){NO_PAIR, removal->items[i], NO_ITEM};
}

bool heap_remove(Context *context, Heap *heap, const uint32_t *items, size_t count) {
    if (!heap->size)
        return true;
    if (!heap_prepare(heap, 0, min_size(count, heap->size)))
        return false;
    Removal removal = {heap, items, 0};
    parallel_for(&context->team, count, GRAIN_CHEAP, list_removals, &removal);
    return heap_apply(context, heap, removal.count);
}

/* A best-first walk. Its frontier is a second heap, whose partners are nodes of the first. */
bool heap_least(const Heap *heap, size_t wanted, List *nodes) {
    wanted = min_size(wanted, heap->size);
    Heap frontier = {0};
    bool ok = list_reset(nodes, wanted) && reserve_entries(&frontier, wanted + 2) &&
              RESERVE(frontier.position, 2 * wanted + 1);
    uint32_t seen = 0;
    if (ok && wanted)
        apply_one(&frontier, (Match){heap_top(heap), seen++, 0});
    while (ok && nodes->count < wanted) {
        Match least = frontier.entries[0];
        nodes->items[nodes->count++] = least.partner;
        apply_one(&frontier, (Match){NO_PAIR, least.item, 0});
        size_t first = 2 * (size_t)least.partner + 1;
        for (size_t child = first; child < min_size(first + 2, heap->size); child++)
            apply_one(&frontier, (Match){heap->entries[child].pair, seen++, (uint32_t)child});
    }
    heap_free(&frontier);
    return ok;
}

void heap_free(Heap *heap) {
    array_free(heap->room);
    array_free(heap->position);
    array_free(heap->changes);
    array_free(heap->queued);
    *heap = (Heap){0};
}

const char *heap_check(const Heap *heap) {
    size_t placed = 0;
    for (size_t item = 0; item < heap->items; item++)
        placed += heap->position[item] != 0;
    if (placed != heap->size)
        return "a heap's positions do not add up to its size";
    for (size_t node = 0; node < heap->size; node++) {
        if (heap_entry(heap, heap->entries[node].item) != &heap->entries[node])
            return "a heap entry is not where its item says";
        if (node && pair_less(heap->entries[node].pair, heap->entries[parent_of(node)].pair))
            return "a heap entry ranks before its parent";
    }
    return NULL;
}
