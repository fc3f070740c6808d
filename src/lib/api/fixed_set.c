#include "api/fixed_set.h"

#include "base/sort.h"

#include <inttypes.h>

typedef struct Normalising {
    const Space *space;
    FixedSet *set;
    uint64_t first_bad;
} Normalising;

static void normalise_range(void *job, size_t begin, size_t end) {
    Normalising *normalising = job;
    const Space *space = normalising->space;
    FixedSet *set = normalising->set;
    for (size_t count, first = begin; first < end; first += count) {
        count = min_size(end - first, GRAIN_CHEAP); /* so that wrapping finds them in the cache */
        size_t good = space_normalise(space, set->given.points + first * space->given_width, count,
                                      set->copy ? set->copy + first * space->width : NULL);
        if (good < count)
            atomic_lower(&normalising->first_bad, first + good);
    }
    bool unsorted = false;
    for (size_t i = max_size(begin, 1); set->given.ids && i < end; i++)
        unsorted |= set->given.ids[i] <= set->given.ids[i - 1];
    if (unsorted)
        ATOMIC_STORE(&set->is_unsorted, true);
}

nearpair_status fixed_set_open(Context *context, FixedSet *set, const nearpair_points *given,
                               nearpair_error *error) {
    const Space *space = &context->space;
    *set = (FixedSet){.given = *given};
    if (given->count && !given->points)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "points must not be NULL");
    if (given->count > NEARPAIR_MAX_POINTS)
        return report(error, NEARPAIR_LIMIT_EXCEEDED,
                      "there are %" PRIu64 " points; the limit is %" PRIu64, given->count,
                      NEARPAIR_MAX_POINTS);
    /* Open axes need no copy: the algorithms take -0 as it is. */
    if (space_moves_points(space) && !RESERVE(set->copy, given->count * space->width))
        return report_no_memory(error);
    set->points = (Points){
        .coords = set->copy ? set->copy : given->points, .dim = space->width, .ids = given->ids};
    Normalising normalising = {space, set, UINT64_MAX};
    parallel_for(&context->team, given->count, GRAIN_CHEAP, normalise_range, &normalising);
    BatchStatus checked = {.refusal = REFUSAL_NONE};
    if (normalising.first_bad != UINT64_MAX)
        checked = (BatchStatus){.refusal = REFUSAL_COORDINATE, .index = normalising.first_bad};
    else if (set->is_unsorted)
        checked = find_repeated_id(context->team, given->ids, given->count);
    return checked.refusal ? report_refusal(error, checked, given->ids, given->points, space)
                           : NEARPAIR_OK;
}

typedef struct Reordering {
    const FixedSet *set;
    double *to;
} Reordering;

static void reorder_range(void *job, size_t begin, size_t end) {
    const Reordering *reordering = job;
    const Points *points = &reordering->set->points;
    for (size_t item = begin; item < end; item++)
        memcpy(reordering->to + item * points->dim, point_at(points, reordering->set->rows[item]),
               points->dim * sizeof(double));
}

bool fixed_set_reorder(Context *context, FixedSet *set) {
    Reordering reordering = {set, NULL};
    if (!RESERVE(reordering.to, set->given.count * set->points.dim))
        return false;
    parallel_for(&context->team, set->given.count, GRAIN_PROBE, reorder_range, &reordering);
    array_free(set->copy);
    set->points.coords = set->copy = reordering.to;
    return true;
}

bool fixed_set_order_by_id(Context *context, FixedSet *set) {
    return !set->is_unsorted ||
           (RESERVE(set->rows, set->given.count) &&
            sort_by_id(&context->team, set->given.ids, set->given.count, set->rows) &&
            fixed_set_reorder(context, set));
}

bool fixed_set_order_radii(FixedSet *set) {
    if (set->given_radii && !RESERVE(set->radii, set->given.count))
        return false;
    for (size_t item = 0; set->radii && item < set->given.count; item++)
        set->radii[item] = set->given_radii[row_of(set, item)] + 0.0;
    return true;
}

