/* Counts of the pairs of fixed sets. */
#include "api/fixed_set.h"
#include "query/pair_bins.h"
#include "query/pair_count.h"
#include "query/pairs.h"

nearpair_status nearpair_count_pairs(const nearpair_points *set, const nearpair_points *against,
                                     const nearpair_options *options, double within,
                                     uint64_t *count, nearpair_error *error) {
    if (!count)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "count must not be NULL");
    Query query;
    nearpair_status status = query_open_with_radii(&query, set, against, options, within, error);
    query_spare_team(&query, 2);
    bool ok = !status && query_index_rows(&query) &&
              count_pairs(&query.context, &query.first.index.tree, &query.against->index.tree,
                          query.limit, count);
    return query_close(&query, status, ok, error);
}

nearpair_status nearpair_survey_pairs(const nearpair_points *set, const nearpair_points *against,
                                      const nearpair_options *options, double within,
                                      uint64_t *count, nearpair_pair *closest,
                                      nearpair_error *error) {
    if (!count || !closest)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "count and closest must not be NULL");
    *closest = (nearpair_pair){NAN, NEARPAIR_NO_ID, NEARPAIR_NO_ID, NAN};
    Query query;
    nearpair_status status = query_open_with_radii(&query, set, against, options, within, error);
    query_spare_team(&query, 2);
    Context *context = &query.context;
    /* In one set the grid is faster than the tree, except among equal points with labels. */
    bool by_tree = against || context->space.labelled || query.options.radii;
    const PointIndex *first = &query.first.index;
    const PointIndex *second = &query.against->index;
    bool ok = !status && (by_tree ? query_index(&query) : query_index_rows(&query)) &&
              count_pairs(context, &first->tree, &second->tree, query.limit, count);
    Collector least = {0};
    if (ok && *count && by_tree)
        ok = collector_open(&least, 1, query.options.radii ? INFINITY : query.limit) &&
             least_pairs_across(context, first, second, &least);
    if (ok && least.count) {
        Pair pair = least.matches->pair;
        *closest = public_pair(&context->space, (Pair){pair.key, id_of(&query.first, pair.a),
                                                       id_of(query.against, pair.b)});
    }
    collector_free(&least);
    status = query_close(&query, status, ok, error);
    if (status || !*count || by_tree)
        return status;
    return nearpair_find_against(set, NULL, options, 1, closest, &(uint64_t){0}, error);
}

nearpair_status nearpair_count_pairs_at(const nearpair_points *set, const nearpair_points *against,
                                        const nearpair_options *options, uint64_t distances,
                                        const double *within, uint64_t *counts,
                                        nearpair_error *error) {
    if (distances && (!within || !counts))
        return report(error, NEARPAIR_INVALID_ARGUMENT, "within and counts must not be NULL");
    Query query;
    nearpair_status status = query_open(&query, set, against, options, 0, error);
    query_spare_team(&query, 8);
    double *limits = NULL;
    bool ok = !status && RESERVE(limits, distances);
    for (size_t i = 0; ok && !status && i < distances; i++)
        status =
            i && within[i] < within[i - 1]
                ? report(error, NEARPAIR_INVALID_ARGUMENT,
                         "the distance %g follows %g; they must not fall", within[i], within[i - 1])
                : read_within(&query.context.space, within[i], &limits[i], error);
    if (ok && !status && distances)
        ok = query_index_rows(&query) &&
             count_pairs_at(&query.context, &query.first.index.tree, &query.against->index.tree,
                            limits, distances, counts);
    array_free(limits);
    return query_close(&query, status, ok, error);
}
