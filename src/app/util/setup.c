#include "util/setup.h"

#include "base/array.h"

#include <stdlib.h>

bool parse_metric(const char *text, double *power, Failure *failure) {
    char *end = (char *)text;
    *power = *text == 'l' || *text == 'L' ? strtod(text + 1, &end) : 0;
    return (*power >= 1 && !*end) ||
           FAIL_INPUT(
               failure,
               "--metric takes l2, l1, linf, or l and a number from 1 such as l1.5, not \"%s\"",
               text);
}

bool search_rows(const Setup *setup, int algorithm, const Rows *rows, const char *origin,
                 nearpair_pair **pairs, uint64_t *found, Failure *failure) {
    nearpair_options options = setup->options;
    options.algorithm = algorithm;
    options.periodic = setup->box.periods;
    uint64_t wanted = min_size(setup->top, rows->count * (rows->count - 1) / 2);
    if (!RESERVE(*pairs, wanted))
        return FAIL_MEMORY(failure);
    nearpair_error error;
    nearpair_status status = nearpair_find(setup->dim, rows->count, rows->ids, rows->points,
                                           &options, wanted, *pairs, found, &error);
    if (status == NEARPAIR_OUT_OF_MEMORY)
        return FAIL_SYSTEM(failure,
                           "out of memory with %zu points; ask for more, or use `run --distribute "
                           "shard` on several nodes",
                           rows->count);
    return !status || FAIL_INPUT(failure, "%s: %s", origin, error.message);
}
