/* Judges what a changing set answers by the functions for fixed sets, on the points that it should
 * hold. Those functions are themselves judged by brute force. */
#pragma once

#include "nearpair.h"

#include "base/random.h"

/* With `a`, `b` and `distances`, which grow by realloc. */
nearpair_list growing_list(void);
void growing_list_free(nearpair_list *list);

typedef struct Questioner {
    bool watches;
    double within;
    nearpair_list pairs; /* at the last call of nearpair_changes */
} Questioner;

/* Asks some of the questions, at random. The queries are drawn from `others`. NULL if all agree. */
const char *questions_disagreement(Questioner *questioner, nearpair_set *set,
                                   const nearpair_options *options, const nearpair_points *held,
                                   const nearpair_points *others, Random *random);
void questioner_free(Questioner *questioner);
