/* A two-level table from ids to slots, for ids that are dense in ranges. A page has an entry for
 * each of ID_PAGE consecutive ids, and a small hashed directory leads to the pages that exist.
 *
 * An id's code is the place of its entry. Page 0 is never used, so codes start at ID_PAGE. Threads
 * may look up codes and change entries at once; the other functions are serial. */
#pragma once

#include "index/context.h"

typedef struct IdPages {
    uint32_t *entries;     /* by code: 1 + the slot, or 0 */
    uint64_t *numbers;     /* by page: its ids, shifted right by ID_PAGE_BITS */
    uint32_t *directory;   /* pages, by the hash of their numbers; 0 is an empty cell */
    size_t directory_size; /* a power of two */
    size_t count, high;    /* pages in use; all are below `high` */
    size_t next_to_sweep;
    List spare;
} IdPages;

static inline size_t id_pages_home(const IdPages *pages, uint64_t number) {
    return scale_hash(number * GOLDEN_STEP, pages->directory_size);
}

/* 0 if the id has no page. */
static inline uint32_t id_pages_code(const IdPages *pages, uint64_t id) {
    uint64_t number = id >> ID_PAGE_BITS;
    if (!pages->count)
        return 0;
    for (size_t at = id_pages_home(pages, number);; at = (at + 1) & (pages->directory_size - 1)) {
        uint32_t page = pages->directory[at];
        if (!page)
            return 0;
        if (pages->numbers[page] == number)
            return page << ID_PAGE_BITS | (uint32_t)(id & (ID_PAGE - 1));
    }
}

/* Gives each of ids[which[i]] a page, unless that would make over `most` pages: then it makes none.
 * It overwrites `which`. */
bool id_pages_create(Team *team, IdPages *pages, const uint64_t *ids, List *which, size_t most);

/* Looks at the next `count` pages in turn, and keeps those that are empty for reuse. */
void id_pages_sweep(IdPages *pages, size_t count);
void id_pages_free(IdPages *pages);
