/* Which columns of a table hold the coordinates and the ids, for every format that has columns. */
#pragma once

#include "input/reader.h"

typedef struct Columns {
    size_t count, width; /* of the coordinates, and of all that were on offer */
    size_t index[MAX_DIM];
    size_t mask[MAX_DIM]; /* a column that is true where that coordinate is missing, or NO_COLUMN */
    size_t ids, label, quantities[QUANTITIES]; /* each may be NO_COLUMN */
    bool by_content; /* neither --columns nor names such as x and y chose them */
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
} ColumnOffer;

/* A column by name or number, or NO_COLUMN. */
size_t find_column(const ColumnOffer *offer, const char *word);

/* The list in --columns may start with name: or number:. Without it, takes the angles on a sphere,
 * else x, y and z if there are such names, else all columns that are fit and not named like an id,
 * and says so. Labels and quantities are never guessed to be coordinates. */
bool choose_columns(const ColumnOffer *offer, const Selector *selector, Columns *columns,
                    Failure *failure);

bool has_other_use(const Columns *columns, size_t index);
/* Warns if `word`, the value of an option, is a place and also the name of another column. */
void warn_of_namesake(const ColumnOffer *offer, const char *option, const char *word);
/* The column that is true where this one is missing, or NO_COLUMN. */
size_t mask_of(const ColumnOffer *offer, size_t index);
bool is_mask_name(const char *name);

/* The column that says what a point is called, or NO_COLUMN. `is_text` has one for each name. */
size_t find_name_column(const Names *names, const bool *is_text);

/* Sets the reader's dimension and axes. */
void reader_take_columns(Reader *reader, const Columns *columns);

bool is_axis_name(const char *name);
/* Whether two names mean one coordinate, as x and pos_x do. */
bool is_same_axis(const char *one, const char *other);
