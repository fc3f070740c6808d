/* Random samples of points. Each point is taken independently of the others: one from each stretch
 * of the input would miss the close pairs of a file that is stored in spatial order. */
#pragma once

#include "index/context.h"

typedef struct Sample {
    Points points;
    size_t count;
    double *coords;
    List items; /* where each came from */
} Sample;

/* Lists about `expected` of the selected items. */
bool sample_items(Context *context, Selection selection, double expected, List *items);

/* Copies about `expected` of the selected points. Their ids are their rows in the copy. */
bool sample_points(Context *context, const Points *points, Selection selection, double expected,
                   Sample *sample);
void sample_free(Sample *sample);
