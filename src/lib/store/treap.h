/* Ordered sets of records by id, as treaps whose priority is a hash of the id. The links are
 * stored with the records, so nothing here allocates. NO_ITEM is the empty treap. */
#pragma once

#include "index/context.h"

typedef struct Links {
    uint32_t to[2];
} Links;

typedef struct Treaps {
    const uint64_t *ids;
    Links *links;
} Treaps;

void treap_insert(Treaps treaps, uint32_t *root, uint32_t record);
/* Returns the record with `id`, which must be there. */
uint32_t treap_remove(Treaps treaps, uint32_t *root, uint64_t id);
uint32_t treap_first(Treaps treaps, uint32_t root);
/* Writes the least ids in order, `capacity` at most, and returns how many. */
size_t treap_least_ids(Treaps treaps, uint32_t root, uint64_t *ids, size_t capacity);
