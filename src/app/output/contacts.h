/* The table of run --contacts, and the log that lets it outlast a stop.
 *
 * A table that is cut off cannot be added to, so with a checkpoint each row also goes to a plain
 * log beside it. A resumed run writes the table anew from those rows of the log that the checkpoint
 * counts, and cuts off the rest. So no row is lost or repeated, however the run ended. */
#pragma once

#include "output/record.h"
#include "output/table.h"
#include "util/id_pairs.h"

typedef struct Contact {
    uint64_t batch, a, b, formed;
} Contact;

typedef struct Contacts {
    TableWriter table;
    const Copies *copies[2]; /* of the ends of a pair */
    bool has_gaps;           /* in those */
    Contact *pending;
    bool *formed;
    size_t count;
    FILE *log; /* NULL without a checkpoint */
    char log_path[PATH_MAX + 16];
    uint64_t digest; /* of the rows that have been written */
} Contacts;

/* The caller opens the table, and sets the copies. `checkpoint` may be NULL. Call contacts_close
 * even if it fails. */
bool contacts_begin(Contacts *contacts, const char *checkpoint, Failure *failure);
/* Comes before any batch: keeps the first `rows` of the log, which must have this digest. */
bool contacts_resume(Contacts *contacts, uint64_t rows, uint64_t digest, Failure *failure);
/* Adds the pairs that are in just one of the lists, and counts them in the record. */
bool contacts_add(Contacts *contacts, uint64_t batch, const IdPairs *before, const IdPairs *after,
                  BatchRecord *record, Failure *failure);
/* Makes `digest` that of all rows so far, and the log safe on its disk. */
bool contacts_sync(Contacts *contacts, Failure *failure);
/* Keeps the table only if nothing has failed. */
bool contacts_close(Contacts *contacts, Failure *failure);

void contacts_log_path(const char *checkpoint, char *path, size_t size);
