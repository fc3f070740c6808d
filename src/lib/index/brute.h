/* Every pair, a block against a block. It uses no index, which makes it the judge of the rest. */
#pragma once

#include "geometry/collector.h"
#include "index/context.h"

/* Leaves the least pairs of the first `count` points in the collector, sorted. */
bool brute_force(Context *context, const Points *points, size_t count, bool distinct,
                 Collector *collector);
