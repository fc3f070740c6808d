#include "mpi/transfer.h"

#include "base/array.h"

#include <omp.h>
#include <string.h>

enum { BLOCK_ENTRIES = 1 << 12 };

/* Room for `count` rows after `held`; returns where they go. */
static uint64_t *make_room(const Worker *worker, Cargo field, size_t held, size_t count) {
    uint64_t *array;
    memcpy(&array, field.to, sizeof array);
    require_memory(worker, RESERVE(array, (held + count) * field.words));
    memcpy(field.to, &array, sizeof array);
    return array + held * field.words;
}

size_t deal_rows(Worker *worker, Outbox *outbox, const Cargo *fields, size_t field_count,
                 size_t held) {
    const World *shards = &worker->shards;
    double start = omp_get_wtime();
    world_finish_posts(shards);
    uint64_t count;
    world_scatter(shards, outbox ? outbox->picks.counts : NULL, sizeof count, &count);
    worker->send_seconds += omp_get_wtime() - start;
    size_t words = 0;
    for (const Cargo *field = fields; field < fields + field_count; field++) {
        uint64_t *own = make_room(worker, *field, held, count);
        words += field->words;
        if (outbox)
            gather_rows(&worker->team, outbox->picks.rows, count, field->from, field->words, own);
        else
            world_receive(shards, ROOT, own, count * field->words * sizeof *own);
    }
    if (!outbox)
        return count;
    const Picks *picks = &outbox->picks;
    require_memory(worker, RESERVE(outbox->words, (picks->total - count) * words));
    uint64_t *packed = outbox->words;
    const uint32_t *rows = picks->rows + count;
    for (int rank = ROOT + 1; rank < shards->size; rows += picks->counts[rank++])
        for (const Cargo *field = fields; field < fields + field_count; field++) {
            gather_rows(&worker->team, rows, picks->counts[rank], field->from, field->words,
                        packed);
            world_post(shards, rank, packed, picks->counts[rank] * field->words * sizeof *packed);
            packed += picks->counts[rank] * field->words;
        }
    return count;
}

/* All ranks go through the senders and the takers in one order, so none waits for a later one. */
size_t exchange_rows(Worker *worker, const uint64_t *counts, const uint32_t *listed, Cargo field,
                     size_t held, uint64_t *incoming) {
    const World *shards = &worker->shards;
    size_t ranks = (size_t)shards->size;
    size_t own = (size_t)shards->rank;
    uint64_t *matrix = NULL;
    uint64_t *passing = NULL;
    require_memory(worker, RESERVE(matrix, ranks * ranks));
    world_gather(shards, counts, ranks * sizeof *counts, matrix);
    world_broadcast(shards, matrix, ranks * ranks * sizeof *matrix);
    size_t sent = 0;
    size_t came = 0;
    for (size_t turn = 0; turn < ranks * ranks; turn++) {
        size_t from = turn % ranks;
        size_t to = turn / ranks;
        size_t count = matrix[from * ranks + to];
        size_t bytes = count * field.words * sizeof *passing;
        if (incoming && to == own)
            incoming[from] = count;
        if (!count || (own != from && own != to && own != ROOT))
            continue;
        require_memory(worker, own == to || RESERVE(passing, count * field.words));
        uint64_t *rows = own == to ? make_room(worker, field, held + came, count) : passing;
        if (own == from && listed)
            gather_rows(&worker->team, listed + sent, count, field.from, field.words, rows);
        else if (own == from)
            memcpy(rows, (const uint64_t *)field.from + sent * field.words, bytes);
        else if (from != to)
            world_receive(shards, own == ROOT ? (int)from : ROOT, rows, bytes);
        if (own != to && from != to)
            world_send(shards, own == ROOT ? (int)to : ROOT, rows, bytes);
        sent += own == from ? count : 0;
        came += own == to ? count : 0;
    }
    (void)make_room(worker, field, held, came);
    array_free(matrix);
    array_free(passing);
    return came;
}

