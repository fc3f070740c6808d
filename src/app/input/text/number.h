/* Numbers in text, read the same in any locale and correctly rounded.
 *
 * Accepted: either decimal mark, groups of three digits set off by the other mark, a blank or an
 * apostrophe, exponents written with E, D or Q or (as Fortran does past 99) with only a sign, and
 * the Unicode minus. */
#pragma once

#include "base/compiler.h"

typedef struct Span {
    const char *begin, *end;
} Span;

static inline int span_length(Span span) {
    return (int)min_size((size_t)(span.end - span.begin), INT32_MAX);
}

typedef enum CellKind { CELL_TEXT, CELL_MISSING, CELL_NUMBER } CellKind;

/* `mark` is the decimal mark. A missing value is NaN. */
CellKind parse_cell(Span cell, char mark, double *value);
/* Whether the cell, which parse_cell read as `value`, is a whole number that had to be rounded. */
bool is_inexact_integer(Span cell, char mark, double value);
/* Exact for all 64 bits; also takes a whole number written as 12.0 or 1e3. */
bool parse_id(Span cell, char mark, uint64_t *id);
