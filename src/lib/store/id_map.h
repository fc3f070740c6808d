/* The map between ids and slots. Each id is held in the cheapest of three ways that suited it when
 * it came, and stays there, so the map is never converted as a whole.
 *
 *   dense   the slot is id - first_id, and nothing is stored
 *   paged   id_pages.h has the slot, and the slot's code gives the id back: 8 bytes a point
 *   hashed  a table has the slot, and `ids` has the id: 16 to 20 bytes a point
 *
 * Until the first batch that is not dense, `codes` is NULL. From then on a code below ID_PAGE means
 * hashed, except that 0 in a slot below dense_count means dense. */
#pragma once

#include "store/id_pages.h"
#include "store/table.h"

typedef struct IdMap {
    uint64_t first_id;
    size_t dense_count; /* slots, not all of them live */
    uint32_t *codes;
    IdPages pages;
    uint64_t *ids;
    Table table;
    size_t hashed;
    List unpaged; /* scratch */
} IdMap;

static inline Points id_map_points(const IdMap *map, const double *coords, size_t dim) {
    return (Points){.coords = coords,
                    .dim = dim,
                    .ids = map->ids,
                    .first_id = map->first_id,
                    .codes = map->codes,
                    .page_numbers = map->pages.numbers,
                    .dense_count = map->dense_count};
}

/* The slot of each id, or NO_ITEM. A slot may come back that is not live. */
void id_map_find(const IdMap *map, const uint8_t *live, const uint64_t *ids, size_t count,
                 uint32_t *slots);

/* Ids that are about to be added to a map that will then have `codes`. */
typedef struct NewIds {
    const uint64_t *ids;
    size_t count;
    bool unsorted;   /* otherwise they rise or fall, so none repeats */
    Selection held;  /* the slots in use */
    size_t high;     /* every slot will be below this */
    size_t reserved; /* points that the caller expects */
} NewIds;

/* Makes room for them. *present gets the index of the first that is in the map, or UINT64_MAX; it
 * may miss those that id_map_add will refuse. */
bool id_map_prepare(Team *team, IdMap *map, const NewIds *batch, uint64_t *present);

/* Gives ids [begin, end) their slots, and sets live[slot] for each that no other slot holds. Many
 * threads may call it at once. Returns the index of the first that one does, or `end`. */
size_t id_map_add(IdMap *map, const NewIds *batch, const uint32_t *slots, size_t begin, size_t end,
                  uint8_t *live);

void id_map_erase(Team *team, IdMap *map, const uint32_t *slots, size_t count);
void id_map_free(IdMap *map);
