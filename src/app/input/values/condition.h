/* One condition of --where: NAME OP VALUE.
 *
 * = and != take a list, and a row passes just one of the two. They compare numbers as numbers, and
 * all else as text. The other four compare as VALUE is written, and a missing value passes none. */
#pragma once

#include "input/values/numbers.h"
#include "util/names.h"

typedef struct Operand {
    Span text;
    Form form;
    long double number;
} Operand;

enum { IS_BELOW = 1, IS_EQUAL = 2, IS_ABOVE = 4 };

typedef struct Condition {
    const char *text; /* as it was typed, which must stay */
    char name[256];
    unsigned passes; /* some of those three */
    Operand *operands;
    size_t count;
    bool has_numbers;
} Condition;

/* Call condition_free even if it fails. */
bool condition_parse(Condition *condition, const char *option, const char *text, Failure *failure);
void condition_free(Condition *condition);
/* Whether two lists of conditions, as typed, are sure to have no row that passes both. */
bool conditions_are_disjoint(const Names *first, const Names *second);
/* Gives 1 or 0 for each row, or NOT_A_NUMBER where a number meets text that it cannot be put in
 * order with. */
void condition_test(const Condition *condition, Team team, const Values *values, double *results);
