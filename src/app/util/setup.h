/* What a search or a set is made with. It is plain data, so that it can travel between ranks. */
#pragma once

#include "nearpair.h"

#include "util/box.h"
#include "util/failure.h"

#define ENGINE_NAMES "tuned|simplified|full"
#define ALGORITHM_NAMES "auto|divide-conquer|rabin|sieve|incremental|brute"

typedef struct Setup {
    uint64_t dim; /* the numbers in a row: its coordinates, and any label */
    uint64_t top;
    nearpair_options options; /* without the box; setup_options adds it */
    Box box;

    bool counts;  /* each batch counts the pairs within `within` */
    bool watches; /* and lists those that it formed and broke */
    double within;
} Setup;

static inline size_t setup_axes(const Setup *setup) {
    return setup->dim - setup->options.labelled;
}

static inline nearpair_points setup_points(const Setup *setup, const Rows *rows) {
    return (nearpair_points){setup_axes(setup), rows->count, rows->ids, rows->points};
}

/* They point into the setup. */
nearpair_options setup_options(const Setup *setup);
/* The space in which the library will put the setup's rows, if it accepts the setup. */
Space setup_space(const Setup *setup);

/* If the space wraps its points or turns angles into unit vectors, does that into *copy
 * (base/array.h) and points the rows at it. Such rows can be cut into regions, and stored and read
 * back exactly. */
bool copy_normalised(const Setup *setup, Rows *rows, double **copy, const char *origin,
                     Failure *failure);

/* Passes on what a library call on `points` points of `origin` said. True if it succeeded. */
bool check_call(nearpair_status status, const nearpair_error *error, uint64_t points,
                const char *origin, Failure *failure);

bool parse_metric(const char *text, double *power, Failure *failure);

/* The setup's least pairs of `rows`, by `algorithm`, into an array (base/array.h). */
bool search_rows(const Setup *setup, int algorithm, const Rows *rows, const char *origin,
                 nearpair_pair **pairs, uint64_t *found, Failure *failure);
/* The same between two sets; `against` may be NULL. */
bool search_across(const Setup *setup, int algorithm, const Rows *rows, const Rows *against,
                   const char *origin, nearpair_pair **pairs, uint64_t *found, Failure *failure);
