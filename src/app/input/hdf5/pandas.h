/* What pandas records about the columns of a frame, mostly as pickles in attributes. */
#pragma once

#include "h5/h5.h"

/* The names of the columns in one member of a frame in table format, or in one block of a frame in
 * fixed format. The levels of a MultiIndex are joined by dots. Nothing is added if they are not
 * understood. */
bool pandas_member_names(hid_t file, const char *table, const char *member, Names *names,
                         Failure *failure);
bool pandas_block_names(hid_t file, const char *group, size_t block, Names *names,
                        Failure *failure);

/* Whether the columns have a MultiIndex, and so hold several quantities. */
bool pandas_has_column_levels(hid_t file, const char *group);

/* Warns if a frame in fixed format keeps a coordinate in its index, which is not read. */
void pandas_warn_of_index(hid_t file, const char *file_name, const char *group);

/* Why the numbers in this member are not the column's values, or NULL. */
const char *pandas_member_problem(hid_t file, const char *table, const char *member);

/* Whether the member holds times or truth values, or is a level of the rows' index. */
bool pandas_is_auxiliary(hid_t file, const char *group, const char *table, const char *member);
bool pandas_is_time(hid_t file, const char *table, const char *member);
