/* The static algorithms. Each leaves the least pairs in its collector, sorted. */
#pragma once

#include "geometry/collector.h"
#include "index/context.h"

/* These two take the first `count` points, whatever they are. */
bool brute_force(Context *context, const Points *points, size_t count, bool distinct,
                 Collector *collector);
bool filter_and_search(Context *context, const Points *points, size_t count, bool distinct,
                       Collector *collector);

/* These take sites (index/sites.h), and may reorder the list. */
typedef bool SiteAlgorithm(Context *context, const Points *points, List *sites,
                           Collector *collector);
SiteAlgorithm divide_and_conquer, rabin, sieve, incremental, search_tree;

/* Runs one of those on any points. */
bool run_on_sites(Context *context, SiteAlgorithm *algorithm, const Points *points,
                  Selection selection, bool distinct, Collector *collector);

/* The last step of Rabin's algorithm and of the sieve: every site searches its neighbourhood in a
 * grid whose side is the distance of `key`. If that yields too few pairs, the side is doubled. */
bool search_neighborhoods(Context *context, const Points *points, List *sites, double key,
                          Collector *collector);
