/* Which columns of a table hold the coordinates and the ids, for every format that has columns. */
#pragma once

#include "input/reader.h"

#define NO_COLUMN SIZE_MAX

typedef struct Columns {
    size_t count;
    size_t index[MAX_DIM];
    size_t mask[MAX_DIM]; /* a column that is true where that coordinate is missing, or NO_COLUMN */
    size_t ids;           /* or NO_COLUMN */
    bool by_content;      /* neither --columns nor names such as x and y chose them */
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

/* `list` is the value of --columns, and may start with name: or number:. Without it, takes x, y and
 * z if there are such names, else all columns that are fit and not named like an id, and says so.
 * `ids` may be NULL. */
bool choose_columns(const ColumnOffer *offer, const char *list, const char *ids, Columns *columns,
                    Failure *failure);

/* Sets the reader's dimension and axes. */
void reader_take_columns(Reader *reader, const Columns *columns);

bool is_axis_name(const char *name);
/* Whether two names mean one coordinate, as x and pos_x do. */
bool is_same_axis(const char *one, const char *other);
bool is_longitude_name(const char *name);
bool is_latitude_name(const char *name);
