/* A concurrent hash set of items, keyed by rows of 64-bit words that the caller stores: an id for
 * the id map, coordinates for sites.
 *
 * A cell is 32 bits: the item, and in the bits that the item does not need, a fingerprint. Claims
 * may run beside claims, and finds and erasures beside each other. */
#pragma once

#include "index/context.h"

typedef struct Keys {
    const void *rows;
    size_t words;
} Keys;

typedef struct Table {
    uint32_t *cells;
    size_t size;
    size_t used;        /* at least the number of cells that are not empty, tombstones included */
    uint32_t item_mask; /* the bits of a cell that hold the item */
} Table;

/* Makes room for `extra` claims of items below `high`. `held` selects the items in the table; it
 * is used when the table has to be laid out anew. On failure the table is unchanged. */
bool table_reserve(Team *team, Table *table, Keys keys, Selection held, size_t extra, size_t high);
/* Whether table_reserve would leave the table as it is. */
bool table_has_room(const Table *table, size_t extra, size_t high);
void table_free(Table *table);

/* Adds each item unless its key is there. holders[i] gets the item that has items[i]'s key. */
void table_claim(Table *table, Keys keys, const uint32_t *items, size_t count, uint32_t *holders);

/* found[i] gets the item whose key is row rows[i] (NULL: row i) of `wanted`, or NO_ITEM. */
void table_find(const Table *table, Keys keys, const void *wanted, const uint32_t *rows,
                size_t count, uint32_t *found);

/* The items must be in the table. */
void table_erase(Table *table, Keys keys, const uint32_t *items, size_t count);
