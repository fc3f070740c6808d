/* The part of a Source that uses columns beside the coordinates: for labels, quantities, conditions
 * and copies. Each comes from the input if that has it, and otherwise from the topology. */
#pragma once

#include "input/values/condition.h"
#include "input/values/copies.h"
#include "input/values/topology.h"

typedef enum Purpose { FOR_LABELS, FOR_QUANTITY, FOR_CONDITION, FOR_COPY } Purpose;

typedef struct Use {
    Purpose purpose;
    size_t number; /* which quantity, or which copy */
    const char *option;
    char word[300];
    Condition condition;
    double scale; /* of radii on a sphere, from their own unit to its; otherwise 1 */
    size_t asked; /* of the present reader; NO_COLUMN if the column is the topology's */
    Asked whole;  /* the topology's column, and what follows from each of its rows */
    double *whole_results;
    double *results; /* for the last read: labels, quantities, or whether each row passes */
} Use;

typedef struct SourceColumns {
    const Selector *selector;
    Use *uses;
    size_t count;
    Topology topology;
    size_t atom_ids;         /* the asked column by which rows find their atoms, or NO_COLUMN */
    uint64_t *topology_rows; /* of the last read */
    double *first_ids, *ids; /* under follows_rows: by row of a frame, and of the last read */
    uint64_t known_rows;     /* of the first of those */
    Copies *copies;
    Reader *reader;
    const char *input; /* its name */
} SourceColumns;

/* The selector must stay. Call source_columns_close even if it fails. */
bool source_columns_open(SourceColumns *columns, const Selector *selector, Failure *failure);
void source_columns_close(SourceColumns *columns);
/* Asks a reader for all that is used. It is the one that the other functions read from. */
bool source_columns_bind(SourceColumns *columns, Reader *reader, const char *input,
                         Failure *failure);
/* Adds the columns of a list, or "all", as copies. */
bool source_columns_copy(SourceColumns *columns, const char *option, const char *list,
                         Copies *copies, Failure *failure);

/* After a read of `count` rows, the first of which has this place in its frame: sets the results.
 */
bool source_columns_read(SourceColumns *columns, uint64_t first, size_t count, Failure *failure);
/* Adds the listed rows of that read, or with NULL the first `count`, to the copies. */
bool source_columns_keep(SourceColumns *columns, const uint64_t *rows, size_t count,
                         const uint64_t *ids, Failure *failure);
/* For messages: the cell of a row of that read. `room` has NUMBER_BYTES. */
Span source_columns_cell(const SourceColumns *columns, const Use *use, size_t row, char *room);
