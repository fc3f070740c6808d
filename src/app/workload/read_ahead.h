/* Lets small reads draw on large ones. A failure met while reading ahead is held back until the
 * rows before it have been used. */
#pragma once

#include "input/reader.h"

/* Reads rows->count rows, or fewer at the end. On failure, counts the good ones before it. */
typedef bool RowSupply(void *supplier, Rows *rows, Failure *failure);

typedef struct ReadAhead {
    RowSupply *supply;
    void *supplier;
    size_t dim; /* 0 if it gives no points */
    bool has_ids;
    Rows held;
    size_t used;
    Failure pending;
} ReadAhead;

bool read_ahead_take(ReadAhead *buffer, Rows *rows, Failure *failure);
void read_ahead_free(ReadAhead *buffer);
