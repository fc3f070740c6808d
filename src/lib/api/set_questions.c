/* What a set answers from its k-d tree: the nearest points, neighbour lists and a count. */
#include "api/ask.h"
#include "api/set.h"

bool set_build_tree(const nearpair_set *given, Context *context) {
    if (ATOMIC_ACQUIRE(&given->live.is_built))
        return true;
    nearpair_set *set = (nearpair_set *)given; /* the tree is no part of what callers see */
    lock_take(&set->building);
    bool ok =
        ATOMIC_ACQUIRE(&set->live.is_built) || live_tree_build(context, &set->live, &set->store);
    if (!ok)
        live_tree_free(&set->live);
    lock_drop(&set->building);
    return ok;
}

typedef struct Asking {
    Context context;
    Points points;
    Targets targets;
} Asking;

static nearpair_status start_asking(Asking *asking, const nearpair_set *set, uint64_t count,
                                    const nearpair_options *options, nearpair_error *error) {
    if (!set)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set must not be NULL");
    asking->context = tree_context(set);
    asking->points = store_points(&set->store);
    asking->targets =
        (Targets){.tree = &set->live.tree, .points = &asking->points, .items = set->store.high};
    nearpair_status status =
        options ? read_running_options(options, &asking->context, error) : NEARPAIR_OK;
    monitor_begin(&asking->context.monitor);
    if (!status && count && !set_build_tree(set, &asking->context))
        return report_unfinished(&asking->context, error);
    return status;
}

nearpair_status nearpair_ask_nearest(const nearpair_set *set, uint64_t count, const double *queries,
                                     const nearpair_options *options,
                                     const nearpair_nearest_table *table, nearpair_error *error) {
    Asking asking;
    nearpair_status status = start_asking(&asking, set, count, options, error);
    return status ? status
                  : ask_nearest(&asking.context, &asking.targets, count, queries, table, error);
}

nearpair_status nearpair_ask_neighbors(const nearpair_set *set, uint64_t count,
                                       const double *queries, const nearpair_options *options,
                                       double within, nearpair_list *list, nearpair_error *error) {
    if (!list || !list->offsets || list->rows)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "the list must have offsets, and no rows: a set's neighbours are ids, in b");
    Asking asking;
    FixedSet asked = {0};
    double limit = 0;
    list->count = list->offsets[0] = 0;
    nearpair_status status = start_asking(&asking, set, count, options, error);
    Context *context = &asking.context;
    status = status ? status : read_within(&context->space, within, &limit, error);
    if (status || !count)
        return status;
    status = index_queries(context, &asked, count, queries, error);
    status = status
                 ? status
                 : fill_neighbors(context, &asked.index.tree, &asking.targets, limit, list, error);
    fixed_set_free(&asked);
    return status;
}

nearpair_status nearpair_count_within(nearpair_set *set, double within, uint64_t *count,
                                      nearpair_error *error) {
    if (!set || !count)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "set and count must not be NULL");
    LiveTree *live = &set->live;
    if (!live->counts || within != set->within) {
        Context context = tree_context(set);
        double limit;
        nearpair_status status = read_within(&context.space, within, &limit, error);
        if (status)
            return status;
        set->within = within;
        monitor_begin(&context.monitor);
        if (!live_tree_start_counting(&context, live, &set->store, limit)) {
            live_tree_free(live);
            return report_unfinished(&context, error);
        }
    }
    *count = live->count;
    return NEARPAIR_OK;
}
