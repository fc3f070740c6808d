/* The judge of the tests: point sets of many kinds, and a plain list of points that answers by
 * brute force, written from the definition and sharing only the L_t formula with the
 * library, whose rounding is part of that definition. */
#pragma once

#include "nearpair.h"

#include "input/synthetic/hard_sets.h"

/* The hard sets, then the unit cube. */
enum { SET_UNIFORM = HARD_SETS, SET_KINDS };

/* Point number `index` of a set of about `count`. */
void draw_point(unsigned kind, size_t dim, size_t index, size_t count, Random *random,
                double *point);

typedef struct Model {
    size_t dim, count;
    nearpair_options options;
    uint64_t *ids;
    double *points;
} Model;

Model model_new(size_t dim, size_t capacity, nearpair_options options);
void model_free(Model *model);
/* The index of `id`, or `count`. */
size_t model_find(const Model *model, uint64_t id);
/* Inserts or moves. */
void model_put(Model *model, uint64_t id, const double *point);
void model_delete(Model *model, uint64_t id);
size_t model_closest(const Model *model, size_t wanted, nearpair_pair *pairs);

/* NULL if the set is valid and has the model's size and `wanted` least pairs; else what differs. */
const char *model_disagreement(const Model *model, nearpair_set *set, size_t wanted);
/* The same for nearpair_find with the model's options. */
const char *model_find_disagreement(const Model *model, size_t wanted);
