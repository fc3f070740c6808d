/* Reads the inputs a second time, for what was not kept with the points. Give both functions the
 * inputs and the selector of the first reading. For pipes, see spool_inputs. */
#pragma once

#include "input/reader.h"

#include <stdio.h>

/* Appends, for each id, what the file calls that point, in text that is safe to print. It is ""
 * where the format has no names or the input cannot be read again. Fails only for lack of memory.
 */
bool name_points(const Names *inputs, const Selector *selector, const uint64_t *ids, size_t count,
                 Names *names, Failure *failure);

/* Copies the values of the rows with these few ids. */
bool reread_points(const Names *inputs, const Selector *selector, const uint64_t *ids, size_t count,
                   double (*points)[MAX_DIM], Failure *failure);

/* If all inputs are text tables, writes all that precedes the first row of the first, and the line
 * of each point i that has keep[i], unchanged. Otherwise it writes nothing and clears *is_table.
 * Set the selector's limit to the rows that were read, in case a file has grown since. */
bool copy_kept_lines(const Names *inputs, const Selector *selector, const bool *keep, FILE *out,
                     bool *is_table, Failure *failure);
