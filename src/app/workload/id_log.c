#include "workload/id_log.h"

#include "base/array.h"
#include "base/random.h"

#include <string.h>

enum { BLOCK_IDS = 1 << 10, AT_ONCE = 1 << 8 };

uint64_t deletion_place(DeleteOrder order, uint64_t seed, uint64_t turn, uint64_t count) {
    return order == DELETE_OLDEST   ? turn
           : order == DELETE_NEWEST ? count - 1 - turn
                                    : random_permuted(mix_bits(seed), turn, count);
}

/* Adds ids that all fall in one block. */
static bool add_to_block(IdLog *log, const uint64_t *ids, size_t count) {
    size_t index = log->count / BLOCK_IDS - log->forgotten_blocks;
    size_t used = log->count % BLOCK_IDS;
    if (!RESERVE(log->blocks, index + 1))
        return false;
    IdBlock *block = &log->blocks[index];
    if (!used)
        *block = (IdBlock){.first = ids[0], .place = log->listed_count};
    uint64_t differences = 0;
    for (size_t i = 0; !block->is_listed && i < count; i++)
        differences |= ids[i] ^ (block->first + used + i);
    if (differences) {
        if (!RESERVE(log->listed, log->listed_count + BLOCK_IDS))
            return false;
        for (size_t i = 0; i < used; i++)
            log->listed[block->place + i] = block->first + i;
        log->listed_count += BLOCK_IDS;
        block->is_listed = true;
    }
    if (block->is_listed)
        memcpy(log->listed + block->place + used, ids, count * sizeof *ids);
    log->count += count;
    return true;
}

bool id_log_add(IdLog *log, const uint64_t *ids, size_t count, Failure *failure) {
    for (size_t done = 0, piece; done < count; done += piece) {
        piece = min_size(count - done, BLOCK_IDS - log->count % BLOCK_IDS);
        if (!add_to_block(log, ids + done, piece))
            return FAIL_MEMORY(failure);
    }
    return true;
}

/* In two passes, so that the cache misses of a random order overlap. */
void id_log_read(const IdLog *log, DeleteOrder order, uint64_t seed, uint64_t first, size_t count,
                 uint64_t *ids) {
    for (size_t done = 0; done < count; done += AT_ONCE) {
        const uint64_t *sources[AT_ONCE];
        size_t piece = min_size(AT_ONCE, count - done);
        for (size_t i = 0; i < piece; i++) {
            uint64_t place = deletion_place(order, seed, first + done + i, log->count);
            const IdBlock *block = &log->blocks[place / BLOCK_IDS - log->forgotten_blocks];
            ids[done + i] = block->first + place % BLOCK_IDS;
            sources[i] =
                block->is_listed ? log->listed + block->place + place % BLOCK_IDS : ids + done + i;
            PREFETCH(sources[i]);
        }
        for (size_t i = 0; i < piece; i++)
            ids[done + i] = *sources[i];
    }
}

void id_log_forget(IdLog *log, uint64_t place) {
    size_t held = (log->count + BLOCK_IDS - 1) / BLOCK_IDS - log->forgotten_blocks;
    size_t dropped = place / BLOCK_IDS - log->forgotten_blocks;
    if (2 * dropped <= held)
        return;
    size_t unlisted = dropped < held ? log->blocks[dropped].place : log->listed_count;
    for (size_t i = dropped; i < held; i++) {
        log->blocks[i - dropped] = log->blocks[i];
        log->blocks[i - dropped].place -= unlisted;
    }
    log->forgotten_blocks += dropped;
    log->listed_count -= unlisted;
    if (log->listed_count)
        memmove(log->listed, log->listed + unlisted, log->listed_count * sizeof *log->listed);
}

void id_log_free(IdLog *log) {
    RELEASE(log->blocks);
    RELEASE(log->listed);
}
