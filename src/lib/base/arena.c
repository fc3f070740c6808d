#include "base/arena.h"

#include "base/array.h"
#include "base/lock.h"

#include <omp.h>

enum { LINE = 64, LARGEST_CHUNK = (8 << 20) - ARRAY_HEADER_BYTES };

typedef struct Link {
    struct Link *next;
} Link;

struct ArenaStripe {
    _Alignas(LINE) Lock lock;
    Link *chunks;
    Link *spare[2];
    char *unused;
    size_t unused_bytes;
};

bool arena_open(Arena *arena, const Team *team, size_t small_bytes, size_t large_bytes) {
    arena->stripe_count = (size_t)team->threads;
    arena->block_bytes[0] = (small_bytes + LINE - 1) / LINE * LINE;
    arena->block_bytes[1] = (large_bytes + LINE - 1) / LINE * LINE;
    return RESERVE(arena->stripes, arena->stripe_count);
}

void arena_free(Arena *arena) {
    for (size_t i = 0; arena->stripes && i < arena->stripe_count; i++)
        for (Link *chunk = arena->stripes[i].chunks, *next; chunk; chunk = next) {
            next = chunk->next;
            array_free(chunk);
        }
    RELEASE(arena->stripes);
}

static size_t own_stripe(const Arena *arena) {
    return (size_t)omp_get_thread_num() % arena->stripe_count;
}

static bool add_chunk(ArenaStripe *stripe, size_t block_bytes) {
    char *chunk = NULL;
    size_t bytes = min_size(4 * array_bytes(stripe->chunks), LARGEST_CHUNK);
    if (!RESERVE(chunk, max_size(bytes, LINE + 4 * block_bytes)))
        return false;
    ((Link *)chunk)->next = stripe->chunks;
    stripe->chunks = (Link *)chunk;
    stripe->unused = chunk + LINE;
    stripe->unused_bytes = array_bytes(chunk) - LINE;
    return true;
}

/* Takes a block that was given back, else one never used, else (if `grow`) one of a new chunk. */
static void *take_from(ArenaStripe *stripe, bool large, size_t bytes, bool grow) {
    lock_take(&stripe->lock);
    void *block = stripe->spare[large];
    if (block) {
        stripe->spare[large] = stripe->spare[large]->next;
    } else if (stripe->unused_bytes >= bytes || (grow && add_chunk(stripe, bytes))) {
        block = stripe->unused;
        stripe->unused += bytes;
        stripe->unused_bytes -= bytes;
    }
    lock_drop(&stripe->lock);
    return block;
}

/* Takes over another stripe's spare blocks. Without this, memory would grow without end when one
 * thread mostly takes and another mostly gives. */
static void adopt_spares(Arena *arena, size_t own, bool large) {
    ArenaStripe *stripe = &arena->stripes[own];
    Link *spare = NULL;
    for (size_t i = 1; i < arena->stripe_count && !spare; i++) {
        ArenaStripe *other = &arena->stripes[(own + i) % arena->stripe_count];
        lock_take(&other->lock);
        spare = other->spare[large];
        other->spare[large] = NULL;
        lock_drop(&other->lock);
    }
    lock_take(&stripe->lock);
    Link **end = &stripe->spare[large];
    while (*end)
        end = &(*end)->next;
    *end = spare;
    lock_drop(&stripe->lock);
}

void *arena_take(Arena *arena, bool large) {
    size_t own = own_stripe(arena);
    void *block = take_from(&arena->stripes[own], large, arena->block_bytes[large], false);
    if (block)
        return block;
    adopt_spares(arena, own, large);
    return take_from(&arena->stripes[own], large, arena->block_bytes[large], true);
}

void arena_give(Arena *arena, bool large, void *block) {
    ArenaStripe *stripe = &arena->stripes[own_stripe(arena)];
    lock_take(&stripe->lock);
    ((Link *)block)->next = stripe->spare[large];
    stripe->spare[large] = block;
    lock_drop(&stripe->lock);
}
