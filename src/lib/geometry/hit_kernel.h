/* Kernels for the hits of a scan (distance_kernel.h): copying them into a list for each query,
 * counting them by key, and sorting a list. */
#pragma once

#include "geometry/distance_kernel.h"

/* The room that a list needs after its last entry, since whole vectors are stored. */
enum { LIST_SLACK = 16 };

/* A list for each query. Each starts at its place in the arrays, and ends before `ends`. */
typedef struct HitLists {
    uint32_t *items;
    double *keys; /* NULL if they are not wanted */
    size_t ends[LANES];
} HitLists;

typedef struct HitKernels {
    /* Appends the near lanes of the `found` queries to their lists. Only keys need `keys`. */
    void (*append)(HitLists *lists, const uint32_t *items, uint32_t found, const uint32_t *near,
                   const double (*keys)[LANES]);
    /* Takes out of `near` the lanes whose items are not above their query's floor, and returns the
     * queries that have any left. */
    uint32_t (*keep_above)(const uint32_t *items, const uint32_t *floors, uint32_t found,
                           uint32_t *near);
    /* Adds to counts[i] the hits with a key of at most limits[i], and returns the number of all
     * hits. */
    uint64_t (*count)(const LaneScan *scan, uint32_t found, const double *limits,
                      size_t limit_count, uint64_t *counts);
    /* It may write LIST_SLACK words past the end. */
    void (*sort)(uint32_t *words, size_t count);
} HitKernels;

extern const HitKernels hit_kernels_portable, hit_kernels_avx2, hit_kernels_avx512;
