#include "api/ask.h"

#include "query/nearest.h"
#include "query/row_search.h"

#include <inttypes.h>

/* Queries with no more coordinates than this go one by one. */
enum { FEW_VALUES = MAX_WIDTH };

nearpair_status index_queries(Context *context, FixedSet *set, uint64_t count,
                              const double *queries, nearpair_error *error) {
    Team team = context->team;
    context->team = team_for(team, count * context->space.dim);
    nearpair_status status =
        fixed_set_open(context, set, &(nearpair_points){.count = count, .points = queries}, error);
    if (!status && !fixed_set_index(context, set))
        status = report_unfinished(context, error);
    context->team = team;
    return status;
}

typedef struct Naming {
    const Space *space;
    const uint32_t *rows; /* NULL, or of the queries */
    const FixedSet *fixed;
    nearpair_nearest_table table;
} Naming;

static void name_nearest(void *job, uint32_t query, const Neighbor *list, size_t count) {
    const Naming *naming = job;
    const nearpair_nearest_table table = naming->table;
    size_t first = (naming->rows ? naming->rows[query] : query) * table.wanted;
    for (size_t k = 0; k < count; k++)
        table.ids[first + k] = list[k].id;
    for (size_t k = 0; naming->fixed && naming->fixed->given.ids && k < count; k++)
        table.ids[first + k] = id_of(naming->fixed, list[k].id);
    if (table.distances)
        report_keys(naming->space, list, count, table.distances + first);
    for (size_t k = 0; table.keys && k < table.wanted; k++)
        table.keys[first + k] = k < count ? list[k].key : NAN;
    for (size_t k = count; k < table.wanted; k++) {
        table.ids[first + k] = NEARPAIR_NO_ID;
        if (table.distances)
            table.distances[first + k] = NAN;
    }
}

static void expect_nearest(void *job, uint32_t query) {
    const Naming *naming = job;
    const nearpair_nearest_table *table = &naming->table;
    size_t first = (naming->rows ? naming->rows[query] : query) * table->wanted;
    prefetch_for_writing(table->ids + first, table->wanted * sizeof *table->ids);
    const double *reals = table->distances ? table->distances : table->keys;
    prefetch_for_writing(reals ? reals + first : NULL, table->wanted * sizeof *reals);
}

static NearestSearch search_for(const Targets *targets, double limit, Naming *naming) {
    return (NearestSearch){.targets = targets->tree,
                           .ids = targets->points,
                           .wanted = min_size(naming->table.wanted, tree_size(targets->tree) + 1),
                           .limit = limit,
                           .take = name_nearest,
                           .expect = expect_nearest,
                           .job = naming};
}

bool fill_nearest(Context *context, const FixedSet *queries, const Targets *targets, double limit,
                  const nearpair_nearest_table *table) {
    Naming naming = {&context->space, queries->rows, targets->fixed, *table};
    NearestSearch search = search_for(targets, limit, &naming);
    return find_nearest(context, &queries->index.tree, &search);
}

nearpair_status ask_nearest(Context *context, const Targets *targets, uint64_t count,
                            const double *queries, const nearpair_nearest_table *table,
                            nearpair_error *error) {
    if (!table || !table->wanted || (count && (!table->ids || !queries)))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "wanted must be 1 or more, and the queries and the ids must not be NULL");
    const Space *space = &context->space;
    double limit;
    nearpair_status status = read_within(space, table->within, &limit, error);
    if (status || !count)
        return status;
    double few[FEW_VALUES];
    if (count * space->width <= FEW_VALUES && table->wanted <= FEW_NEIGHBORS &&
        space_normalise(space, queries, count, few) == count) {
        Naming naming = {.space = space, .fixed = targets->fixed, .table = *table};
        NearestSearch search = search_for(targets, limit, &naming);
        find_few_nearest(space, &(Points){.coords = few, .dim = space->width}, count, &search);
        return NEARPAIR_OK;
    }
    FixedSet asked;
    status = index_queries(context, &asked, count, queries, error);
    if (!status && !fill_nearest(context, &asked, targets, limit, table))
        status = report_unfinished(context, error);
    fixed_set_free(&asked);
    return status;
}

nearpair_status fit_list(nearpair_list *list, uint64_t count, nearpair_error *error) {
    list->count = count;
    if (count <= list->capacity || (list->grow && !list->grow(list) && count <= list->capacity))
        return NEARPAIR_OK;
    return report(error, NEARPAIR_LIMIT_EXCEEDED,
                  "there are %" PRIu64 " pairs, and the list has room for %" PRIu64, count,
                  list->capacity);
}

typedef struct Filling {
    const Space *space;
    nearpair_list list;
} Filling;

static void put_items(void *job, uint32_t query, const uint32_t *row, size_t count) {
    const nearpair_list *list = &((const Filling *)job)->list;
    size_t first = list->offsets[query];
    if (list->rows)
        memcpy(list->rows + first, row, count * sizeof *row);
    for (size_t i = 0; list->a && i < count; i++)
        list->a[first + i] = query;
    for (size_t i = 0; list->b && i < count; i++)
        list->b[first + i] = row[i];
}

static void put_neighbors(void *job, uint32_t query, const Neighbor *row, size_t count) {
    const Filling *filling = job;
    const nearpair_list list = filling->list;
    for (size_t i = 0, at = list.offsets[query]; i < count; i++, at++) {
        if (list.rows)
            list.rows[at] = (uint32_t)row[i].id;
        if (list.a)
            list.a[at] = query;
        if (list.b)
            list.b[at] = row[i].id;
    }
    if (list.distances)
        report_keys(filling->space, row, count, list.distances + list.offsets[query]);
}

void expect_in_list(const nearpair_list *list, uint64_t place, size_t count) {
    const uint64_t *const arrays[] = {list->a, list->b, (const uint64_t *)list->distances};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        prefetch_for_writing(arrays[i] ? arrays[i] + place : NULL, count * sizeof **arrays);
    prefetch_for_writing(list->rows ? list->rows + place : NULL, count * sizeof *list->rows);
}

static void expect_neighbors(void *job, uint64_t place, size_t count) {
    expect_in_list(&((const Filling *)job)->list, place, count);
}

nearpair_status fill_neighbors(Context *context, const Tree *queries, const Targets *targets,
                               double limit, nearpair_list *list, nearpair_error *error) {
    Filling filling = {.space = &context->space};
    RowSearch rows = {.queries = queries,
                      .targets = targets->tree,
                      .ids = targets->points,
                      .target_items = targets->items,
                      .limit = limit,
                      .wants_keys = list->distances,
                      .take = put_neighbors,
                      .take_items = put_items,
                      .expect = expect_neighbors,
                      .job = &filling,
                      .offsets = list->offsets};
    nearpair_status status = row_search_count(context, &rows)
                                 ? fit_list(list, list->offsets[tree_size(queries)], error)
                                 : report_unfinished(context, error);
    filling.list = *list;
    if (!status && !row_search_list(context, &rows, 0, tree_size(queries)))
        status = report_unfinished(context, error);
    row_search_free(&rows);
    return status;
}
