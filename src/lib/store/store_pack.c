/* Copies what is left of a store to a new one, with no dead slots. */
#include "store/store.h"

#include <string.h>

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
        memcpy(packed->coords + packed->slots[CHANGE_INSERT].items[i] * dim,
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
        parallel_for(&store->context->team, slots.count, GRAIN_CHEAP, gather_ids, &packing);
        ok = !store_begin(packed, (Edit[CHANGES]){{slots.count, packing.ids, NULL}}).refusal;
    }
    if (ok)
        parallel_for(&store->context->team, slots.count, GRAIN_PROBE, gather_points, &packing);
    array_free(packing.ids);
    list_free(&slots);
    return ok;
}
