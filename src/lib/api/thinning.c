/* The two ways to thin a fixed set. The second is the dynamic structure's own job. */
#include "api/fixed_set.h"

#include "base/sort.h"
#include "query/thin.h"

#include <inttypes.h>

enum { DROPS_A_TICK = 1024 };

static nearpair_status open_thinning(Query *query, const nearpair_points *set,
                                     const double *priorities, const nearpair_options *options,
                                     double within, bool has_output, nearpair_error *error) {
    nearpair_status status = query_open(query, set, NULL, options, within, error);
    query_spare_team(query, 1);
    if (!status && set->count && !has_output)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "the output must not be NULL");
    for (size_t row = 0; !status && priorities && row < set->count; row++)
        if (isnan(priorities[row]))
            return report(error, NEARPAIR_INVALID_ARGUMENT,
                          "the priority of row %zu is NaN; give every point one", row);
    return status;
}

static bool order_by_priority(Context *context, FixedSet *set, const double *priorities) {
    size_t count = set->given.count;
    double *keys = NULL;
    Keyed *sorted = NULL;
    bool ok = RESERVE(keys, count) && RESERVE(sorted, count) && RESERVE(set->rows, count);
    for (uint32_t row = 0; ok && row < count; row++) {
        keys[row] = -priorities[row];
        set->rows[row] = row;
    }
    ok = ok && parallel_sort(&context->team, set->rows, count, keys, 1, sorted);
    array_free(keys);
    array_free(sorted);
    return ok && fixed_set_reorder(context, set);
}

typedef struct Thinned {
    Query query;
    uint32_t *by_item;
    uint64_t *kept_by;
} Thinned;

static void name_keepers(void *job, size_t begin, size_t end) {
    const Thinned *thinned = job;
    const FixedSet *set = &thinned->query.first;
    for (size_t item = begin; item < end; item++)
        thinned->kept_by[row_of(set, item)] = id_of(set, thinned->by_item[item]);
}

nearpair_status nearpair_thin(const nearpair_points *set, const double *priorities,
                              const nearpair_options *options, double within, uint64_t *kept_by,
                              nearpair_error *error) {
    Thinned thinned = {.kept_by = kept_by};
    Query *query = &thinned.query;
    nearpair_status status = open_thinning(query, set, priorities, options, within, kept_by, error);
    bool ok = !status &&
              (!priorities || order_by_priority(&query->context, &query->first, priorities)) &&
              RESERVE(thinned.by_item, set->count) &&
              thin_points(&query->context, &query->first.points, set->count, query->limit,
                          thinned.by_item);
    if (ok)
        parallel_for(&query->context.team, set->count, GRAIN_CHEAP, name_keepers, &thinned);
    array_free(thinned.by_item);
    return query_close(query, status, ok, error);
}

/* The set's ids are the items, which are in the order of the caller's ids. */
static nearpair_status load_items(Query *query, nearpair_set **dynamic, nearpair_error *error) {
    FixedSet *set = &query->first;
    size_t count = set->given.count;
    uint64_t *items = NULL;
    if (!fixed_set_order_by_id(&query->context, set) || !RESERVE(items, count))
        return report_no_memory(error);
    for (size_t item = 0; item < count; item++)
        items[item] = item;
    nearpair_options options = query->options;
    options.size = sizeof options;
    options.progress = NULL;
    nearpair_status status = nearpair_create(query->context.space.dim, &options, dynamic, error);
    if (!status)
        status = nearpair_insert(*dynamic, count, items, set->points.coords, error);
    array_free(items);
    return status;
}

nearpair_status nearpair_thin_to(const nearpair_points *set, const double *priorities,
                                 const nearpair_options *options, uint64_t keep, bool *kept,
                                 nearpair_pair *closest, nearpair_error *error) {
    Query query;
    nearpair_set *dynamic = NULL;
    nearpair_status status = open_thinning(&query, set, priorities, options, 0, kept, error);
    if (status || (status = load_items(&query, &dynamic, error))) {
        nearpair_destroy(dynamic);
        return query_close(&query, status, false, error);
    }
    for (size_t row = 0; row < set->count; row++)
        kept[row] = true;
    Monitor *monitor = &query.context.monitor;
    monitor_stage(monitor, "thinning", set->count - min_size(keep, set->count));
    nearpair_pair pair;
    for (size_t left = set->count; !status && left > keep && nearpair_closest(dynamic, &pair) &&
                                   (left % DROPS_A_TICK || monitor_tick(monitor, DROPS_A_TICK));
         left--) {
        size_t a = row_of(&query.first, pair.a);
        size_t b = row_of(&query.first, pair.b);
        bool drops_a =
            priorities && priorities[a] != priorities[b] ? priorities[a] < priorities[b] : a > b;
        kept[drops_a ? a : b] = false;
        status = nearpair_delete(dynamic, 1, drops_a ? &pair.a : &pair.b, error);
    }
    if (closest)
        *closest = nearpair_closest(dynamic, &pair)
                       ? (nearpair_pair){pair.distance, id_of(&query.first, pair.a),
                                         id_of(&query.first, pair.b), pair.key}
                       : (nearpair_pair){NAN, NEARPAIR_NO_ID, NEARPAIR_NO_ID, NAN};
    nearpair_destroy(dynamic);
    return query_close(&query, status, !is_cancelled(monitor), error);
}
