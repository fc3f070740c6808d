/* The parallel batch-dynamic binary heap (paper, section 5): a pair for each of some items.
 *
 * Between calls, no entry ranks before its parent, and position[item] is 1 + the index of the
 * item's entry, or 0. A batch of m changes to n entries takes O(m (1 + log((n + m) / m))) work in
 * O(log(n + m)) rounds; into an empty heap, that is the linear build. */
#pragma once

#include "index/context.h"

typedef struct Heap {
    Match *room, *entries; /* the second starts one later, so that siblings share a cache line */
    size_t size;
    uint32_t *position;
    size_t items;    /* every item is below this */
    Match *changes;  /* the next batch */
    uint8_t *queued; /* by node: whether heapify is due to start there */
} Heap;

/* Makes room for `count` changes to items below `items`. The caller then fills heap->changes. */
bool heap_prepare(Heap *heap, size_t items, size_t count);

/* Applies the first `count` changes, which name no item twice. Each gives an item its new entry,
 * or with NO_PAIR takes away any that it has. */
bool heap_apply(Context *context, Heap *heap, size_t count);

/* Takes away the entries that these items have. */
bool heap_remove(Context *context, Heap *heap, const uint32_t *items, size_t count);

/* Lists the indexes of the `wanted` least entries, or of all if there are fewer, in order. */
bool heap_least(const Heap *heap, size_t wanted, List *nodes);

static inline Pair heap_top(const Heap *heap) {
    return heap->size ? heap->entries[0].pair : NO_PAIR;
}

/* NULL if the item has no entry. */
static inline const Match *heap_entry(const Heap *heap, uint32_t item) {
    return item < heap->items && heap->position[item] ? &heap->entries[heap->position[item] - 1]
                                                      : NULL;
}

void heap_free(Heap *heap);
/* NULL, or what is wrong. So for every *_check. */
const char *heap_check(const Heap *heap);
