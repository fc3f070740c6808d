#include "api/common.h"

#include <inttypes.h>
#include <omp.h>
#include <stdlib.h>

/* The size of nearpair_options in the first release. */
enum { OLDEST_OPTIONS = 56 };

void nearpair_init_options(nearpair_options *options, uint64_t size) {
    const nearpair_options defaults = {
        .size = size, .seed = 1, .metric = 2, .progress_seconds = 0.05};
    if (!options)
        return;
    memset(options, 0, size);
    memcpy(options, &defaults, min_size(size, sizeof defaults));
}

static nearpair_status choose_isa(int32_t wanted, Isa *isa, nearpair_error *error) {
    const char *name = getenv("NEARPAIR_ISA");
    *isa = isa_best();
    if (wanted != NEARPAIR_ISA_AUTO) {
        *isa = (Isa)(wanted - NEARPAIR_ISA_PORTABLE);
    } else if (name && *name) {
        for (*isa = 0; *isa < ISA_COUNT && strcmp(name, isa_name(*isa)) != 0;)
            ++*isa;
    }
    if (*isa >= ISA_COUNT)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the instruction set (NEARPAIR_ISA) must be portable, avx2 or avx512");
    if (*isa > isa_best())
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "this CPU lacks %s; unset NEARPAIR_ISA or choose %s", isa_name(*isa),
                      isa_name(isa_best()));
    return NEARPAIR_OK;
}

static nearpair_status check_options(uint64_t dim, const nearpair_options *options,
                                     nearpair_error *error) {
    if (dim < 1 || dim > MAX_DIM)
        return report(error, dim ? NEARPAIR_LIMIT_EXCEEDED : NEARPAIR_INVALID_ARGUMENT,
                      "points have %" PRIu64 " dimensions; the range is 1 to %d", dim, MAX_DIM);
    if (!(options->metric >= 1))
        return report(error, NEARPAIR_INVALID_ARGUMENT, "the metric is L%g; t must be at least 1",
                      options->metric);
    if (!(options->progress_seconds >= 0))
        return report(error, NEARPAIR_INVALID_ARGUMENT, "progress_seconds must be 0 or more");
    if (options->threads < 0 || options->threads > NEARPAIR_MAX_THREADS)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "threads is %d; the range is 0 to %d",
                      options->threads, NEARPAIR_MAX_THREADS);
    if ((uint32_t)options->engine > NEARPAIR_ENGINE_FULL ||
        (uint32_t)options->algorithm > NEARPAIR_ALGORITHM_BRUTE || options->reserved)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "the engine or the algorithm is unknown");
    for (size_t axis = 0; options->periodic && axis < dim; axis++)
        if (!period_in_range(options->periodic[axis]))
            return report(error, NEARPAIR_INVALID_ARGUMENT,
                          "the period of axis %zu is %g; it must be 0 or from %g to %g", axis,
                          options->periodic[axis], MIN_PERIOD, MAX_MAGNITUDE);
    return NEARPAIR_OK;
}

static nearpair_status add_cell(Space *space, const double *rows, nearpair_error *error) {
    if (space->dim != 2 && space->dim != 3)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "a cell needs points of 2 or 3 dimensions, not %zu", space->dim);
    if (space->periodic)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "give a cell or periodic lengths, not both");
    for (size_t i = 0; i < space->dim * space->dim; i++)
        if (!period_in_range(fabs(rows[i])) || fabs(rows[i]) > MAX_MAGNITUDE / 16)
            return report(
                error, NEARPAIR_INVALID_ARGUMENT,
                "the cell has the number %g; each must be 0, or of a magnitude from %g to %g",
                rows[i], MIN_PERIOD, MAX_MAGNITUDE / 16);
    if (!space_add_cell(space, rows))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the cell is singular: one edge lies along the others; an open direction is "
                      "a row of zeros");
    if (space->cell.edges && space->norm != NORM_L2)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "a skewed cell needs the metric l2");
    return NEARPAIR_OK;
}

static nearpair_status make_space(uint64_t dim, const nearpair_options *options, Isa isa,
                                  Space *space, nearpair_error *error) {
    space_init(space, dim, options->metric, options->periodic, isa);
    nearpair_status status = options->cell ? add_cell(space, options->cell, error) : NEARPAIR_OK;
    if (status)
        return status;
    if (options->sphere != 0) {
        if (!(options->sphere > 0 && period_in_range(options->sphere)) || (dim != 2 && dim != 3))
            return report(error, NEARPAIR_INVALID_ARGUMENT,
                          "the sphere needs a positive length for a degree, and points that are a "
                          "longitude and a latitude");
        if (space->periodic || space->cell.edges || space->norm != NORM_L2)
            return report(error, NEARPAIR_INVALID_ARGUMENT,
                          "the sphere takes no periodic box, cell or other metric");
        space_add_sphere(space, options->sphere);
    }
    if (options->labelled)
        space_add_labels(space);
    /* Without labels, the engines leave out equal points by folding them. */
    space->distinct = options->labelled && options->distinct;
    return NEARPAIR_OK;
}

/* A caller built against a later header is served as long as it leaves the new fields at zero. */
static bool sets_unknown_fields(const nearpair_options *given) {
    for (size_t i = sizeof *given; i < given->size; i++)
        if (((const char *)given)[i])
            return true;
    return false;
}

static nearpair_status copy_options(const nearpair_options *given, nearpair_options *options,
                                    nearpair_error *error) {
    *options = nearpair_default_options();
    if (given && (given->size < OLDEST_OPTIONS || given->size > 4096 || sets_unknown_fields(given)))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the options are not from nearpair_default_options(), or need a later "
                      "library than %s",
                      nearpair_version());
    if (given)
        memcpy(options, given, min_size(given->size, sizeof *options));
    return NEARPAIR_OK;
}

static void set_running(Context *context, const nearpair_options *options) {
    context->monitor = (Monitor){.callback = options->progress,
                                 .context = options->progress_context,
                                 .interval = options->progress_seconds};
    monitor_begin(&context->monitor);
    context->team.threads = options->threads ? options->threads : omp_get_max_threads();
}

nearpair_status read_running_options(const nearpair_options *given, Context *context,
                                     nearpair_error *error) {
    nearpair_options options;
    nearpair_status status = copy_options(given, &options, error);
    options.periodic = NULL;
    status = status ? status : check_options(1, &options, error);
    if (!status)
        set_running(context, &options);
    return status;
}

nearpair_status refuse_radii(const nearpair_options *options, nearpair_error *error) {
    return options->radii || options->against_radii
               ? report(error, NEARPAIR_INVALID_ARGUMENT,
                        "radii are not offered here; pairs, their count, neighbors and groups take "
                        "them")
               : NEARPAIR_OK;
}

nearpair_status read_options(uint64_t dim, const nearpair_options *given, nearpair_options *options,
                             Context *context, nearpair_error *error) {
    nearpair_status status = copy_options(given, options, error);
    *context = (Context){.random = random_stream(options->seed, 0)};
    status = status ? status : check_options(dim, options, error);
    status = status ? status : choose_isa(options->isa, &context->isa, error);
    if (status)
        return status;
    set_running(context, options);
#ifdef NEARPAIR_CHECKED
    const char *shift = getenv("NEARPAIR_GRAIN_SHIFT");
    context->team.grain_shift = shift ? (unsigned)strtoul(shift, NULL, 10) : 0;
#endif
    return make_space(dim, options, context->isa, &context->space, error);
}
