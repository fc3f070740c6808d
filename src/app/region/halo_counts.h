/* A shard's part of the pairs within a distance. A pair that lies across two regions is on both
 * ranks, and counts half on each; a pair of two copies counts on neither.
 *
 * Three small sets hold the points near the region's walls: its own, the copies, and both. Their
 * counts correct that of the rank's whole set. */
#pragma once

#include "region/regions.h"
#include "util/setup.h"

typedef struct HaloCounts {
    nearpair_set *sets[3];
    Rows picked;
} HaloCounts;

/* Follows a change of the rank's set. */
nearpair_status halo_counts_change(HaloCounts *counts, const Setup *setup, const Regions *regions,
                                   size_t rank, Rows removals, Rows arrivals,
                                   nearpair_error *error);
/* Turns the count of the rank's whole set into twice its share. */
nearpair_status halo_counts_correct(HaloCounts *counts, double within, uint64_t *count,
                                    nearpair_error *error);
void halo_counts_free(HaloCounts *counts);
