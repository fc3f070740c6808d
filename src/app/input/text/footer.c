#include "input/text/footer.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

bool is_summary_label(Span cell) {
    static const char *const labels[] = {"total",   "totals", "subtotal", "grand total", "sum",
                                         "summe",   "gesamt", "totale",   "totaal",      "mean",
                                         "average", "avg",    "median",   "std",         "stdev",
                                         "min",     "max",    "minimum",  "maximum",     "all"};
    size_t length = (size_t)span_length(cell);
    if (length < 3 || length > 12)
        return false;
    length -= cell.end[-1] == ':';
    int first = tolower((unsigned char)*cell.begin);
    for (size_t i = 0; i < LENGTH(labels); i++)
        if (*labels[i] == first && strlen(labels[i]) == length &&
            strncasecmp(labels[i], cell.begin, length) == 0)
            return true;
    return false;
}

void footer_add(Footer *footer, const double *point, size_t dim, uint64_t line) {
    bool whole = true;
    for (size_t axis = 0; axis < dim; axis++) {
        footer->sums[axis] += isfinite(footer->last[axis]) ? footer->last[axis] : 0;
        footer->last[axis] = point[axis];
        whole = whole && point[axis] >= 0 && point[axis] <= (double)footer->rows &&
                point[axis] == (double)(uint64_t)point[axis];
    }
    footer->rows++;
    footer->last_line = line;
    footer->first_whole_line = footer->whole_rows ? footer->first_whole_line : line;
    footer->whole_rows = whole ? footer->whole_rows + 1 : 0;
    footer->fractional_rows += fabs(*point) < 0x1p52 && *point != (double)(int64_t)*point;
}

void footer_warn(const Footer *footer, size_t dim, const char *name) {
    bool sums_up = footer->rows > 3;
    for (size_t axis = 0; axis < dim; axis++) /* the total may have been rounded */
        sums_up &= footer->sums[axis] != 0 &&
                   fabs(footer->last[axis] - footer->sums[axis]) <= 1e-3 * fabs(footer->sums[axis]);
    if (sums_up)
        warn("%s, line %" PRIu64
             " is the total of the rows above it, but is read as a point; --limit %" PRIu64
             " stops before it",
             name, footer->last_line, footer->rows - 1);
    uint64_t before = footer->rows - footer->whole_rows;
    if (dim >= 3 && footer->whole_rows > 1 && 2 * footer->fractional_rows > before)
        warn("%s: from line %" PRIu64 " on, rows are small whole numbers, like the faces of a "
             "mesh, but are read as points; --limit %" PRIu64 " stops before them",
             name, footer->first_whole_line, before);
}
