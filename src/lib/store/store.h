/* The points of a set, each in a slot, and the map from ids to slots. Engines are indexes over
 * this.
 *
 * A batch goes in two steps. store_begin checks it and lists its slots; if it fails, nothing has
 * changed. Its insertions and deletions then show, but the deleted slots keep their coordinates and
 * ids, and its moves wait for store_swap_staged. Then comes store_commit or store_undo, which
 * cannot fail. */
#pragma once

#include "store/id_map.h"

typedef enum Refusal {
    REFUSAL_NONE,
    REFUSAL_MEMORY,
    REFUSAL_COORDINATE,
    REFUSAL_PRESENT,
    REFUSAL_ABSENT,
    REFUSAL_REPEATED
} Refusal;

typedef enum Change { CHANGE_INSERT, CHANGE_DELETE, CHANGE_MOVE, CHANGES } Change;

typedef struct BatchStatus {
    Refusal refusal;
    size_t index; /* of the offending point, among those of its change */
    Change change;
} BatchStatus;

/* The points of one kind of change. An insertion without `points` leaves them to the caller. */
typedef struct Edit {
    size_t count;
    const uint64_t *ids;
    const double *points;
} Edit;

typedef struct Store {
    Context *context;
    size_t count;
    size_t high;     /* every slot in use is below this */
    size_t reserved; /* points that the caller expects */
    size_t next_to_reuse;
    double *coords;
    uint8_t *live;
    IdMap map;
    List slots[CHANGES]; /* of the batch at hand */
    double *staged;      /* the other coordinates of its moves */
} Store;

static inline Points store_points(const Store *store) {
    return id_map_points(&store->map, store->coords, store->context->space.width);
}

static inline Selection store_selection(const Store *store) {
    return (Selection){NULL, store->high, store->count == store->high ? NULL : store->live,
                       store->count};
}

void store_free(Store *store);
/* Takes and touches the memory of `count` points. */
bool store_reserve(Store *store, size_t count);
uint32_t store_slot(const Store *store, uint64_t id);
void store_contains(const Store *store, const uint64_t *ids, size_t count, bool *present);

/* `edits` has one for each Change. No id may be in two of them. */
BatchStatus store_begin(Store *store, const Edit *edits);
void store_swap_staged(Store *store);
void store_commit(Store *store);
/* Call it after store_swap_staged. */
void store_undo(Store *store);

/* Fills the empty store `packed` with the live points of `store`. */
bool store_pack(const Store *store, Store *packed);
const char *store_check(const Store *store);

BatchStatus find_repeated_id(Team team, const uint64_t *ids, size_t count);
