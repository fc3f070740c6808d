/* Angles in text that are not plain numbers: "12 30 45.6", "-00:15:01", "12h30m45.6s", 40°26'46"N
 * and "40.5 S". The sign belongs to the whole angle, also where its first field is 00. */
#pragma once

#include "input/text/number.h"

typedef struct Sexagesimal {
    double value;    /* in the unit of the first field */
    double degrees;  /* in that unit, if the text marks it; else 0 */
    char hemisphere; /* N, S, E, W or 0; its sign is applied */
} Sexagesimal;

/* False for anything else, a plain number too. `mark` is the decimal mark, or 0 for either. */
bool parse_sexagesimal(Span cell, char mark, Sexagesimal *angle);
