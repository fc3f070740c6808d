/* Pairs and groups: each checks its sets, runs one query, and names the items.
 */
#include "api/fixed_set.h"

#include "query/groups.h"

#include "query/pairs.h"

enum { PAIRS_AT_ONCE = 1 << 16 };

nearpair_status nearpair_count_pairs(const nearpair_points *set, const nearpair_points *against,
                                     const nearpair_options *options, double within,
                                     uint64_t *count, nearpair_error *error) {
    if (!count)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "count must not be NULL");
    Query query;
    nearpair_status status = query_open(&query, set, against, options, within, error);
    query_spare_team(&query, 2);
    bool ok = !status && fixed_set_index(&query.context, &query.first) &&
              (!against || fixed_set_index(&query.context, &query.second)) &&
              count_pairs(&query.context, &query.first.index.tree, &query.against->index.tree,
                          query.limit, count);
    return query_close(&query, status, ok, error);
}

typedef struct Listing {
    Query query;
    const nearpair_pair_sink *sink;
    const Edge *edges;
    nearpair_pair *pairs;
} Listing;

static bool go_on_unless(Listing *listing, int cancels) {
    listing->query.context.monitor.cancelled |= cancels != 0;
    return !cancels;
}

static bool begin_listing(void *job, uint64_t count) {
    Listing *listing = job;
    return RESERVE(listing->pairs, min_size(count, PAIRS_AT_ONCE)) &&
           go_on_unless(listing, listing->sink->begin &&
                                     listing->sink->begin(listing->sink->context, count));
}

static void name_pairs(void *job, size_t begin, size_t end) {
    const Listing *listing = job;
    const Query *query = &listing->query;
    for (size_t i = begin; i < end; i++) {
        Edge edge = listing->edges[i];
        listing->pairs[i] =
            (nearpair_pair){space_reported(&query->context.space, edge.key),
                            id_of(&query->first, edge.a), id_of(query->against, edge.b), edge.key};
    }
}

static bool pass_on_pairs(void *job, const Edge *edges, size_t count) {
    Listing *listing = job;
    for (size_t done = 0; done < count; done += PAIRS_AT_ONCE) {
        size_t some = min_size(PAIRS_AT_ONCE, count - done);
        listing->edges = edges + done;
        parallel_for(&listing->query.context.team, some, GRAIN_CHEAP, name_pairs, listing);
        if (!go_on_unless(listing,
                          listing->sink->take(listing->sink->context, listing->pairs, some)))
            return false;
    }
    return true;
}

nearpair_status nearpair_pairs(const nearpair_points *set, const nearpair_points *against,
                               const nearpair_options *options, double within,
                               const nearpair_pair_sink *sink, nearpair_error *error) {
    if (!sink || !sink->take)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "sink and its take must not be NULL");
    Listing listing = {.sink = sink};
    Query *query = &listing.query;
    nearpair_status status = query_open(query, set, against, options, within, error);
    query_spare_team(query, 4);
    bool ok = !status && query_index(query) &&
              list_pairs(&query->context, &query->first.index, &query->against->index, query->limit,
                         (PairListener){begin_listing, pass_on_pairs, &listing});
    array_free(listing.pairs);
    return query_close(query, status, ok, error);
}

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
    nearpair_status status = query_open(query, set, NULL, options, within, error);
    query_spare_team(query, 1);
    bool ok = !status && query_index(query) &&
              find_groups(&query->context, &query->first.index, query->limit, &table.least);
    if (ok)
        parallel_for(&query->context.team, set->count, GRAIN_CHEAP, name_groups, &table);
    array_free(table.least);
    return query_close(query, status, ok, error);
}
