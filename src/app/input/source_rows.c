#include "input/source_rows.h"

#include "base/array.h"

#include <inttypes.h>

enum { LONGITUDE, LATITUDE, SHOWN_LETTERS = 60 };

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

/* Where a row that has been moved up was among those that were read. */
static inline size_t place_of(const Source *source, size_t row) {
    return source->has_moved ? source->kept[row] : row;
}

static bool list_places(Source *source, size_t count, Failure *failure) {
    if (source->has_moved)
        return true;
    if (!RESERVE(source->kept, count))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; i < count; i++)
        source->kept[i] = i;
    return source->has_moved = true;
}

SPECIALISED void move_up(const uint64_t *kept, size_t axes, Rows rows) {
    for (size_t i = 0; i < rows.count; i++) {
        rows.ids[i] = rows.ids[kept[i]];
        for (size_t axis = 0; axis < axes; axis++)
            rows.points[i * axes + axis] = rows.points[kept[i] * axes + axis];
    }
}

/* Keeps the rows that pass every condition. Each sees only those that passed the ones before it. */
static bool choose_rows(Source *source, Rows *rows, Failure *failure) {
    const SourceColumns *columns = &source->columns;
    for (size_t each = 0; each < columns->count && columns->uses[each].purpose == FOR_CONDITION;
         each++) {
        const Use *use = &columns->uses[each];
        if (!list_places(source, rows->count, failure))
            return false;
        uint64_t *kept = source->kept;
        size_t chosen = 0;
        for (size_t i = 0, count = rows->count; i < count; i++) {
            double result = use->results[kept[i]];
            if (UNLIKELY(isnan(result)))
                return refuse_cell(source, use, kept[i], failure);
            kept[chosen] = kept[i];
            chosen += result > 0;
        }
        rows->count = chosen;
    }
    if (source->has_moved && source_axes(source) == 3)
        move_up(source->kept, 3, *rows);
    else if (source->has_moved)
        move_up(source->kept, source_axes(source), *rows);
    source->chosen += rows->count;
    return true;
}

/* Spreads the rows out, from the last, to put each one's label after its coordinates. */
static void add_labels(const Source *source, const Rows *rows) {
    const SourceColumns *columns = &source->columns;
    const double *labels = NULL;
    size_t axes = source_axes(source);
    for (size_t each = 0; each < columns->count; each++)
        if (columns->uses[each].purpose == FOR_LABELS)
            labels = columns->uses[each].results;
    for (size_t i = rows->count; i--;) {
        double *point = rows->points + i * (axes + 1);
        point[axes] =
            labels ? labels[place_of(source, i)] : (double)(source->row + place_of(source, i));
        for (size_t axis = axes; axis--;)
            point[axis] = rows->points[i * axes + axis];
    }
}

/* A radius or a mass, unlike a priority, cannot be negative. */
static bool is_good_quantity(const Use *use, double value) {
    return use->number == PRIORITY ? isfinite(value) : value >= 0 && value <= MAX_MAGNITUDE;
}

/* Degrees, or a packed hhmmss, in a column that claims to be in hours. */
static bool is_past_a_day(const Source *source, size_t axis, double value) {
    return source->selector.sphere && axis == LONGITUDE &&
           source->reader->angles[LONGITUDE].degrees == 15 && fabs(value) > 360;
}

static bool is_good_value(const Source *source, size_t axis, double value) {
    return coordinate_in_range(value) && !is_past_a_day(source, axis, value) &&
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
    for (size_t each = 0; each < columns->count; each++) {
        const Use *use = &columns->uses[each];
        if (use->purpose == FOR_QUANTITY && !is_good_quantity(use, use->results[index]) &&
            (!fault.value || is_present(fault.value)))
            fault = (Fault){.value = &use->results[index], .use = use};
    }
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
    if (is_past_a_day(source, fault.axis, value))
        return FAIL_INPUT(failure,
                          "%s: the longitude %.12g is past 24 hours; if the column is in degrees, "
                          "add --angle-unit deg, and write a packed 123045 as 12:30:45",
                          place, value / 15);
    if (source->selector.sphere && fault.axis == LATITUDE && fabs(value) > 90)
        return FAIL_INPUT(failure,
                          "%s: the latitude is %.15g, which is past 90 degrees; if the columns are "
                          "swapped, list the longitude and then the latitude with --columns",
                          place, value);
    return FAIL_INPUT(
        failure, "%s: %s is %g; rescale the points so that each magnitude is 0 or from %g to %g",
        place, what, value, MIN_MAGNITUDE, MAX_MAGNITUDE);
}

