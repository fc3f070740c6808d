/* The points of a set, and the map from ids to their slots. Engines are indexes over this.
 *
 * While ids are dense, as row numbers are, the slot is id - first_id and no map is kept. The first
 * batch that does not fit turns the map on; no slot changes.
 *
 * A batch goes in two steps. store_begin_* checks it, shows its effect and lists its slots in
 * `batch`; if it fails, nothing has changed. Then store_commit or store_undo, which cannot fail. */
#pragma once

#include "store/table.h"

typedef enum Refusal {
    REFUSAL_NONE,
    REFUSAL_MEMORY,
    REFUSAL_COORDINATE,
    REFUSAL_PRESENT,
    REFUSAL_ABSENT,
    REFUSAL_REPEATED
} Refusal;

typedef struct BatchStatus {
    Refusal refusal;
    size_t index; /* of the offending point in the batch */
} BatchStatus;

typedef enum Change { CHANGE_INSERT, CHANGE_DELETE, CHANGE_MOVE } Change;

typedef struct Store {
    Context *context;
    size_t count;
    double *coords;
    uint8_t *live;
    uint64_t first_id;
    uint64_t *ids; /* NULL while ids are dense */
    Table map;
    Pool slots;
    List batch;
    double *staged; /* the other coordinates of a move */
} Store;

static inline Points store_points(const Store *store) {
    return (Points){store->coords, store->context->space.dim, store->ids, store->first_id};
}

static inline Selection store_selection(const Store *store) {
    bool gapless = store->count == store->slots.high;
    return (Selection){NULL, store->slots.high, gapless ? NULL : store->live, store->count};
}

void store_free(Store *store);
uint32_t store_slot(const Store *store, uint64_t id);
void store_contains(const Store *store, const uint64_t *ids, size_t count, bool *present);

/* With `points` NULL the caller fills in the coordinates. */
BatchStatus store_begin_insert(Store *store, const uint64_t *ids, const double *points,
                               size_t count);
/* The deleted slots keep their coordinates until the next insertion. */
BatchStatus store_begin_delete(Store *store, const uint64_t *ids, size_t count);
/* Only stages the new coordinates; store_swap_staged shows them. */
BatchStatus store_begin_move(Store *store, const uint64_t *ids, const double *points, size_t count);
void store_swap_staged(Store *store);

void store_commit(Store *store, Change change);
/* For a move, call it after store_swap_staged. */
void store_undo(Store *store, Change change);

/* Fills the empty store `packed` with the live points of `store`. */
bool store_pack(const Store *store, Store *packed);
const char *store_check(const Store *store);

/* `count` is at least 1. */
BatchStatus find_repeated_id(Team team, const uint64_t *ids, size_t count);
