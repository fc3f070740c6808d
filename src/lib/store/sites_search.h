/* Runs a static algorithm on points of which some may be equal, by folding those into sites. */
#pragma once

#include "geometry/collector.h"
#include "index/context.h"

/* Leaves the least pairs of these sites (sites.h) in the collector, sorted. It may reorder the
 * list. */
typedef bool SiteAlgorithm(Context *context, const Points *points, List *sites,
                           Collector *collector);

/* The simplest one: every site searches a k-d tree of them all. */
SiteAlgorithm search_tree;

bool run_on_sites(Context *context, SiteAlgorithm *algorithm, const Points *points,
                  Selection selection, bool distinct, Collector *collector);