/* How many rows at the start need no closer look. */
static size_t count_plain_rows(const Source *source, const Rows *rows) {
    const SourceColumns *columns = &source->columns;
    size_t count = space_normalise(&source->space, rows->points, rows->count, NULL);
    for (size_t each = 0; each < columns->count; each++) {
        const Use *use = &columns->uses[each];
        for (size_t i = 0; use->purpose == FOR_QUANTITY && i < count; i++)
            count = is_good_quantity(use, use->results[place_of(source, i)]) ? count : i;
    }
    for (size_t i = 0; source->selector.sphere && i < count; i++)
        for (size_t axis = LONGITUDE; axis <= LATITUDE; axis++)
            count = is_good_value(source, axis, rows->points[i * source->dim + axis]) ? count : i;
    return count;
}

/* Leaves out or refuses the bad rows, of which `first` is the first. */
static bool sift_rows(Source *source, Rows *rows, size_t first, Failure *failure) {
    size_t dim = source->dim;
    size_t kept = first;
    bool ok = list_places(source, rows->count, failure);
    for (size_t i = first; ok && i < rows->count; i++) {
        const double *point = rows->points + i * dim;
        if (has_bits(point, VACANT_ROW))
            continue;
        Fault fault = find_fault(source, point, source->kept[i]);
        if (fault.value) {
            ok = (source->selector.skip_invalid && !is_present(fault.value)) ||
                 refuse_row(source, source->kept[i], fault, failure);
            source->skipped += ok;
            continue;
        }
        memmove(rows->points + kept * dim, point, dim * sizeof *point);
        rows->ids[kept] = rows->ids[i];
        source->kept[kept++] = source->kept[i];
    }
    rows->count = kept;
    return ok;
}

static bool keep_rows(Source *source, const Rows *rows, size_t first, Failure *failure) {
    SourceColumns *columns = &source->columns;
    for (size_t each = 0; each < columns->count; each++) {
        const Use *use = &columns->uses[each];
        if (use->purpose != FOR_QUANTITY)
            continue;
        if (!RESERVE(source->quantities[use->number], first + rows->count))
            return FAIL_MEMORY(failure);
        for (size_t i = 0; i < rows->count; i++)
            source->quantities[use->number][first + i] = use->results[place_of(source, i)] + 0.0;
    }
    if (!source_columns_keep(columns, source->has_moved ? source->kept : NULL, rows->count,
                             rows->ids, failure))
        return false;
    const Visitor *visitor = &source->visitor;
    for (size_t i = 0; visitor->visit && i < rows->count; i++)
        if (!visitor->visit(visitor->job, source->reader, place_of(source, i), rows->ids[i],
                            rows->points + i * source->dim, failure))
            return false;
    return true;
}

bool source_take_rows(Source *source, Rows *rows, size_t first, Failure *failure) {
    for (size_t i = 0, count = source->reader->has_ids ? 0 : rows->count, row = source->row;
         i < count; i++)
        rows->ids[i] = row + i;
    source->has_moved = false;
    if (!source_columns_read(&source->columns, source->row_in_input, rows->count, failure) ||
        !choose_rows(source, rows, failure)) {
        rows->count = 0;
        return false;
    }
    if (has_labels(&source->selector))
        add_labels(source, rows);
    size_t plain = count_plain_rows(source, rows);
    return (plain == rows->count || sift_rows(source, rows, plain, failure)) &&
           keep_rows(source, rows, first, failure);
}
