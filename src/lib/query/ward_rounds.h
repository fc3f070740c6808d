/* Ward linkage in parallel rounds. A merged cluster is never nearer to a third than the nearer of
 * its two parts was, so all pairs that are each other's nearest can merge at once, and only the
 * clusters whose nearest has merged search again.
 *
 * That gives the merges of the one-at-a-time loop only while no choice is nearly a tie, since ties
 * go by numbers that are not known yet. It gives up at the first such doubt, and when rounds merge
 * too little. */
#pragma once

#include "query/centres.h"

/* `centres` has `slots` different points of `count`, and the matrix the merges that made them. The
 * context's points have the column of sizes. Unless it sets *is_done, the centres are spoilt. */
bool link_ward_in_rounds(Context *context, Centres *centres, size_t slots, size_t count,
                         double *matrix, bool *is_done);
