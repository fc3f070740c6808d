#include "input/source_rows.h"

#include "base/array.h"

#include <inttypes.h>

enum { LATITUDE = 1, SHOWN_LETTERS = 60 };

static const char *locate(const Source *source, size_t index, char *place, size_t size) {
    if (source->reader->locate)
        source->reader->locate(source->reader, index, place, size);
    else
        format_text(place, size, "%s, row %" PRIu64, source->columns.input,
                    source->row_in_input + index);
    return place;
}

static bool refuse_cell(const Source *source, const Use *use, size_t index, Failure *failure) {
    char place[600];
    char room[NUMBER_BYTES];
    Span cell = source_columns_cell(&source->columns, use, index, room);
    int length = span_length(cell) < SHOWN_LETTERS ? span_length(cell) : SHOWN_LETTERS;
    locate(source, index, place, sizeof place);
    if (use->purpose == FOR_QUANTITY)
        return FAIL_INPUT(
            failure, "%s, column %s: \"%.*s\" is not a number; mend it, or give %s another column",
            place, use->word, length, cell.begin, use->option);
    return FAIL_INPUT(failure,
                      "%s: %s '%s' would compare a number with text, since the cell is \"%.*s\"; "
                      "mend the condition or the cell",
                      place, use->option, use->condition.text, length, cell.begin);
}

/* Marks the rows that fail a condition as vacant. A condition sees only rows that passed those
 * before. */
static bool choose_rows(Source *source, const Rows *rows, Failure *failure) {
    const SourceColumns *columns = &source->columns;
    size_t chosen = rows->count;
    for (const Use *use = columns->uses;
         use < columns->uses + columns->count && use->purpose == FOR_CONDITION; use++) {
        chosen = 0;
        for (size_t i = 0; i < rows->count; i++) {
            double *point = rows->points + i * source->dim;
            if (use->results[i] == 0)
                set_bits(point, VACANT_ROW);
            else if (use->results[i] != 1 && !has_bits(point, VACANT_ROW))
                return refuse_cell(source, use, i, failure);
            chosen += !has_bits(point, VACANT_ROW);
        }
    }
    source->chosen += chosen;
    return true;
}

/* Spreads the rows out, from the last, to put each one's label after its coordinates. */
static void add_labels(const Source *source, const Rows *rows) {
    const SourceColumns *columns = &source->columns;
    const double *labels = NULL;
    size_t axes = source_axes(source);
    for (const Use *use = columns->uses; use < columns->uses + columns->count; use++)
        labels = use->purpose == FOR_LABELS ? use->results : labels;
    for (size_t i = rows->count; i--;) {
        double *point = rows->points + i * (axes + 1);
        point[axes] = labels ? labels[i] : (double)(source->row + i);
        for (size_t axis = axes; axis--;)
            point[axis] = rows->points[i * axes + axis];
    }
}

/* A radius or a mass, unlike a priority, cannot be negative. */
static bool is_good_quantity(const Use *use, double value) {
    return use->number == PRIORITY ? isfinite(value) : value >= 0 && value <= MAX_MAGNITUDE;
}

static bool is_good_value(const Source *source, size_t axis, double value) {
    return coordinate_in_range(value) &&
           !(source->selector.sphere && axis == LATITUDE && fabs(value) > 90);
}

/* Of the values that are not accepted, those that --skip-invalid does not cover. */
static bool is_present(const double *value) {
    return isfinite(*value) || has_bits(value, INEXACT_INTEGER) || has_bits(value, NOT_A_NUMBER);
}

/* A value of a row that is not accepted: on an axis, or else a quantity. */
typedef struct Fault {
    const double *value;
    size_t axis;
    const Use *use;
} Fault;

/* The first that is missing, or else the last. */
static Fault find_fault(const Source *source, const double *point, size_t index) {
    const SourceColumns *columns = &source->columns;
    Fault fault = {0};
    for (size_t axis = 0; axis < source->dim; axis++)
        if (!is_good_value(source, axis, point[axis]) && (!fault.value || is_present(fault.value)))
            fault = (Fault){.value = &point[axis], .axis = axis};
    for (const Use *use = columns->uses; use < columns->uses + columns->count; use++)
        if (use->purpose == FOR_QUANTITY && !is_good_quantity(use, use->results[index]) &&
            (!fault.value || is_present(fault.value)))
            fault = (Fault){.value = &use->results[index], .use = use};
    return fault;
}

