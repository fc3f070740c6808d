/* The ways in which rows travel among the shards. Each is part of a step (worker.h), and all its
 * messages are between the root and one rank. Arrays are those of base/array.h, of 8-byte words. */
#pragma once

#include "mpi/worker.h"
#include "region/route.h"

/* An array that each row has some words in. */
typedef struct Cargo {
    const void *from; /* where they are taken from */
    void *to;         /* the address of the array that they are appended to */
    size_t words;
} Cargo;

/* The root's rows on their way out. They are sent while it goes on. */
typedef struct Outbox {
    Picks picks;
    uint64_t *words;
} Outbox;

/* Gives each rank the rows that the root has picked for it, after the `held` that it has, and
 * returns how many came. `outbox` is the root's. */
size_t deal_rows(Worker *worker, Outbox *outbox, const Cargo *fields, size_t field_count,
                 size_t held);

/* From each rank to each: `counts` rows for one rank after another, which are `listed` in the field
 * or, with that NULL, lie there in order. `incoming` is NULL, or gets how many came from each. */
size_t exchange_rows(Worker *worker, const uint64_t *counts, const uint32_t *listed, Cargo field,
                     size_t held, uint64_t *incoming);

/* Entries are ordered by their first two words. */
typedef struct Entry {
    uint64_t first, second;
    double distance, key;
} Entry;

/* On the root. False to stop. */
typedef bool EntryTaker(void *job, const Entry *entries, size_t count);

/* Merges a sorted list from each rank as they come, and drops repeats. */
typedef struct Merge {
    const Worker *worker;
    EntryTaker *take;
    void *job;
    bool stopped;
    struct Block *blocks; /* this rank's own, and on the root one for each other */
    int *heap;            /* the ranks that have more, by their next entry */
    size_t heap_size;
    Entry last;
    bool has_last;
} Merge;

void merge_open(Merge *merge, const Worker *worker, EntryTaker *take, void *job);
/* False once the root has stopped. */
bool merge_add(Merge *merge, Entry entry);
void merge_close(Merge *merge);
