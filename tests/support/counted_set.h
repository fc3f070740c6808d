/* A set of fixed size on one thread, for tests that count operations. */
#pragma once

#include "support/model.h"
#include "support/suite.h"

enum { COUNT = 1 << 15, LOG_COUNT = 15, DIM = 2, SEEDS = 6 };
static uint64_t ids[COUNT];
static double points[COUNT * DIM];

static inline nearpair_set *new_set(unsigned kind, int engine, uint64_t seed, size_t count) {
    Random random = {seed};
    for (size_t i = 0; i < COUNT; i++) {
        ids[i] = i;
        draw_point(kind, DIM, i, COUNT, &random, points + i * DIM);
    }
    nearpair_options options = nearpair_default_options();
    options.engine = engine;
    options.seed = seed;
    options.threads = 1;
    nearpair_set *set;
    ck_assert(!nearpair_create(DIM, &options, &set, NULL) &&
              !nearpair_insert(set, count, ids, points, NULL));
    return set;
}

static inline nearpair_stats stats_of(const nearpair_set *set) {
    nearpair_stats stats = {.size = sizeof stats};
    nearpair_get_stats(set, &stats);
    return stats;
}