typedef struct Block {
    uint64_t count, used;
    Entry entries[BLOCK_ENTRIES];
} Block;

static bool is_before(const Entry *one, const Entry *other) {
    return one->first != other->first ? one->first < other->first : one->second < other->second;
}

static const Entry *head_of(const Merge *merge, size_t place) {
    const Block *block = &merge->blocks[merge->heap[place]];
    return &block->entries[block->used];
}

static void sift_down(Merge *merge, size_t at) {
    for (size_t child; (child = 2 * at + 1) < merge->heap_size; at = child) {
        child += child + 1 < merge->heap_size &&
                 is_before(head_of(merge, child + 1), head_of(merge, child));
        if (!is_before(head_of(merge, child), head_of(merge, at)))
            return;
        int rank = merge->heap[at];
        merge->heap[at] = merge->heap[child];
        merge->heap[child] = rank;
    }
}

/* An empty block ends a rank's list. The root answers each other with whether it has stopped. */
static bool receive_block(Merge *merge, int rank) {
    const World *shards = &merge->worker->shards;
    Block *block = &merge->blocks[rank];
    block->used = 0;
    world_receive(shards, rank, &block->count, sizeof block->count);
    world_receive(shards, rank, block->entries, block->count * sizeof(Entry));
    world_send(shards, rank, &merge->stopped, block->count ? sizeof merge->stopped : 0);
    return block->count;
}

static void flush_own(Merge *merge) {
    const World *shards = &merge->worker->shards;
    Block *block = merge->blocks;
    if (is_root(shards)) {
        merge->stopped = merge->stopped ||
                         (block->count && !merge->take(merge->job, block->entries, block->count));
    } else {
        world_send(shards, ROOT, &block->count, sizeof block->count);
        world_send(shards, ROOT, block->entries, block->count * sizeof(Entry));
        world_receive(shards, ROOT, &merge->stopped, block->count ? sizeof merge->stopped : 0);
    }
    block->count = 0;
}

static void put_entry(Merge *merge, Entry entry) {
    if (merge->has_last && !is_before(&merge->last, &entry))
        return;
    merge->has_last = true;
    merge->last = merge->blocks->entries[merge->blocks->count++] = entry;
    if (merge->blocks->count == BLOCK_ENTRIES)
        flush_own(merge);
}

/* Passes on the other ranks' entries before `end`, or with that NULL all. */
static void catch_up(Merge *merge, const Entry *end) {
    while (merge->heap_size && (!end || is_before(head_of(merge, 0), end))) {
        put_entry(merge, *head_of(merge, 0));
        Block *block = &merge->blocks[merge->heap[0]];
        if (++block->used == block->count && !receive_block(merge, merge->heap[0]))
            merge->heap[0] = merge->heap[--merge->heap_size];
        sift_down(merge, 0);
    }
}

void merge_open(Merge *merge, const Worker *worker, EntryTaker *take, void *job) {
    *merge = (Merge){.worker = worker, .take = take, .job = job};
    int ranks = is_root(&worker->shards) ? worker->shards.size : 1;
    require_memory(worker,
                   RESERVE(merge->blocks, (size_t)ranks) && RESERVE(merge->heap, (size_t)ranks));
    for (int rank = ROOT + 1; rank < ranks; rank++)
        if (receive_block(merge, rank))
            merge->heap[merge->heap_size++] = rank;
    for (size_t at = merge->heap_size / 2; at--;)
        sift_down(merge, at);
}

bool merge_add(Merge *merge, Entry entry) {
    catch_up(merge, &entry);
    put_entry(merge, entry);
    return !merge->stopped;
}

void merge_close(Merge *merge) {
    catch_up(merge, NULL);
    if (merge->blocks->count)
        flush_own(merge);
    flush_own(merge);
    array_free(merge->blocks);
    array_free(merge->heap);
}
