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

/* `separator` and `mark` are 0 unless they are known. Fails if the mark is ambiguous. */
bool sniff_table(const char *name, Span head, bool final, char separator, char mark,
                 TableSample *sample, Failure *failure);
