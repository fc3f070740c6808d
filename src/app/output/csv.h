/* The one writer of CSV. Rows come from columns, many at once, or a cell at a time. Reals have the
 * fewest digits that read back exactly, and text is quoted wherever a reader could mistake it. */
#pragma once

#include "h5/writer.h"
#include "output/column.h"
#include "util/print.h"

typedef struct CsvWriter {
    FILE *streams[2]; /* each is NULL or gets every row */
    const char *names[2];
    char separator;      /* a comma, or for PBBS text a blank */
    bool keeps_formulas; /* else such text gets an apostrophe, so that no spreadsheet runs it */
    bool has_guarded;    /* any */
    Team team;
    char *text; /* base/array.h */
} CsvWriter;

bool csv_put_header(CsvWriter *writer, const Column *columns, Failure *failure);
/* `rows_before` is the number of the first row. */
bool csv_put_rows(CsvWriter *writer, const Column *columns, uint64_t rows_before, size_t rows,
                  Failure *failure);

/* One row, a cell at a time. A failed write shows when the stream is flushed. */
typedef struct CsvRow {
    FILE *stream;
    bool has_cells;
} CsvRow;

/* Cells that the program itself has chosen, with commas between, or "" for an empty one. */
void csv_words(CsvRow *row, const char *words);
/* Users' text. */
void csv_text(CsvRow *row, const char *text);
void csv_count(CsvRow *row, uint64_t count);
/* Empty unless it is finite. */
void csv_real(CsvRow *row, double value);
void csv_end(CsvRow *row);
