#include "input/text/footer.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

SummaryKind summary_kind(Span cell) {
    enum { NAMES = 5 };
    static const char *const labels[] = {"max",    "min",    "all",      "sum",         "mean",
                                         "total",  "totals", "subtotal", "grand total", "summe",
                                         "gesamt", "totale", "totaal",   "average",     "avg",
                                         "median", "std",    "stdev",    "minimum",     "maximum"};
    size_t length = (size_t)span_length(cell);
    if (length < 3 || length > 12)
        return SUMMARY_NONE;
    length -= cell.end[-1] == ':';
    int first = tolower((unsigned char)*cell.begin);
    for (size_t i = 0; i < LENGTH(labels); i++)
        if (*labels[i] == first && strlen(labels[i]) == length &&
            strncasecmp(labels[i], cell.begin, length) == 0)
            return i < NAMES ? SUMMARY_OR_NAME : SUMMARY_WORD;
    return SUMMARY_NONE;
}

/* A total may have been rounded. */
static bool is_about(double value, double exact, double scale) {
    return fabs(value - exact) <= 1e-3 * scale;
}

/* Whether the point is the sum, the mean, the least or the greatest of the rows, on every axis. */
static bool summarises(const Statistics *rows, const double *point, size_t dim) {
    bool fits[4] = {true, true, true, true};
    for (size_t axis = 0; axis < dim; axis++) {
        double range = rows->greatest[axis] - rows->least[axis];
        fits[0] &= is_about(point[axis], rows->sums[axis], fabs(rows->sums[axis]));
        fits[1] &= is_about(point[axis], rows->sums[axis] / (double)rows->rows, 10 * range);
        fits[2] &= is_about(point[axis], rows->least[axis], range);
        fits[3] &= is_about(point[axis], rows->greatest[axis], range);
    }
    return rows->rows > 1 && (fits[0] || fits[1] || fits[2] || fits[3]);
}

static void add_plain(Statistics *rows, const double *point, size_t dim) {
    for (size_t axis = 0; axis < dim; axis++) {
        double value = isfinite(point[axis]) ? point[axis] : 0;
        rows->sums[axis] += value;
        rows->least[axis] = rows->rows ? min_real(rows->least[axis], value) : value;
        rows->greatest[axis] = rows->rows ? max_real(rows->greatest[axis], value) : value;
    }
    rows->rows++;
}

/* Keeps the first few, and the latest. */
static void add_summary(Footer *footer, const double *point, size_t dim, uint64_t line,
                        SummaryKind kind) {
    footer->summary_count += footer->summary_count < MOST_SUMMARIES;
    SummaryRow *summary = &footer->summaries[footer->summary_count - 1];
    *summary = (SummaryRow){.kind = kind,
                            .row = footer->rows,
                            .line = line,
                            .sums_rows_above = summarises(&footer->plain, point, dim)};
    memcpy(summary->values, point, dim * sizeof *point);
}

void footer_add(Footer *footer, const double *point, size_t dim, uint64_t line, SummaryKind kind) {
    if (UNLIKELY(kind)) {
        add_summary(footer, point, dim, line, kind);
    } else {
        add_plain(&footer->plain, point, dim);
        footer->plain_end = footer->rows + 1;
    }
    bool whole = true;
    for (size_t axis = 0; axis < dim; axis++) {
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

static bool warn_of_labels(const Footer *footer, size_t dim, const char *name) {
    for (size_t each = 0; each < footer->summary_count; each++) {
        const SummaryRow *row = &footer->summaries[each];
        bool is_at_end = row->row >= footer->plain_end && 2 * footer->plain.rows >= footer->rows;
        if (!row->sums_rows_above && !summarises(&footer->plain, row->values, dim) &&
            !(is_at_end && row->kind == SUMMARY_WORD))
            continue;
        char cure[60] = "put \"# \" before it";
        if (is_at_end)
            format_text(cure, sizeof cure, "--limit %" PRIu64 " stops before it",
                        footer->plain_end);
        warn("%s, line %" PRIu64
             " is labelled like a total or an average, but is read as a point; %s",
             name, row->line, cure);
        return true;
    }
    return false;
}

void footer_warn(const Footer *footer, size_t dim, const char *name) {
    bool sums_up =
        !warn_of_labels(footer, dim, name) && footer->rows > 3 && footer->plain_end == footer->rows;
    for (size_t axis = 0; axis < dim; axis++) {
        double above = footer->plain.sums[axis] - footer->last[axis];
        sums_up &= above != 0 && is_about(footer->last[axis], above, fabs(above));
    }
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
