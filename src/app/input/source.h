/* The user's inputs as one sequence of points: joined in order, numbered, limited, chosen and
 * checked.
 *
 * A row is its coordinates, and then its label if there are labels. Every point that comes out has
 * values that the library accepts, and finite quantities. On a sphere its latitude is from -90
 * to 90. */
#pragma once

#include "input/source_state.h"

/* Checks all inputs and opens the first. The source must not move afterwards. Call source_close
 * even if it fails. */
bool source_open(Source *source, const Names *paths, const Selector *selector, bool by_frame,
                 Failure *failure);
void source_close(Source *source);

/* Reads rows->count points, or fewer at the end. On failure, counts the good ones before it. */
bool source_read(Source *source, Rows *rows, Failure *failure);
bool source_next_frame(Source *source, bool *exists, Failure *failure);

/* Reads all that is left into arrays (base/array.h) that the caller frees. The ids stay NULL if
 * they are the row numbers. */
bool source_read_all(Source *source, Rows *rows, Failure *failure);

/* Says so if the first input has a box that goes unused, or has angles for coordinates. */
void source_warn_of_space(const Source *source, bool periodic);
/* Says so if the user gave lengths for an input whose cell is skewed. */
void source_warn_of_lengths(const Source *source, const Box *given);

/* Says so if two inputs state different units for an axis, and nothing converts them. */
void warn_of_other_unit(const Selector *selector, const Reader *first, const Reader *second,
                        size_t axis, const char *first_name, const char *second_name);

/* The box of the present input and frame. */
bool source_box(const Source *source, Box *box, Failure *failure);