bool fixed_set_index(Context *context, FixedSet *set) {
    bool ok = point_index_build(context, &set->index, &set->points, NULL, set->given.count);
    RELEASE(set->copy);
    set->points.coords = NULL;
    ok = ok && fixed_set_order_radii(set);
    if (ok && set->radii)
        point_index_add_radii(context, &set->index, set->radii, set->within);
    return ok;
}

void fixed_set_free(FixedSet *set) {
    point_index_free(&set->index);
    RELEASE(set->copy);
    RELEASE(set->rows);
    RELEASE(set->radii);
}

static nearpair_status open_sets(Query *query, const nearpair_points *set,
                                 const nearpair_points *against, const nearpair_options *options,
                                 double within, nearpair_error *error) {
    *query = (Query){.against = against ? &query->second : &query->first};
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    if (against && against->dim != set->dim)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the two sets have %" PRIu64 " and %" PRIu64 " dimensions; they must agree",
                      set->dim, against->dim);
    Context *context = &query->context;
    nearpair_status status = read_options(set->dim, options, &query->options, context, error);
    if (status || (status = read_within(&context->space, within, &query->limit, error)) ||
        (status = fixed_set_open(context, &query->first, set, error)))
        return status;
    context->space.distinct = query->options.distinct;
    nearpair_error inner;
    if (!against || !(status = fixed_set_open(context, &query->second, against, &inner)))
        return NEARPAIR_OK;
    (void)report(error, status, "in the second set, %.200s", inner.message);
    if (error) {
        error->index = inner.index;
        error->id = inner.id;
    }
    return status;
}

nearpair_status query_open(Query *query, const nearpair_points *set, const nearpair_points *against,
                           const nearpair_options *options, double within, nearpair_error *error) {
    nearpair_status status = open_sets(query, set, against, options, within, error);
    return status ? status : refuse_radii(&query->options, error);
}

static nearpair_status take_radii(FixedSet *set, const double *radii, double within,
                                  const char *where, nearpair_error *error) {
    set->given_radii = radii;
    set->within = within;
    for (size_t row = 0; radii && row < set->given.count; row++)
        if (!(radii[row] >= 0 && radii[row] <= MAX_MAGNITUDE))
            return report(error, NEARPAIR_INVALID_ARGUMENT,
                          "%sthe radius of row %zu is %g; it must be from 0 to %g", where, row,
                          radii[row], MAX_MAGNITUDE);
    return NEARPAIR_OK;
}

nearpair_status query_open_with_radii(Query *query, const nearpair_points *set,
                                      const nearpair_points *against,
                                      const nearpair_options *options, double within,
                                      nearpair_error *error) {
    nearpair_status status = open_sets(query, set, against, options, within, error);
    const double *const radii[2] = {query->options.radii, query->options.against_radii};
    if (!status && (radii[1] != NULL) != (against && radii[0]))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "give against_radii just when there are radii and a second set");
    status = status ? status : take_radii(&query->first, radii[0], within, "", error);
    return status ? status
                  : take_radii(&query->second, radii[1], within, "in the second set, ", error);
}

bool query_index_rows(Query *query) {
    return fixed_set_index(&query->context, &query->first) &&
           (query->against == &query->first || fixed_set_index(&query->context, &query->second));
}

void query_spare_team(Query *query, size_t weight) {
    Context *context = &query->context;
    size_t dim = context->space.dim;
    size_t count = query->first.given.count + query->second.given.count;
    context->team =
        team_for(context->team, count * dim * min_size(weight, SMALL_JOB) * (1 + dim / 4));
}

bool query_index(Query *query) {
    Context *context = &query->context;
    return fixed_set_order_by_id(context, &query->first) &&
           fixed_set_index(context, &query->first) &&
           (query->against == &query->first || (fixed_set_order_by_id(context, &query->second) &&
                                                fixed_set_index(context, &query->second)));
}

nearpair_status query_close(Query *query, nearpair_status status, bool finished,
                            nearpair_error *error) {
    fixed_set_free(&query->first);
    fixed_set_free(&query->second);
    return status || finished ? status : report_unfinished(&query->context, error);
}
