/* Values as numbers. A text file does not say which of its columns are numbers, so its cells stay
 * text until something needs them to be, and no code such as 007 loses its form on the way. */
#pragma once

#include "base/parallel.h"
#include "input/text/number.h"
#include "util/values.h"

/* A code reads as a number, but is not written as numbers are: 007, +44, 12E3 or 555 123. */
typedef enum Form { FORM_MISSING, FORM_INTEGER, FORM_FRACTION, FORM_CODE, FORM_TEXT } Form;

/* *value is exact for 64-bit integers, and NaN if there is no number. */
Form read_form(Span cell, char mark, long double *value);
/* The same for a row of any values. */
Form values_form(const Values *values, size_t row, long double *value);
/* A row of text, without the blanks and single quotes around it. */
Span values_cell(const Values *values, size_t row);
/* The same, and a number is printed into `room`, which has NUMBER_BYTES. */
Span values_as_text(const Values *values, size_t row, char *room);

/* A NaN, beside those of util/scalar.h, for text that is no number. */
#define NOT_A_NUMBER UINT64_C(0x7ff8000074657874)
/* Gives NaN for a missing value, and unless `rounds`, INEXACT_INTEGER. */
void values_to_reals(Team team, const Values *values, bool rounds, double *reals);
/* Makes integers or reals of text with no stated type, if they hold all of it exactly. False when
 * memory runs out. */
bool values_find_type(Team team, Values *values);
