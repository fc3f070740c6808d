/* Hierarchical clustering of a fixed set, whose items stay its rows. */
#include "api/fixed_set.h"

#include "query/cluster_selection.h"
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

static bool link_by_edges(Query *query, size_t others, double *matrix, nearpair_pair *pairs) {
    Context *context = &query->context;
    FixedSet *set = &query->first;
    Collector edges = {0};
    bool ok = fixed_set_index(context, set) &&
              find_spanning_tree(context, &set->index, others, &edges) &&
              link_single(context, &edges, matrix);
    for (size_t i = 0; ok && pairs && i < edges.count; i++) {
        Pair pair = edges.matches[i].pair;
        pairs[i] = public_pair(&context->space,
                               make_pair(pair.key, id_of(set, pair.a), id_of(set, pair.b)));
    }
    collector_free(&edges);
    return ok;
}

/* Ward's costs are squares times sizes, and centres can be closer than any two points. A power of
 * two keeps both in range, and changes no digit. */
static double scale_for(const Points *points, size_t count) {
    double most = 0;
    for (size_t i = 0; i < count * points->dim; i++)
        most = max_real(most, fabs(points->coords[i]));
    if (most * most * (double)count * (double)points->dim > 1e306)
        return 0x1p-20;
    return most < 1e-100 ? 0x1p200 : 1;
}

static bool link_by_centres(Query *query, bool is_ward, double *matrix) {
    FixedSet *set = &query->first;
    size_t count = set->given.count;
    double scale = scale_for(&set->points, count);
    if (scale != 1) {
        if (!RESERVE(set->copy, count * set->points.dim))
            return false;
        for (size_t i = 0; i < count * set->points.dim; i++)
            set->copy[i] = set->points.coords[i] * scale;
        set->points.coords = set->copy;
    }
    bool ok = link_by_centroids(&query->context, &set->points, count, is_ward, matrix);
    for (size_t merge = 0; ok && scale != 1 && merge + 1 < count; merge++)
        matrix[4 * merge + 2] /= scale;
    return ok;
}

static nearpair_status link_set(const nearpair_points *set, const nearpair_options *options,
                                nearpair_method method, size_t others, double *matrix,
                                nearpair_pair *edges, nearpair_error *error) {
    if (set && set->count > 1 && !matrix)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "matrix must not be NULL");
    Query query;
    nearpair_status status = query_open(&query, set, NULL, options, INFINITY, error);
    query_spare_team(&query, 2);
    status = status ? status : check_method(&query.context.space, method, error);
    bool ok = !status;
    if (ok && set->count > 1 && method == NEARPAIR_LINKAGE_SINGLE)
        ok = link_by_edges(&query, others, matrix, edges);
    else if (ok && set->count > 1)
        ok = link_by_centres(&query, method == NEARPAIR_LINKAGE_WARD, matrix);
    return query_close(&query, status, ok, error);
}

nearpair_status nearpair_linkage(const nearpair_points *set, const nearpair_options *options,
                                 nearpair_method method, double *matrix, nearpair_pair *edges,
                                 nearpair_error *error) {
    return link_set(set, options, method, 0, matrix, edges, error);
}

nearpair_status nearpair_reachability_linkage(const nearpair_points *set,
                                              const nearpair_options *options, uint64_t min_samples,
                                              double *matrix, nearpair_pair *edges,
                                              nearpair_error *error) {
    if (!min_samples)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "min_samples must be 1 or more");
    return link_set(set, options, NEARPAIR_LINKAGE_SINGLE, min_samples - 1, matrix, edges, error);
}

static nearpair_status check_matrix(size_t count, const double *matrix, nearpair_error *error) {
    bool *is_merged = NULL;
    if (!RESERVE(is_merged, 2 * count))
        return report_no_memory(error);
    size_t merge = 0;
    for (bool is_good = true; is_good && merge + 1 < count; merge += is_good) {
        const double *row = matrix + 4 * merge;
        double size = 0;
        for (size_t side = 0; is_good && side < 2; side++) {
            is_good = row[side] >= 0 && row[side] < (double)(count + merge) &&
                      !is_merged[(size_t)row[side]];
            size_t node = is_good ? (size_t)row[side] : 0;
            is_merged[node] = true;
            size += node < count ? 1 : matrix[4 * (node - count) + 3];
        }
        is_good &= row[2] >= 0 && row[3] == size;
    }
    array_free(is_merged);
    return merge + 1 >= count
               ? NEARPAIR_OK
               : report(error, NEARPAIR_INVALID_ARGUMENT,
                        "row %zu of the matrix is no merge of two earlier clusters", merge);
}

nearpair_status nearpair_select_clusters(uint64_t count, const double *matrix, uint64_t min_size,
                                         uint64_t *groups, nearpair_error *error) {
    if (min_size < 2 || count > NEARPAIR_MAX_POINTS || (count && !groups) || (count > 1 && !matrix))
        return report(
            error, NEARPAIR_INVALID_ARGUMENT,
            "the least size of a cluster must be 2 or more, and the arrays must not be NULL");
    nearpair_status status = check_matrix(count, matrix, error);
    if (status || !count)
        return status;
    return select_clusters(count, matrix, min_size, groups) ? NEARPAIR_OK : report_no_memory(error);
}
