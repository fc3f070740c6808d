/* Which columns of a table hold the coordinates and the ids, for every format that has columns. */
#pragma once

#include "io/reader.h"

#define NO_COLUMN SIZE_MAX

typedef struct Columns {
    size_t count;
    size_t index[MAX_DIM];
    size_t ids; /* or NO_COLUMN */
} Columns;

typedef struct ColumnOffer {
    const char *where; /* for messages */
    size_t count;
    const Names *names; /* NULL or empty if they have none */
    const bool *unfit;  /* optional: columns that are never coordinates unless asked for */
    bool unrelated;     /* taking them all makes no sense, as with the datasets of a group */
} ColumnOffer;

/* A column by name or number, or NO_COLUMN. */
size_t find_column(const ColumnOffer *offer, const char *word);

/* `list` is the value of --columns. Without it, takes x, y and z if there are such names, else
 * all columns that are fit and not named like an id, and says so. `ids` may be NULL. */
bool choose_columns(const ColumnOffer *offer, const char *list, const char *ids, Columns *columns,
                    Failure *failure);

bool is_axis_name(const char *name);
