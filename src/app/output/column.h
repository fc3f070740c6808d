/* The columns of a table, as every writer takes them. A list of them ends with a NULL name. */
#pragma once

#include "input/values/copies.h"

typedef struct Column {
    const char *name;
    CellType type;
    const void *cells; /* of counts, NULL gives the row numbers */
    size_t width;      /* 0: one cell a row, and no second axis */
    size_t stride;     /* 0, or the bytes from one row to the next, if its width is 0 */
    const char *unit;  /* optional */

    /* What join.h adds at the end of the table. */
    const Copies
        *copies; /* NULL, or of the points whose ids these are, with `prefix` before their names */
    const char *prefix;
    bool has_gaps; /* some of the ids may be no point's */
    const char
        *arc_unit; /* NULL, or the unit of a column "separation": these distances times `factor` */
    double factor;

    /* Of a column that it has added. */
    const Values *values; /* the cells, one row after another; they may be text */
    size_t longest;       /* text */
    bool is_ragged;       /* most text is far shorter */
} Column;

static inline size_t cells_across(const Column *column) {
    return max_size(column->width, 1);
}

static inline size_t row_bytes(const Column *column) {
    return column->stride              ? column->stride
           : column->type == CELL_FLAG ? sizeof(bool)
                                       : 8 * cells_across(column);
}

static inline size_t cells_in_row(const Column *columns) {
    size_t cells = 0;
    for (; columns->name; columns++)
        cells += cells_across(columns);
    return cells;
}

/* The bits of one cell of numbers. `rows_before` is the number of the first row. */
static inline uint64_t cell_at(const Column *column, size_t row, size_t k, uint64_t rows_before) {
    uint64_t bits = rows_before + row;
    if (column->type == CELL_FLAG)
        return ((const bool *)column->cells)[row];
    if (column->cells)
        memcpy(&bits, (const char *)column->cells + row * row_bytes(column) + 8 * k, sizeof bits);
    return bits;
}
