/* Reads the inputs a second time, for the few points that a summary shows. */
#pragma once

#include "input/source.h"

typedef struct Described {
    uint64_t id;
    bool is_found;
    char name[120]; /* what the file calls it, safe to print; "" if the format has no names */
    double point[MAX_DIM];
} Described;

/* Fills in the points whose ids are set, from the inputs and the selector of a first reading. It
 * gives up without a word where an input cannot be read again; for pipes, see spool_inputs. */
void describe_points(const Names *inputs, const Selector *selector, bool needs_places,
                     Described *points, size_t count);

/* Shows the points to the source's visitor, until they end or *pending, if that is given, is 0. */
bool visit_points(Source *source, const size_t *pending, Failure *failure);

/* The rows that two selections of one input share. */
bool count_chosen_by_both(const Source *first, const Source *second, uint64_t *count,
                          Failure *failure);
