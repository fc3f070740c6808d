#include "input/values/labels.h"

#include "base/array.h"
#include "base/random.h"
#include "input/text/cells.h"
#include "util/rows.h"

#include <ctype.h>

void label_table_free(LabelTable *table) {
    array_free(table->keys);
    array_free(table->ends);
    array_free(table->slots);
    *table = (LabelTable){0};
}

static Span key_at(const LabelTable *table, size_t index) {
    return (Span){table->keys + table->ends[index], table->keys + table->ends[index + 1]};
}

/* The slot that has the key, or the free one where it belongs. */
static uint64_t *find_slot(const LabelTable *table, Span key) {
    size_t length = (size_t)(key.end - key.begin);
    uint64_t hash = length;
    for (size_t at = 0; at < length; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, key.begin + at, min_size(sizeof word, length - at));
        hash = mix_bits(hash + word);
    }
    for (;; hash++) {
        uint64_t *slot = &table->slots[hash & (table->slot_count - 1)];
        if (!*slot)
            return slot;
        Span held = key_at(table, *slot - 1);
        if ((size_t)(held.end - held.begin) == length && memcmp(held.begin, key.begin, length) == 0)
            return slot;
    }
}

static bool grow_slots(LabelTable *table) {
    size_t count = max_size(4 * table->slot_count, 256);
    uint64_t *slots = NULL;
    if (!RESERVE(slots, count))
        return false;
    array_free(table->slots);
    table->slots = slots;
    table->slot_count = count;
    for (size_t i = 0; i < table->count; i++)
        *find_slot(table, key_at(table, i)) = i + 1;
    return true;
}

static bool intern(LabelTable *table, Span key, double *label, Failure *failure) {
    if (2 * table->count >= table->slot_count && !grow_slots(table))
        return FAIL_MEMORY(failure);
    uint64_t *slot = find_slot(table, key);
    if (!*slot) {
        size_t length = (size_t)(key.end - key.begin);
        if (!RESERVE(table->ends, table->count + 2) ||
            !RESERVE(table->keys, table->ends[table->count] + length))
            return FAIL_MEMORY(failure);
        memcpy(table->keys + table->ends[table->count], key.begin, length);
        table->ends[table->count + 1] = table->ends[table->count] + length;
        *slot = ++table->count;
    }
    *label = 0x1p53 + 2 * (double)*slot;
    return true;
}

static bool stands_for_itself(double value) {
    return !isfinite(value) || (fabs(value) < 0x1p53 && coordinate_in_range(value));
}

/* The key of a large number is all its digits, however it was stored. */
static bool intern_real(LabelTable *table, double *value, Failure *failure) {
    char key[320];
    format_text(key, sizeof key, fabs(*value) < 1 ? "\n%a" : "%.0f", *value);
    return intern(table, (Span){key, key + strlen(key)}, value, failure);
}

static const char *skip_digits(const char *at, const char *end) {
    while (at < end && isdigit((unsigned char)*at))
        at++;
    return at;
}

/* Codes such as 007, 12E3 and 1D2 would pass for numbers, and fall together with 7, 12000 and 100.
 * So a number has no leading zero, and a mark or a signed exponent if it is not all digits. */
static bool is_written_as_number(Span cell, char mark) {
    const char *first = cell.begin + (*cell.begin == '-');
    const char *at = skip_digits(first, cell.end);
    if (at == first || (*first == '0' && at > first + 1))
        return false;
    return at == cell.end ||
           (mark != TYPED_TEXT &&
            (*at == mark || (cell.end - at > 2 && tolower((unsigned char)*at) == 'e' &&
                             (at[1] == '+' || at[1] == '-'))));
}

static bool read_number(Span cell, char mark, double *value) {
    return is_written_as_number(cell, mark) &&
           parse_cell(cell, (char)(mark == TYPED_TEXT ? '.' : mark), value) == CELL_NUMBER;
}

/* True if the cell needs no table. */
static bool label_directly(Span cell, char mark, double *label) {
    *label = NAN;
    if (cell.begin == cell.end)
        return true;
    if (!read_number(cell, mark, label))
        return false;
    *label += 0.0; /* -0 is 0 */
    return stands_for_itself(*label);
}

static bool label_text(LabelTable *table, Span cell, char mark, double *label, Failure *failure) {
    if (label_directly(cell, mark, label))
        return true;
    if (isnan(*label))
        return intern(table, cell, label, failure);
    const char *whole = skip_digits(cell.begin + 1, cell.end);
    const char *at = whole + (whole < cell.end && *whole == mark);
    while (at < cell.end && *at == '0')
        at++;
    return at == cell.end ? intern(table, (Span){cell.begin, whole}, label, failure)
                          : intern_real(table, label, failure);
}

static bool label_number(LabelTable *table, const Values *values, size_t row, double *label,
                         Failure *failure) {
    if (stands_for_itself(*label)) {
        *label += 0.0;
        return true;
    }
    char key[NUMBER_BYTES];
    return values->type == CELL_REAL
               ? intern_real(table, label, failure)
               : intern(table, values_as_text(values, row, key), label, failure);
}

typedef struct Labelling {
    const Values *values;
    double *labels;
} Labelling;

/* Marks the cells that need the table. Sodium is no missing value. */
static void label_range(void *job, size_t begin, size_t end) {
    const Labelling *labelling = job;
    const Values *values = labelling->values;
    for (size_t row = begin; row < end; row++) {
        Span cell = values_cell(values, row);
        double value;
        if (!label_directly(cell, values->mark, &labelling->labels[row]) &&
            !(values->has_missing_words && !span_is(cell, "Na") &&
              parse_cell(cell, values->mark, &value) == CELL_MISSING))
            set_bits(&labelling->labels[row], NOT_A_NUMBER);
    }
}

/* The table is filled in the order of the rows, so that its numbers do not depend on the threads.
 */
bool label_values(LabelTable *table, Team team, const Values *values, double *labels,
                  Failure *failure) {
    bool is_text = values->type == CELL_STRING;
    team = team_for(team, values->count);
    if (is_text)
        parallel_for(&team, values->count, GRAIN_CHEAP, label_range, &(Labelling){values, labels});
    else
        values_to_reals(team, values, true, labels);
    bool ok = true;
    for (size_t row = 0; ok && row < values->count; row++)
        ok = !is_text ? label_number(table, values, row, &labels[row], failure)
                      : !has_bits(&labels[row], NOT_A_NUMBER) ||
                            label_text(table, values_cell(values, row), values->mark, &labels[row],
                                       failure);
    return ok;
}
