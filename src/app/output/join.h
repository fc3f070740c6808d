/* Adds to a table's own columns those that follow from them: the copies of its points' columns, and
 * a separation. It works a slice of rows at a time, so its memory does not grow with the table. */
#pragma once

#include "output/column.h"

typedef struct Join {
    Column *columns; /* the table's own, and then those that are added */
    size_t own, count;
    struct Added *added;
    uint64_t **rows; /* for each own column with copies: where the points of the slice are */
    Names stored;    /* the columns that were begun before these */
} Join;

/* The most demanding format among the outputs. */
typedef enum JoinTarget { JOIN_CSV, JOIN_HDF5, JOIN_FITS } JoinTarget;

/* Except in CSV, a column of integers that can have gaps becomes reals, or if they cannot hold it,
 * text. A name that is taken, or that the format cannot have, is changed with a note. */
bool join_begin(Join *join, const Column *columns, JoinTarget target, Failure *failure);
/* Points join->columns at `count` rows from `first` on. */
bool join_slice(Join *join, Team team, const Column *columns, size_t first, size_t count,
                uint64_t rows_before, Failure *failure);
void join_free(Join *join);