static bool refuse_row(const Source *source, size_t index, Fault fault, Failure *failure) {
    static const char *const quantities[QUANTITIES] = {"priority", "radius", "mass"};
    double value = *fault.value;
    char place[600];
    char what[40];
    if (fault.use && has_bits(fault.value, NOT_A_NUMBER))
        return refuse_cell(source, fault.use, index, failure);
    locate(source, index, place, sizeof place);
    if (!fault.use && fault.axis < source_axes(source))
        format_text(what, sizeof what, "coordinate %zu", fault.axis);
    else
        format_text(what, sizeof what, "the %s",
                    fault.use ? quantities[fault.use->number] : "label");
    if (has_bits(fault.value, INEXACT_INTEGER))
        return FAIL_INPUT(failure, "%s: %s is " INEXACT_INTEGER_ADVICE, place, what);
    if (!isfinite(value))
        return FAIL_INPUT(failure, "%s: %s is %s; --skip-invalid leaves such rows out", place, what,
                          isnan(value) ? "missing or NaN" : "infinite");
    if (fault.use)
        return FAIL_INPUT(failure, "%s: %s is %g; it must be from 0 to %g", place, what, value,
                          MAX_MAGNITUDE);
    if (source->selector.sphere && fault.axis == LATITUDE && fabs(value) > 90)
        return FAIL_INPUT(failure,
                          "%s: the latitude is %.15g, which is past 90 degrees; if the columns are "
                          "swapped, list the longitude and then the latitude with --columns",
                          place, value);
    return FAIL_INPUT(
        failure, "%s: %s is %g; rescale the points so that each magnitude is 0 or from %g to %g",
        place, what, value, MIN_MAGNITUDE, MAX_MAGNITUDE);
}

/* How many rows from `first` on need no closer look. */
static size_t count_plain_rows(const Source *source, const Rows *rows, size_t first) {
    const SourceColumns *columns = &source->columns;
    const double *points = rows->points + first * source->dim;
    size_t count = 0;
    while (first + count < rows->count && !isnan(points[count * source->dim]))
        count++;
    count = space_normalise(&source->space, points, count, NULL);
    for (const Use *use = columns->uses; use < columns->uses + columns->count; use++)
        for (size_t i = 0; use->purpose == FOR_QUANTITY && i < count; i++)
            count = is_good_quantity(use, use->results[first + i]) ? count : i;
    for (size_t i = 0; source->selector.sphere && i < count; i++)
        count = is_good_value(source, LATITUDE, points[i * source->dim + LATITUDE]) ? count : i;
    return count;
}

/* Moves the good rows to the front, a run at a time, and lists where they were. */
static bool sift_rows(Source *source, Rows *rows, Failure *failure) {
    size_t dim = source->dim;
    size_t kept = 0;
    bool ok = RESERVE(source->kept, rows->count) || FAIL_MEMORY(failure);
    for (size_t i = 0; ok && i < rows->count;) {
        const double *point = rows->points + i * dim;
        if (has_bits(point, VACANT_ROW)) {
            i++;
            continue;
        }
        Fault fault = find_fault(source, point, i);
        if (fault.value) {
            ok = (source->selector.skip_invalid && !is_present(fault.value)) ||
                 refuse_row(source, i, fault, failure);
            source->skipped += ok;
            i++;
            continue;
        }
        enum { LONGEST_RUN = 256 };
        Rows ahead = {.count = min_size(rows->count, i + LONGEST_RUN), .points = rows->points};
        size_t run = 1 + count_plain_rows(source, &ahead, i + 1);
        memmove(rows->points + kept * dim, point, run * dim * sizeof *point);
        memmove(rows->ids + kept, rows->ids + i, run * sizeof *rows->ids);
        while (run--)
            source->kept[kept++] = i++;
    }
    rows->count = kept;
    return ok;
}

static bool keep_rows(Source *source, const Rows *rows, const uint64_t *kept, size_t first,
                      Failure *failure) {
    SourceColumns *columns = &source->columns;
    for (const Use *use = columns->uses; use < columns->uses + columns->count; use++) {
        if (use->purpose != FOR_QUANTITY)
            continue;
        if (!RESERVE(source->quantities[use->number], first + rows->count))
            return FAIL_MEMORY(failure);
        for (size_t i = 0; i < rows->count; i++)
            source->quantities[use->number][first + i] = use->results[kept ? kept[i] : i] + 0.0;
    }
    if (!source_columns_keep(columns, kept, rows->count, rows->ids, failure))
        return false;
    const Visitor *visitor = &source->visitor;
    for (size_t i = 0; visitor->visit && i < rows->count; i++)
        if (!visitor->visit(visitor->job, source->reader, kept ? kept[i] : i, rows->ids[i],
                            rows->points + i * source->dim, failure))
            return false;
    return true;
}

bool source_take_rows(Source *source, Rows *rows, size_t first, Failure *failure) {
    for (size_t i = 0; !source->reader->has_ids && i < rows->count; i++)
        rows->ids[i] = source->row + i;
    bool ok = source_columns_read(&source->columns, source->row_in_input, rows->count, failure);
    if (ok && has_labels(&source->selector))
        add_labels(source, rows);
    if (!ok || !choose_rows(source, rows, failure)) {
        rows->count = 0;
        return false;
    }
    if (count_plain_rows(source, rows, 0) == rows->count)
        return keep_rows(source, rows, NULL, first, failure);
    return sift_rows(source, rows, failure) &&
           keep_rows(source, rows, source->kept, first, failure);
}
