/* The columns of --with, held for all the points of one set, so that a table can copy them by id.
 */
#pragma once

#include "base/parallel.h"
#include "input/units.h"
#include "util/names.h"
#include "util/values.h"

typedef struct Copy {
    char name[256], unit[UNIT_BYTES];
    bool is_id; /* the points' ids come from it */
    Values values;
    /* Set by copies_finish. */
    bool fits_real; /* of integers */
    size_t longest; /* of text */
} Copy;

typedef struct Copies {
    Copy *columns;
    size_t count;
    uint64_t rows;
    uint64_t *ids;   /* NULL while they are the row numbers */
    uint64_t *slots; /* a hash table of 1 + the row of each id */
    size_t slot_count;
} Copies;

/* Counts rows whose values have been added. These two are false when memory runs out. */
bool copies_add_ids(Copies *copies, const uint64_t *ids, size_t count);
/* Comes after the last row. With `finds_types`, text with no stated type gets one; otherwise it
 * stays as it was written, unless it has decimal commas. */
bool copies_finish(Copies *copies, Team team, bool finds_types);
/* Turns ids into rows, in place. One that no point has becomes NO_ROW. */
void copies_find_rows(const Copies *copies, uint64_t *ids, size_t count);
void copies_free(Copies *copies);
