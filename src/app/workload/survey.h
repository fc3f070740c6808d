/* A pass over a stream ahead of the run, for a sample of all the points that it will bring. Regions
 * cut from its first batches alone would be lopsided for a file in spatial order. */
#pragma once

#include "workload/stream.h"

typedef struct Survey {
    Rows sample; /* only points (base/array.h), which the caller frees */
    uint64_t rows;
} Survey;

/* `source` is the stream's own, which stays as it is. A fault in the input only ends the pass
 * early: the run itself reports it, after the batches that come before it. */
bool survey_stream(const StreamPlan *plan, const Source *source, size_t wanted, Survey *survey,
                   Failure *failure);
