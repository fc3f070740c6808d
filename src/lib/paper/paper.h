/* The paper's two dynamic structures and its four static algorithms, a file each. */
#pragma once

#include "store/engine.h"
#include "store/sites_search.h"

extern const EngineKind simplified_engine, full_engine;

SiteAlgorithm divide_and_conquer, rabin, sieve, incremental;
