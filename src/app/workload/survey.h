/* A pass over a stream ahead of the run, for a sample of all the points that it will bring. Regions
 * cut from its first batches alone would be lopsided for a file in spatial order. */
#pragma once

#include "workload/stream.h"

/* Fills sample->points (base/array.h), which the caller frees. A fault in the input only ends the
 * pass early: the run itself reports it, after the batches that come before it. */
bool survey_stream(const Stream *whole, size_t wanted, Rows *sample, Failure *failure);
