/* What the public functions share: reading options, and turning failures into messages. */
#pragma once

#include "nearpair.h"

#include "geometry/collector.h"
#include "store/store.h"

/* Fills *error, if there is one, and returns `status`. */
nearpair_status report(nearpair_error *error, nearpair_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);
nearpair_status report_no_memory(nearpair_error *error);
/* For work that returned false: it was cancelled, or else ran out of memory. */
nearpair_status report_unfinished(const Context *context, nearpair_error *error);
/* `ids` NULL: row numbers. */
nearpair_status report_refusal(nearpair_error *error, BatchStatus checked, const uint64_t *ids,
                               const double *points, const Space *space);

/* Checks the caller's options, which may be NULL or from an older header, and sets up `context`. */
nearpair_status read_options(uint64_t dim, const nearpair_options *given, nearpair_options *options,
                             Context *context, nearpair_error *error);

/* Takes only the threads and the progress function of some options. */
nearpair_status read_running_options(const nearpair_options *given, Context *context,
                                     nearpair_error *error);
/* For the functions that do not take them. */
nearpair_status refuse_radii(const nearpair_options *options, nearpair_error *error);

/* The paper's engines and algorithms know no skewed cell and no labels. */
nearpair_status check_paper_space(const Space *space, nearpair_error *error);
/* Sets *limit to the greatest key within the caller's distance. */
nearpair_status read_within(const Space *space, double within, double *limit,
                            nearpair_error *error);

nearpair_status check_pair_request(uint64_t wanted, const nearpair_pair *pairs, uint64_t *found,
                                   nearpair_error *error);
/* `wanted`, or fewer if `count` points have fewer pairs; at least 1. */
size_t pairs_to_collect(uint64_t wanted, uint64_t count);
nearpair_pair public_pair(const Space *space, Pair pair);
uint64_t copy_pairs(const Space *space, const Collector *collector, nearpair_pair *pairs);
