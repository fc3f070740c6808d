/* Hierarchical clustering of a fixed set, whose items stay its rows. */
#include "api/fixed_set.h"

#include "query/linkage.h"

static nearpair_status check_method(const Space *space, nearpair_method method,
                                    nearpair_error *error) {
    if ((unsigned)method > NEARPAIR_LINKAGE_WARD)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "the linkage method is unknown");
    if (space->labelled || space->distinct)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "clustering joins every point, so it takes neither labels nor distinct");
    if (method != NEARPAIR_LINKAGE_SINGLE &&
        (space->norm != NORM_L2 || space->periodic || space->cell.edges || space->degree > 0))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "centroid and Ward linkage need open Euclidean space, where a cluster has a "
                      "centre; use single linkage");
    return NEARPAIR_OK;
}

static bool link_by_edges(Query *query, double *matrix, nearpair_pair *pairs) {
    Context *context = &query->context;
    FixedSet *set = &query->first;
    Collector edges = {0};
    bool ok = fixed_set_index(context, set) && find_spanning_tree(context, &set->index, &edges) &&
              link_single(context, &edges, matrix);
    for (size_t i = 0; ok && pairs && i < edges.count; i++) {
        Pair pair = edges.matches[i].pair;
        pairs[i] = public_pair(&context->space,
                               make_pair(pair.key, id_of(set, pair.a), id_of(set, pair.b)));
    }
    collector_free(&edges);
    return ok;
}

nearpair_status nearpair_linkage(const nearpair_points *set, const nearpair_options *options,
                                 nearpair_method method, double *matrix, nearpair_pair *edges,
                                 nearpair_error *error) {
    if (set && set->count > 1 && !matrix)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "matrix must not be NULL");
    Query query;
    nearpair_status status = query_open(&query, set, NULL, options, INFINITY, error);
    query_spare_team(&query, 2);
    bool ok =
        !status && !(status = check_method(&query.context.space, method, error)) &&
        (set->count < 2 || (method == NEARPAIR_LINKAGE_SINGLE
                                ? link_by_edges(&query, matrix, edges)
                                : link_by_centroids(&query.context, &query.first.points, set->count,
                                                    method == NEARPAIR_LINKAGE_WARD, matrix)));
    return query_close(&query, status, ok, error);
}
