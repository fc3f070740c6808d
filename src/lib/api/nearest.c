/* Nearest neighbours in fixed sets: in one call, or from an index that is kept. */
#include "api/fixed_set.h"

#include "query/nearest.h"

typedef struct Naming {
    const Space *space;
    const FixedSet *queries, *targets;
    nearpair_nearest_table table;
} Naming;

static void name_neighbors(void *job, const uint32_t *items, size_t count, const Neighbor *lists,
                           size_t wanted) {
    const Naming *naming = job;
    const nearpair_nearest_table table = naming->table;
    for (size_t i = 0; i < count; i++) {
        size_t first = row_of(naming->queries, items[i]) * table.wanted;
        for (size_t k = 0; k < table.wanted; k++) {
            Neighbor neighbor = k < wanted ? lists[i * wanted + k] : (Neighbor){0, NO_ITEM};
            bool exists = neighbor.item != NO_ITEM;
            table.ids[first + k] = exists ? id_of(naming->targets, neighbor.item) : NEARPAIR_NO_ID;
            if (table.distances)
                table.distances[first + k] =
                    exists ? space_reported(naming->space, neighbor.key) : NAN;
            if (table.keys)
                table.keys[first + k] = exists ? neighbor.key : NAN;
        }
    }
}

static bool fill_table(Context *context, const FixedSet *queries, const FixedSet *targets,
                       double limit, const nearpair_nearest_table *table) {
    Naming naming = {
        .space = &context->space, .queries = queries, .targets = targets, .table = *table};
    return find_nearest(context, &queries->index, &targets->index,
                        min_size(table->wanted, targets->index.count + 1), limit,
                        (NeighborListener){name_neighbors, &naming});
}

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
    bool ok = !status && query_index(&query) &&
              fill_table(&query.context, &query.first, query.against, query.limit, &table);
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
    const FixedSet *targets = &index->query.first;
    Context context = index->query.context;
    monitor_begin(&context.monitor);
    double limit;
    nearpair_status status = read_within(&context.space, table->within, &limit, error);
    if (status || !count)
        return status;
    FixedSet asked = {0};
    if (queries)
        status = fixed_set_open(&context, &asked,
                                &(nearpair_points){.count = count, .points = queries}, error);
    if (!status && !((!queries || fixed_set_index(&context, &asked)) &&
                     fill_table(&context, queries ? &asked : targets, targets, limit, table)))
        status = report_unfinished(&context, error);
    fixed_set_free(&asked);
    return status;
}
