/* A run of one column's values, exactly as an input has them: reals, 64-bit integers or text.
 * Readers fill them and tables write them, so that no value passes through a type that could change
 * it.
 *
 * All zeros is empty. A value is missing if it is flagged, and a real also if it is NaN. Functions
 * are false only when memory runs out. */
#pragma once

#include "util/scalar.h"

/* double, uint64_t, bool, int64_t and bytes. Values are never flags. */
typedef enum CellType { CELL_REAL, CELL_COUNT, CELL_FLAG, CELL_INTEGER, CELL_STRING } CellType;

#define NO_ROW UINT64_MAX

/* As a decimal mark: the file says that this is text, whatever it looks like. */
enum { TYPED_TEXT = 0 };

typedef struct Values {
    CellType type;
    size_t count;
    uint64_t *words; /* each number's bits; text i runs from words[i] to words[i + 1] */
    char *letters;
    bool *missing;
    char mark;              /* text with a decimal mark has no stated type, and may be numbers */
    bool has_missing_words; /* in that text, words such as NA stand for no value */
    bool is_whole;          /* none is flagged, as their owner has found out */
    bool is_single;         /* the reals were stored as float32 */
} Values;

void values_free(Values *values);
/* Empties them, and makes room for `count`, none of which is missing. */
bool values_start(Values *values, CellType type, size_t count);
/* Within that room. */
bool values_add_text(Values *values, const char *text, size_t length);
/* Replaces them by `count` binary numbers. */
bool values_from_binary(Values *values, Scalar type, const void *from, size_t stride, size_t count);
/* Makes reals of numbers, as value x scale + offset. */
void values_rescale(Values *values, double scale, double offset);

/* Replaces `to` by the listed rows of `from`; NO_ROW is missing. `type` is that of `from`, or text,
 * or for integers it may be real. */
bool values_gather(Values *to, const Values *from, const uint64_t *rows, size_t count,
                   CellType type);
/* Adds the listed rows, or with NULL the first `count`. Values of different types become text with
 * no stated type, which loses nothing. */
bool values_append(Values *to, const Values *from, const uint64_t *rows, size_t count);

static inline const char *values_text(const Values *values, size_t row, size_t *length) {
    *length = values->missing[row] ? 0 : values->words[row + 1] - values->words[row];
    return values->letters + values->words[row];
}

/* Of numbers. A long double holds every 64-bit integer. Missing ones are NaN. */
static inline long double values_number(const Values *values, size_t row) {
    double real;
    memcpy(&real, &values->words[row], sizeof real);
    return values->missing[row]           ? __builtin_nanl("")
           : values->type == CELL_REAL    ? real
           : values->type == CELL_INTEGER ? (long double)(int64_t)values->words[row]
                                          : (long double)values->words[row];
}

enum { NUMBER_BYTES = 32 };
/* Writes a number that reads back exactly, or nothing if it is missing. Returns the end. */
char *values_print(const Values *values, size_t row, char *at);
