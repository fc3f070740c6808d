/* Works out how a table is written from its first lines: separator, decimal mark and width. */
#pragma once

#include "io/failure.h"
#include "io/text/cells.h"

enum { SAMPLE_LINES = 400 };

typedef struct Glimpse {
    Dialect dialect;
    size_t width; /* the usual number of cells in a line that has numbers; 0 if none has */
    size_t count;
    Span lines[SAMPLE_LINES]; /* those that are neither blank nor comments */
} Glimpse;

/* `separator` and `mark` are 0 unless they are known. Fails if the mark is ambiguous. */
bool sniff_table(const char *name, Span head, bool final, char separator, char mark,
                 Glimpse *glimpse, Failure *failure);

typedef struct Tally {
    size_t cells, filled, numbers;
    size_t letters; /* in its numbers and missing values, with one separator each */
} Tally;

/* With mark 0, a cell is a number if it is one with either mark. */
Tally tally_line(Span line, Dialect dialect);
