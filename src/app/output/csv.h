/* The one writer of CSV. Rows come from columns, many at once, or a cell at a time. Reals have the
 * fewest digits that read back exactly, and text is quoted wherever a reader could mistake it. */
#pragma once

#include "base/parallel.h"
#include "h5/writer.h"
#include "util/print.h"

/* A list of columns ends with a NULL name. */
typedef struct Column {
    const char *name;
    CellType type;
    const void *cells; /* of counts, NULL gives the row numbers */
    size_t width;      /* 0: one cell a row, and no second axis */
    size_t stride;     /* 0, or the bytes from one row to the next, if its width is 0 */
} Column;

size_t cells_in_row(const Column *columns);

typedef struct CsvWriter {
    FILE *streams[2]; /* each is NULL or gets every row */
    const char *names[2];
    char separator; /* a comma, or for PBBS text a blank */
    Team team;
    char *text; /* base/array.h */
} CsvWriter;

void csv_put_header(const CsvWriter *writer, const Column *columns);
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
