/* What a search or a set is made with. It is plain data, so that it can travel between ranks. */
#pragma once

#include "nearpair.h"

#include "util/box.h"
#include "util/failure.h"

#define ENGINE_NAMES "tuned|simplified|full"
#define ALGORITHM_NAMES "auto|divide-conquer|rabin|sieve|incremental|brute"

typedef struct Setup {
    uint64_t dim, top;
    nearpair_options options; /* its `periodic` is ignored */
    Box box;
    bool sharded;
} Setup;

bool parse_metric(const char *text, double *power, Failure *failure);

/* The setup's least pairs of `rows`, by `algorithm`, into an array (base/array.h). */
bool search_rows(const Setup *setup, int algorithm, const Rows *rows, const char *origin,
                 nearpair_pair **pairs, uint64_t *found, Failure *failure);
