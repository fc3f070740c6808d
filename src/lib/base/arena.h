/* Blocks of two fixed sizes for tree nodes, taken and given back by many threads at once.
 *
 * Blocks lie in large chunks, so that they sit on huge pages and all go at once with the arena.
 * Each thread has a stripe of its own; the stripe's lock matters only when threads share one. */
#pragma once

#include "base/parallel.h"

typedef struct ArenaStripe ArenaStripe;

typedef struct Arena {
    ArenaStripe *stripes;
    size_t stripe_count;
    size_t block_bytes[2];
} Arena;

bool arena_open(Arena *arena, const Team *team, size_t small_bytes, size_t large_bytes);
void arena_free(Arena *arena);
/* NULL when memory runs out. The contents are arbitrary. */
void *arena_take(Arena *arena, bool large);
void arena_give(Arena *arena, bool large, void *block);
