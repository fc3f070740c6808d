/* Turns labels of any type into doubles that are equal exactly when the labels are.
 *
 * A number below 2^53 that the library accepts stands for itself. Text and all other numbers are
 * kept whole in a table, and numbered past 2^53 in the order in which they first come. A missing
 * label is NaN. One thread at a time may use a table. */
#pragma once

#include "input/values/numbers.h"
#include "util/failure.h"

/* All zeros is an empty table. */
typedef struct LabelTable {
    char *keys;     /* end to end */
    uint64_t *ends; /* key i runs from ends[i] to ends[i + 1] */
    size_t count;
    uint64_t *slots; /* 1 + the number of a key, or 0 */
    size_t slot_count;
} LabelTable;

void label_table_free(LabelTable *table);

bool label_values(LabelTable *table, Team team, const Values *values, double *labels,
                  Failure *failure);
