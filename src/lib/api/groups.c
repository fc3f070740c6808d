/* Friends-of-friends and DBSCAN. */
#include "query/groups.h"
#include "api/fixed_set.h"
#include "query/core_points.h"
#include "query/nearest.h"

typedef struct GroupTable {
    Query query;
    uint32_t *least;
    uint64_t *groups;
} GroupTable;

static void name_groups(void *job, size_t begin, size_t end) {
    const GroupTable *table = job;
    const FixedSet *set = &table->query.first;
    for (size_t place = begin; place < end; place++)
        table->groups[row_of(set, set->index.items[place])] = id_of(set, table->least[place]);
}

nearpair_status nearpair_groups(const nearpair_points *set, const nearpair_options *options,
                                double within, uint64_t *groups, nearpair_error *error) {
    if (set && set->count && !groups)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "groups must not be NULL");
    GroupTable table = {.groups = groups};
    Query *query = &table.query;
    nearpair_status status = query_open_with_radii(query, set, NULL, options, within, error);
    query_spare_team(query, 1);
    bool ok = !status && query_index(query) &&
              find_groups(&query->context, &query->first.index, query->limit, &table.least);
    if (ok)
        parallel_for(&query->context.team, set->count, GRAIN_CHEAP, name_groups, &table);
    array_free(table.least);
    return query_close(query, status, ok, error);
}

/* Its arrays are by item. */
typedef struct Density {
    Query query;
    bool *is_core;
    uint32_t *least; /* of a group's core points */
    List kinds[2];   /* the other points, and the core points */
    uint64_t *groups;
    bool *core;
} Density;

static void sort_by_kind(void *job, size_t begin, size_t end) {
    Density *density = job;
    Appender kinds[2];
    appender_open(&kinds[0], &density->kinds[0]);
    appender_open(&kinds[1], &density->kinds[1]);
    for (size_t item = begin; item < end; item++)
        append(&kinds[density->is_core[item]], (uint32_t)item);
    appender_flush(&kinds[0]);
    appender_flush(&kinds[1]);
}

static bool find_kinds(Density *density, uint64_t others) {
    Context *context = &density->query.context;
    FixedSet *set = &density->query.first;
    size_t count = set->given.count;
    bool ok =
        fixed_set_order_by_id(context, set) && RESERVE(density->is_core, count) &&
        point_index_build(context, &set->index, &set->points, NULL, count) &&
        find_core_points(context, &set->index, density->query.limit, others, density->is_core);
    point_index_free(&set->index);
    if (!ok || !list_reset(&density->kinds[0], count) || !list_reset(&density->kinds[1], count))
        return false;
    parallel_for(&context->team, count, GRAIN_CHEAP, sort_by_kind, density);
    return true;
}

static void note_nearest_core(void *job, uint32_t item, const Neighbor *list, size_t count) {
    ((Density *)job)->least[item] = count ? (uint32_t)list->id : NO_ITEM;
}

typedef struct Spreading {
    const uint32_t *items, *by_place;
    uint32_t *by_item;
} Spreading;

static void spread_names(void *job, size_t begin, size_t end) {
    const Spreading *spreading = job;
    for (size_t place = begin; place < end; place++)
        spreading->by_item[spreading->items[place]] = spreading->by_place[place];
}

/* Each point that is not core gets its nearest core point in `least`, to stand for its group. */
static bool group_cores(Density *density) {
    Context *context = &density->query.context;
    const Points *points = &density->query.first.points;
    PointIndex indexes[2] = {0};
    uint32_t *by_place = NULL;
    bool ok = RESERVE(density->least, density->query.first.given.count);
    for (size_t kind = 0; ok && kind < 2; kind++)
        ok = point_index_build(context, &indexes[kind], points, density->kinds[kind].items,
                               density->kinds[kind].count);
    NearestSearch search = {.targets = &indexes[1].tree,
                            .wanted = 1,
                            .limit = density->query.limit,
                            .take = note_nearest_core,
                            .job = density};
    ok = ok && find_nearest(context, &indexes[0].tree, &search) &&
         find_groups(context, &indexes[1], density->query.limit, &by_place);
    if (ok)
        parallel_for(&context->team, indexes[1].count, GRAIN_CHEAP, spread_names,
                     &(Spreading){indexes[1].items, by_place, density->least});
    point_index_free(&indexes[0]);
    point_index_free(&indexes[1]);
    array_free(by_place);
    return ok;
}

static void name_clusters(void *job, size_t begin, size_t end) {
    const Density *density = job;
    const FixedSet *set = &density->query.first;
    for (size_t item = begin; item < end; item++) {
        uint32_t core = density->is_core[item] ? (uint32_t)item : density->least[item];
        density->groups[row_of(set, item)] =
            core == NO_ITEM ? NEARPAIR_NO_ID : id_of(set, density->least[core]);
        density->core[row_of(set, item)] = density->is_core[item];
    }
}

nearpair_status nearpair_dbscan(const nearpair_points *set, const nearpair_options *options,
                                double within, uint64_t min_samples, uint64_t *groups, bool *core,
                                nearpair_error *error) {
    if (!min_samples || (set && set->count && (!groups || !core)))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "min_samples must be 1 or more, and the outputs must not be NULL");
    Density density = {.groups = groups, .core = core};
    Query *query = &density.query;
    nearpair_status status = query_open(query, set, NULL, options, within, error);
    query_spare_team(query, 2);
    bool ok = !status && find_kinds(&density, min_samples - 1) && group_cores(&density);
    if (ok)
        parallel_for(&query->context.team, set->count, GRAIN_CHEAP, name_clusters, &density);
    array_free(density.is_core);
    array_free(density.least);
    list_free(&density.kinds[0]);
    list_free(&density.kinds[1]);
    return query_close(query, status, ok, error);
}
