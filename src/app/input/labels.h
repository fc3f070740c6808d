/* Turns labels of any type into doubles that are equal exactly when the labels are.
 *
 * A number below 2^53 that the library accepts stands for itself. Text and all other numbers are
 * kept whole in a table, and numbered past 2^53 in the order in which they first come. So their
 * numbers are the same in every run only if one thread brings them, in the order of the rows. A
 * missing label is NaN. */
#pragma once

#include "base/lock.h"
#include "input/text/number.h"
#include "util/failure.h"
#include "util/scalar.h"

/* All zeros is an empty table. */
typedef struct LabelTable {
    char *keys;     /* end to end */
    uint64_t *ends; /* key i runs from ends[i] to ends[i + 1] */
    size_t count;
    uint64_t *slots; /* 1 + the number of a key, or 0 */
    size_t slot_count;
    Lock lock;
} LabelTable;

void label_table_free(LabelTable *table);

/* As a decimal mark: the file says that this is text, so only a plain integer is a number. */
enum { TYPED_TEXT = 0 };

/* Sets *label and is true if the cell needs no table. Any thread may call it. */
bool label_directly(Span cell, char mark, double *label);
bool label_text(LabelTable *table, Span cell, char mark, double *label, Failure *failure);

/* Makes labels of the values at `to`, which widen_values made from those at `from`. */
bool label_numbers(LabelTable *table, Scalar type, const void *from, size_t from_stride,
                   size_t count, double *to, size_t to_stride, Failure *failure);
