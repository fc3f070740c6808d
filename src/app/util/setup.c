#include "util/setup.h"

#include "base/array.h"

#include "base/parallel.h"

#include <inttypes.h>
#include <omp.h>
#include <stdlib.h>

nearpair_options setup_options(const Setup *setup) {
    nearpair_options options = setup->options;
    options.periodic = setup->box.periods;
    options.cell = setup->box.is_skewed ? setup->box.cell : NULL;
    return options;
}

Space setup_space(const Setup *setup) {
    Space space;
    space_init(&space, setup_axes(setup), setup->options.metric, setup->box.periods, isa_best());
    if (setup->box.is_skewed && !space_add_cell(&space, setup->box.cell))
        space.cell.edges = 0;
    if (setup->options.sphere > 0)
        space_add_sphere(&space, setup->options.sphere);
    if (setup->options.labelled)
        space_add_labels(&space);
    space.distinct = setup->options.distinct;
    return space;
}

typedef struct Conversion {
    Space space;
    const double *angles;
    double *vectors;
    uint64_t first_bad;
} Conversion;

static void convert_range(void *job, size_t begin, size_t end) {
    Conversion *conversion = job;
    const Space *space = &conversion->space;
    size_t good = space_normalise(space, conversion->angles + begin * space->given_width,
                                  end - begin, conversion->vectors + begin * space->width);
    if (good < end - begin)
        atomic_lower(&conversion->first_bad, begin + good);
}

bool copy_normalised(const Setup *setup, Rows *rows, double **copy, const char *origin,
                     Failure *failure) {
    Conversion conversion = {
        .space = setup_space(setup), .angles = rows->points, .first_bad = UINT64_MAX};
    if (!space_moves_points(&conversion.space))
        return true;
    if (!RESERVE(*copy, rows->count * conversion.space.width))
        return FAIL_MEMORY(failure);
    conversion.vectors = *copy;
    Team team = {.threads =
                     setup->options.threads ? setup->options.threads : omp_get_max_threads()};
    parallel_for(&team, rows->count, GRAIN_CHEAP, convert_range, &conversion);
    size_t bad = conversion.first_bad;
    rows->points = bad == UINT64_MAX ? *copy : rows->points;
    return bad == UINT64_MAX ||
           FAIL_INPUT(failure,
                      "%s: id %" PRIu64 " is at longitude %g and latitude %g; "
                      "both must be finite, and a latitude past 90 "
                      "suggests swapped columns",
                      origin, rows->ids ? rows->ids[bad] : bad, rows->points[bad * setup->dim],
                      rows->points[bad * setup->dim + (setup->dim > 1)]);
}

bool check_call(nearpair_status status, const nearpair_error *error, uint64_t points,
                const char *origin, Failure *failure) {
    if (status == NEARPAIR_OUT_OF_MEMORY)
        return FAIL_SYSTEM(failure,
                           "out of memory with %" PRIu64
                           " points; ask for more, or for more nodes with --distribute shard",
                           points);
    return !status || FAIL_INPUT(failure, "%s: %s", origin, error->message);
}

bool parse_metric(const char *text, double *power, Failure *failure) {
    char *end = (char *)text;
    *power = *text == 'l' || *text == 'L' ? strtod(text + 1, &end) : 0;
    return (*power >= 1 && !*end) || FAIL_INPUT(failure,
                                                "--metric takes l2, l1, linf, sphere, earth, or l "
                                                "and a number from 1 such as l1.5, not \"%s\"",
                                                text);
}

bool search_rows(const Setup *setup, int algorithm, const Rows *rows, const char *origin,
                 nearpair_pair **pairs, uint64_t *found, Failure *failure) {
    return search_across(setup, algorithm, rows, NULL, origin, pairs, found, failure);
}

bool search_across(const Setup *setup, int algorithm, const Rows *rows, const Rows *against,
                   const char *origin, nearpair_pair **pairs, uint64_t *found, Failure *failure) {
    nearpair_options options = setup_options(setup);
    options.algorithm = algorithm;
    uint64_t wanted = min_size(setup->top, against ? rows->count * against->count
                                                   : rows->count * (rows->count - 1) / 2);
    if (!RESERVE(*pairs, wanted))
        return FAIL_MEMORY(failure);
    const nearpair_points sets[2] = {setup_points(setup, rows),
                                     setup_points(setup, against ? against : rows)};
    nearpair_error error;
    return check_call(nearpair_find_against(sets, against ? &sets[1] : NULL, &options, wanted,
                                            *pairs, found, &error),
                      &error, rows->count, origin, failure);
}
