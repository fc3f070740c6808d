/* Nearest neighbours in fixed sets: in one call, or from an index that is kept. */
#include "api/ask.h"

nearpair_status nearpair_nearest(const nearpair_points *set, const nearpair_points *against,
                                 const nearpair_options *options, uint64_t wanted, double within,
                                 uint64_t *nearest, double *distances, nearpair_error *error) {
    if (!wanted || (set && set->count && (!nearest || !distances)))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "wanted must be 1 or more, and the outputs must not be NULL");
    const nearpair_nearest_table table = {.wanted = wanted, .ids = nearest, .distances = distances};
    Query query;
    nearpair_status status = query_open(&query, set, against, options, within, error);
    query_spare_team(&query, 1 + wanted / 4);
    bool ok = !status && query_index(&query);
    Targets targets = targets_of(query.against);
    ok = ok && fill_nearest(&query.context, &query.first, &targets, query.limit, &table);
    return query_close(&query, status, ok, error);
}

struct nearpair_index {
    Query query;
    uint64_t *ids;
};

nearpair_status nearpair_index_create(const nearpair_points *set, const nearpair_options *options,
                                      nearpair_index **result, nearpair_error *error) {
    if (!result)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "index must not be NULL");
    nearpair_index *index = *result = NULL;
    if (!RESERVE(index, 1))
        return report_no_memory(error);
    Query *query = &index->query;
    nearpair_status status = query_open(query, set, NULL, options, INFINITY, error);
    Team team = query->context.team;
    query_spare_team(query, 1);
    if (!status && !(query_index(query) && (!set->ids || RESERVE(index->ids, set->count))))
        status = report_unfinished(&query->context, error);
    if (status) {
        nearpair_index_destroy(index);
        return status;
    }
    if (set->ids)
        parallel_copy(&query->context.team, index->ids, set->ids, set->count * sizeof *set->ids);
    query->first.given.ids = index->ids;
    query->context.team = team;
    *result = index;
    return NEARPAIR_OK;
}

void nearpair_index_destroy(nearpair_index *index) {
    if (!index)
        return;
    fixed_set_free(&index->query.first);
    array_free(index->ids);
    array_free(index);
}

nearpair_status nearpair_index_nearest(const nearpair_index *index, uint64_t count,
                                       const double *queries, const nearpair_nearest_table *table,
                                       nearpair_error *error) {
    if (!index || !table || !table->wanted || (count && !table->ids) ||
        (!queries && count && count != index->query.first.given.count))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "wanted must be 1 or more, ids must not be NULL, and without queries count "
                      "must be the index's");
    Targets targets = targets_of(&index->query.first);
    Context context = index->query.context;
    monitor_begin(&context.monitor);
    if (queries || !count)
        return ask_nearest(&context, &targets, count, queries, table, error);
    double limit;
    nearpair_status status = read_within(&context.space, table->within, &limit, error);
    if (!status && !fill_nearest(&context, targets.fixed, &targets, limit, table))
        return report_unfinished(&context, error);
    return status;
}
