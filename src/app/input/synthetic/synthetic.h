/* Synthetic point sets. The points depend on the kind, the size, the dimension and the seed alone:
 * not on the threads, nor on the pieces they are asked for in. */
#pragma once

#include "base/parallel.h"
#include "geometry/space.h"
#include "input/synthetic/hard_sets.h"
#include "util/failure.h"

#define SYNTHETIC_NAMES "uniform|varden|halos|" HARD_SET_NAMES

/* A hard set is SYNTHETIC_HARD plus its number. */
enum { SYNTHETIC_UNIFORM, SYNTHETIC_VARDEN, SYNTHETIC_HALOS, SYNTHETIC_HARD };

typedef struct Synthetic {
    unsigned kind;
    size_t dim;
    uint64_t count, seed, next;
    Team team;
    double *balls; /* a radius and a centre for each halo, or each step of the walk in this piece */
    double *halo_shares; /* cumulative */
    double walker[1 + MAX_DIM];
    uint64_t steps, restarts;
} Synthetic;

/* Writes the next `count` points. Start with a struct that has only the first fields set. */
bool synthetic_draw(Synthetic *set, size_t count, double *points, Failure *failure);
void synthetic_free(Synthetic *set);
