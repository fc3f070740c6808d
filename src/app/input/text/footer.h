/* Notices lines of a table that are numbers but no points: rows of totals, or the faces of a mesh.
 * They cannot be told from points for certain, so they are read, with a warning. */
#pragma once

#include "input/reader.h"
#include "input/text/cells.h"

typedef enum SummaryKind {
    SUMMARY_NONE,
    SUMMARY_OR_NAME, /* as Max may be: only its values can tell */
    SUMMARY_WORD     /* as Total is */
} SummaryKind;

enum { MOST_SUMMARIES = 8 };

typedef struct Statistics {
    uint64_t rows;
    double sums[MAX_DIM], least[MAX_DIM], greatest[MAX_DIM];
} Statistics;

typedef struct SummaryRow {
    SummaryKind kind;
    uint64_t row, line;
    bool sums_rows_above;
    double values[MAX_DIM];
} SummaryRow;

typedef struct Footer {
    uint64_t rows;
    Statistics plain; /* of the rows that have no such label */
    SummaryRow summaries[MOST_SUMMARIES];
    size_t summary_count;
    double last[MAX_DIM];
    uint64_t last_line, plain_end; /* the rows from plain_end on all have such labels */
    uint64_t fractional_rows;
    uint64_t whole_rows, first_whole_line; /* the run of rows of whole numbers at the end */
} Footer;

SummaryKind summary_kind(Span cell);

void footer_add(Footer *footer, const double *point, size_t dim, uint64_t line, SummaryKind kind);
/* Call it at the end of the input. */
void footer_warn(const Footer *footer, size_t dim, const char *name);
