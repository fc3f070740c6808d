/* A caller who keeps deleting the closest pair would wait for memory at every step of every
 * deletion. The heap shows which points will go next, so the steps of many are fetched together.
 * This changes nothing but the cache. */
#include "tuned/state.h"

/* After so many batches in a row that lose the closest pair, the next is likely to as well.
 * Smaller last levels stay in the cache anyway. */
enum { PEELS_BEFORE_FETCHING = 8, LARGE_LAST_LEVEL = 1 << 14, ENTRIES_AHEAD = MOST_FETCHED / 2 };

static bool fetch_next(Tuned *tuned) {
    const Heap *heap = &tuned->last.heap;
    const Sites *sites = &tuned->sites;
    List *nodes = &tuned->last.stale;
    if (!heap_least(heap, ENTRIES_AHEAD, nodes))
        return false;
    uint32_t items[MOST_FETCHED];
    uint64_t ids[MOST_FETCHED];
    size_t count = 0;
    for (size_t i = 0; i < nodes->count; i++) {
        const Match *entry = &heap->entries[nodes->items[i]];
        if (count && items[count - 1] == entry->item)
            continue; /* the same pair from its other end */
        ids[count] = entry->pair.a;
        items[count++] = entry->item;
        ids[count] = entry->pair.b;
        items[count++] = entry->partner;
    }
    tuned->peeling.fetched = heap->entries[nodes->items[nodes->count - 1]].pair.key;
    Points places = sites_points(sites);
    Points points = store_points(tuned->store);
    uint32_t found[MOST_FETCHED];
    id_map_find(&tuned->store->map, tuned->store->live, ids, count, found);
    for (size_t i = 0; i < count; i++) {
        const void *wanted[] = {point_at(&places, items[i]),   &sites->ids[items[i]],
                                &sites->links[items[i]],       &sites->state[items[i]],
                                &tuned->last.member[items[i]], &heap->position[items[i]]};
        for (size_t k = 0; k < LENGTH(wanted); k++)
            PREFETCH(wanted[k]);
        if (found[i] != NO_ITEM) {
            PREFETCH(point_at(&points, found[i]));
            PREFETCH(&tuned->store->live[found[i]]);
        }
    }
    table_find(&sites->by_place, (Keys){places.coords, places.dim}, places.coords, items, count,
               found);
    tree_fetch(&tuned->last.tree, &places, items, count);
    return true;
}

bool tuned_look_ahead(Tuned *tuned, Pair closest) {
    bool peels = closest.key > tuned->peeling.closest_key;
    tuned->peeling.peels = peels ? tuned->peeling.peels + 1 : 0;
    tuned->peeling.fetched = peels ? tuned->peeling.fetched : 0;
    tuned->peeling.closest_key = closest.key;
    return tuned->peeling.peels < PEELS_BEFORE_FETCHING ||
           tuned->last.heap.size < LARGE_LAST_LEVEL || closest.key <= tuned->peeling.fetched ||
           fetch_next(tuned);
}
