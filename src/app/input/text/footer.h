/* Notices lines at the end of a table that are numbers but no points: a row of totals, or the faces
 * of a mesh. They cannot be told from points for certain, so they are read, with a warning. */
#pragma once

#include "input/reader.h"
#include "input/text/cells.h"

typedef struct Footer {
    uint64_t rows;
    double sums[MAX_DIM]; /* of all rows but the last */
    double last[MAX_DIM];
    uint64_t last_line;
    uint64_t fractional_rows;
    uint64_t whole_rows, first_whole_line; /* the run of rows of whole numbers at the end */
} Footer;

/* Whether a label is like "Total" or "Mean". */
bool is_summary_label(Span cell);

void footer_add(Footer *footer, const double *point, size_t dim, uint64_t line);
/* Call it at the end of the input. */
void footer_warn(const Footer *footer, size_t dim, const char *name);
