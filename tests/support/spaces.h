/* Random sets in random spaces of every kind, with each pair's key by brute force. Keys come from
 * space_key, which geometry_test.c checks against the definitions. */
#pragma once

#include "nearpair.h"

#include "geometry/space.h"
#include "support/model.h"

enum { SPACE_KINDS = 9 };

typedef struct Case {
    nearpair_options options; /* its pointers lead into this struct */
    double box[MAX_DIM];
    Space space;
    nearpair_points sets[2];
    double *normalised[2];
} Case;

/* Two sets of about `count` points. `kind` chooses the space; the rest is random. */
void case_draw(Case *drawn, unsigned kind, size_t count, Random *random);
void case_free(Case *drawn);

/* Of a row of the first set and a row of set `other`. NaN if the pair does not count. */
double case_key(const Case *drawn, size_t row, size_t other, size_t other_row);
uint64_t case_id(const Case *drawn, size_t set, size_t row);
/* The distance of some pair, so that there are ties right at it; now and then 0 or huge. */
double case_within(const Case *drawn, Random *random);

/* NULL if count, pairs, nearest, thin and groups all agree with brute force; else what differs. */
const char *case_disagreement(const Case *drawn, bool has_against, double within, Random *random);
