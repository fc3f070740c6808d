/* Points with their ids, as they pass from one part of the program to the next. */
#pragma once

#include "geometry/space.h"
#include "util/failure.h"

#define UNKNOWN_COUNT UINT64_MAX

typedef struct Rows {
    size_t count;
    double *points;
    uint64_t *ids;
} Rows;

/* Frees rows whose arrays are those of base/array.h. */
void rows_free(Rows *rows);
/* Copies rows of `dim` numbers to the end of some whose arrays (base/array.h) can grow. */
bool rows_append(Rows *all, const Rows *rows, size_t dim, Failure *failure);
