/* The writers of kept rows, and what they share (records.c). */
#pragma once

#include "input/bytes.h"
#include "input/source.h"

#include <stdio.h>

typedef struct Kept {
    const Source *source; /* which has been read to its end; its inputs must be files */
    const bool *points;   /* whether each of its `given` points is kept */
    uint64_t given, count;
    const char *path;
    FILE *out;
    /* Set by write_kept_rows. */
    Selector selector;
    Reader *model; /* the first input that has rows */
    bool *rows;    /* whether each row is kept */
} Kept;

typedef bool KeptWriter(const Kept *kept, Failure *failure);
KeptWriter write_kept_table, write_kept_las, write_kept_ply, write_kept_fits;

/* Writes the line of each kept point. */
KeptWriter write_kept_lines;

/* These are for formats whose rows are records of one length (Reader.stored). */

typedef bool RecordVisitor(void *job, const char *record, Failure *failure);
bool visit_kept_records(const Kept *kept, RecordVisitor *visit, void *job, Failure *failure);
KeptWriter write_kept_records;
/* Opens the model's file, and holds `count` bytes from `start` on, which may be changed. Call
 * bytes_close even if it fails. */
bool hold_stored_bytes(const Kept *kept, uint64_t start, size_t count, Bytes *bytes,
                       Failure *failure);
/* Writes some bytes of that file; UINT64_MAX is all the rest. */
bool copy_stored_bytes(const Kept *kept, uint64_t start, uint64_t count, Failure *failure);
bool write_bytes(const Kept *kept, const void *bytes, size_t count, Failure *failure);
