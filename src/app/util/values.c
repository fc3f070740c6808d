#include "util/values.h"

#include "base/array.h"
#include "util/print.h"

#include <math.h>

enum { TEXTS_AT_ONCE = 128 };

void values_free(Values *values) {
    array_free(values->words);
    array_free(values->letters);
    array_free(values->missing);
    *values = (Values){0};
}

static bool make_room(Values *values, size_t count) {
    return RESERVE(values->words, count + 1) && RESERVE(values->missing, count + 1) &&
           RESERVE(values->letters, 1);
}

bool values_start(Values *values, CellType type, size_t count) {
    values->type = type;
    values->count = 0;
    values->mark = TYPED_TEXT;
    values->has_missing_words = values->is_whole = values->is_single = false;
    if (!make_room(values, count))
        return false;
    memset(values->missing, 0, count);
    values->words[0] = 0;
    return true;
}

bool values_add_text(Values *values, const char *text, size_t length) {
    size_t used = values->words[values->count];
    if (!RESERVE(values->letters, used + length))
        return false;
    if (length)
        memcpy(values->letters + used, text, length);
    values->words[++values->count] = used + length;
    return true;
}

bool values_from_binary(Values *values, Scalar type, const void *from, size_t stride,
                        size_t count) {
    bool is_count = type.kind == 'u' && type.bytes == 8;
    if (!values_start(values,
                      type.kind == 'f' ? CELL_REAL
                      : is_count       ? CELL_COUNT
                                       : CELL_INTEGER,
                      count))
        return false;
    values->count = count;
    values->is_single = type.kind == 'f' && type.bytes == 4;
    if (type.kind == 'f')
        widen_values(type, from, stride, count, (double *)values->words, 1);
    else
        widen_integers(type, from, stride, count, values->words);
    return true;
}

void values_rescale(Values *values, double scale, double offset) {
    for (size_t row = 0; row < values->count; row++) {
        double real = (double)values_number(values, row) * scale + offset;
        memcpy(&values->words[row], &real, sizeof real);
    }
    values->type = CELL_REAL;
    values->is_single = false;
}

char *values_print(const Values *values, size_t row, char *at) {
    uint64_t word = values->words[row];
    double real;
    memcpy(&real, &word, sizeof real);
    if (values->missing[row] || (values->type == CELL_REAL && isnan(real)))
        return at;
    return values->type == CELL_REAL      ? put_real(at, real)
           : values->type == CELL_INTEGER ? put_integer(at, (int64_t)word)
                                          : put_count(at, word);
}

static inline uint64_t row_at(const uint64_t *rows, size_t i) {
    return rows ? rows[i] : i;
}

/* The rows lie anywhere, so each step is taken for many, whose waits for memory then overlap. */
static bool add_texts(Values *to, const Values *from, const uint64_t *rows, size_t count) {
    for (size_t first = 0, some; first < count; first += some, to->count += some) {
        some = min_size(count - first, TEXTS_AT_ONCE);
        uint64_t *ends = to->words + to->count;
        const bool *missing = to->missing + to->count;
        const char *starts[TEXTS_AT_ONCE];
        for (size_t i = 0; rows && i < some; i++)
            PREFETCH(from->words + (missing[i] ? 0 : rows[first + i]));
        for (size_t i = 0; i < some; i++) {
            const uint64_t *own = from->words + (missing[i] ? 0 : row_at(rows, first + i));
            starts[i] = from->letters + own[0];
            ends[i + 1] = ends[i] + (missing[i] ? 0 : own[1] - own[0]);
            PREFETCH(starts[i]);
        }
        if (!RESERVE(to->letters, ends[some]))
            return false;
        for (size_t i = 0; i < some; i++)
            memcpy(to->letters + ends[i], starts[i], ends[i + 1] - ends[i]);
    }
    return true;
}

static bool add_printed(Values *to, const Values *from, const uint64_t *rows, size_t count) {
    for (size_t i = 0; i < count; i++) {
        char text[NUMBER_BYTES];
        char *end = to->missing[to->count] ? text : values_print(from, row_at(rows, i), text);
        if (!values_add_text(to, text, (size_t)(end - text)))
            return false;
    }
    return true;
}

static bool add_rows(Values *to, const Values *from, const uint64_t *rows, size_t count) {
    if (!make_room(to, to->count + count))
        return false;
    bool *missing = to->missing + to->count;
    for (size_t i = 0; i < count; i++)
        missing[i] =
            row_at(rows, i) == NO_ROW || (!from->is_whole && from->missing[row_at(rows, i)]);
    if (to->type == CELL_STRING)
        return (from->type == CELL_STRING ? add_texts : add_printed)(to, from, rows, count);
    uint64_t *words = to->words + to->count;
    uint64_t none = to->type == CELL_REAL ? UINT64_C(0x7ff8) << 48 : 0;
    for (size_t i = 0; i < count; i++)
        words[i] = missing[i] ? none : from->words[row_at(rows, i)];
    for (size_t i = 0; to->type != from->type && i < count; i++)
        if (!missing[i])
            memcpy(&words[i], &(double){(double)values_number(from, row_at(rows, i))},
                   sizeof(double));
    to->count += count;
    return true;
}

bool values_gather(Values *to, const Values *from, const uint64_t *rows, size_t count,
                   CellType type) {
    if (!values_start(to, type, 0))
        return false;
    to->mark = from->mark;
    to->has_missing_words = from->has_missing_words;
    to->is_single = from->is_single;
    return add_rows(to, from, rows, count);
}

bool values_append(Values *to, const Values *from, const uint64_t *rows, size_t count) {
    if (!to->count)
        return values_gather(to, from, rows, count, from->type);
    if (!count)
        return true;
    if (to->type != from->type && to->type != CELL_STRING) {
        Values texts = {0};
        bool ok = values_gather(&texts, to, NULL, to->count, CELL_STRING);
        values_free(ok ? to : &texts);
        if (!ok)
            return false;
        *to = texts;
        to->mark = '.';
    }
    if (from->type == CELL_STRING && from->mark == TYPED_TEXT)
        to->mark = TYPED_TEXT;
    to->has_missing_words |= from->has_missing_words;
    to->is_single &= from->is_single;
    return add_rows(to, from, rows, count);
}
