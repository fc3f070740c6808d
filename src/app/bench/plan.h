/* Plan files: [sections] of `key = value value ...` lines. A section stands for every combination
 * of its values. Lines before the first section are defaults for all. */
#pragma once

#include "bench/experiment.h"

typedef struct Plan {
    Experiment *experiments;
    size_t count;
} Plan;

/* The caller frees plan->experiments (base/array.h), even if it fails. */
bool plan_read(const char *path, uint64_t seed, Plan *plan, Failure *failure);

/* The same for experiments that are the same; or, with `answers_only`, that must answer alike. */
uint64_t experiment_key(const Experiment *experiment, bool answers_only);

/* Prints the keys that the outcome does not settle, as `"key":value,` of JSON. */
void print_experiment(FILE *file, const Experiment *experiment);
