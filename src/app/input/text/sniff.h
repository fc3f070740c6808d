/* Works out how a table is written from its first lines: separator, decimal mark and width. */
#pragma once

#include "input/text/cells.h"
#include "util/failure.h"

enum { SAMPLE_LINES = 400 };

typedef struct TableSample {
    Dialect dialect;
    size_t width; /* the usual number of cells in a line that has numbers; 0 if none has */
    LabelledRows labelled;
    size_t count;
    Span lines[SAMPLE_LINES]; /* those that are neither blank nor comments */
} TableSample;

/* The separator and the mark of `known` are 0 unless they are. Fails if the mark is ambiguous. */
bool sniff_table(const char *name, Span head, bool final, Dialect known, TableSample *sample,
                 Failure *failure);
