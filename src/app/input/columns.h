/* Which columns of a table hold the values of a row and the ids, for every format that has columns.
 */
#pragma once

#include "input/reader.h"

#define NO_COLUMN SIZE_MAX

typedef struct Columns {
    size_t count, coordinates; /* a label and a value follow the coordinates */
    bool has_label;
    size_t index[MAX_DIM];
    size_t mask[MAX_DIM]; /* a column that is true where that coordinate is missing, or NO_COLUMN */
    size_t ids, label, value; /* each may be NO_COLUMN */
    bool by_content;          /* neither --columns nor names such as x and y chose them */
} Columns;

typedef struct ColumnOffer {
    const char *where; /* for messages */
    size_t count;
    const Names *names; /* NULL or empty if they have none */
    const bool *unfit;  /* optional: columns that are never coordinates unless asked for */
    bool unrelated;     /* taking them all makes no sense, as with the datasets of a group */
    const char *usual;  /* optional: the format's own list, for want of --columns */
    bool is_listed;     /* all are coordinates, in the order that a user once chose */
    bool is_catalogue;  /* for want of x and y, angles are the coordinates, sphere or not */
    bool has_others;    /* the caller finds a label or a value that is no column; see below */
} ColumnOffer;

/* A column by name or number, or NO_COLUMN. */
size_t find_column(const ColumnOffer *offer, const char *word);

/* The list in --columns may start with name: or number:. Without it, takes the angles on a sphere,
 * else x, y and z if there are such names, else all columns that are fit and not named like an id,
 * and says so. With `has_others`, a label or a value that is not on offer gets NO_COLUMN. */
bool choose_columns(const ColumnOffer *offer, const Selector *selector, Columns *columns,
                    Failure *failure);

static inline bool is_label_axis(const Columns *columns, size_t axis) {
    return columns->has_label && axis == columns->coordinates;
}

/* The column that says what a point is called, or NO_COLUMN. `is_text` has one for each name. */
size_t find_name_column(const Names *names, const bool *is_text);

/* Sets the reader's dimension and axes. */
void reader_take_columns(Reader *reader, const Columns *columns);

bool is_axis_name(const char *name);
/* Whether two names mean one coordinate, as x and pos_x do. */
bool is_same_axis(const char *one, const char *other);
