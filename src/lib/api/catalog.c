/* The catalogue of a fixed set's groups. */
#include "query/catalog.h"
#include "api/fixed_set.h"
#include "base/sort.h"

#include <inttypes.h>

enum { GROUPS_AT_ONCE = 1 << 16 };

typedef struct Catalog {
    Query query;
    const uint64_t *names;
    const double *masses;
    List members;   /* rows, by group and then by id */
    uint64_t *keys; /* scratch for sorting, as is `order` */
    uint32_t *order;
    uint32_t *starts; /* of each group among the members */
    size_t count, first;
    nearpair_group *groups;
    double *centres;
} Catalog;

/* Sorts the members stably by values[row]. */
static bool sort_members(Catalog *catalog, const uint64_t *values) {
    List *members = &catalog->members;
    for (size_t i = 0; i < members->count; i++)
        catalog->keys[i] = values[members->items[i]];
    if (!sort_by_id(&catalog->query.context.team, catalog->keys, members->count, catalog->order))
        return false;
    for (size_t i = 0; i < members->count; i++)
        catalog->order[i] = members->items[catalog->order[i]];
    memcpy(members->items, catalog->order, members->count * sizeof *members->items);
    return true;
}

/* Leaves the groups in `order` by falling size. */
static bool find_members(Catalog *catalog) {
    const FixedSet *set = &catalog->query.first;
    List *members = &catalog->members;
    if (!list_reset(members, set->given.count))
        return false;
    for (uint32_t row = 0; row < set->given.count; row++)
        if (catalog->names[row] != NEARPAIR_NO_ID)
            members->items[members->count++] = row;
    if (!RESERVE(catalog->keys, members->count) || !RESERVE(catalog->order, members->count) ||
        !RESERVE(catalog->starts, members->count + 1))
        return false;
    if ((set->is_unsorted && !sort_members(catalog, set->given.ids)) ||
        !sort_members(catalog, catalog->names))
        return false;
    for (uint32_t i = 0; i < members->count; i++)
        if (!i || catalog->names[members->items[i]] != catalog->names[members->items[i - 1]])
            catalog->starts[catalog->count++] = i;
    catalog->starts[catalog->count] = (uint32_t)members->count;
    for (size_t i = 0; i < catalog->count; i++)
        catalog->keys[i] = UINT32_MAX - (catalog->starts[i + 1] - catalog->starts[i]);
    return sort_by_id(&catalog->query.context.team, catalog->keys, catalog->count, catalog->order);
}

static size_t axes_of(const Space *space) {
    return space->given_width - space->labelled;
}

static void measure_range(void *job, size_t begin, size_t end) {
    const Catalog *catalog = job;
    const Space *space = &catalog->query.context.space;
    for (size_t i = begin; i < end; i++) {
        const uint32_t *start = &catalog->starts[catalog->order[catalog->first + i]];
        Members members = {&catalog->query.first.points, catalog->masses,
                           catalog->members.items + *start, start[1] - *start};
        GroupShape shape = measure_group(space, members, catalog->centres + i * axes_of(space));
        catalog->groups[i] = (nearpair_group){.id = catalog->names[*members.items],
                                              .size = members.count,
                                              .mass = shape.mass,
                                              .radius = shape.radius,
                                              .is_wrapping = shape.is_wrapping};
    }
}

static bool hand_over(Catalog *catalog, const nearpair_group_sink *sink) {
    Context *context = &catalog->query.context;
    size_t most = min_size(catalog->count, GROUPS_AT_ONCE);
    if (!RESERVE(catalog->groups, most) ||
        !RESERVE(catalog->centres, most * axes_of(&context->space)))
        return false;
    monitor_stage(&context->monitor, "measuring", catalog->count);
    bool stops = sink->begin && sink->begin(sink->context, catalog->count);
    for (size_t some; !stops && catalog->first < catalog->count; catalog->first += some) {
        some = min_size(most, catalog->count - catalog->first);
        parallel_for(&context->team, some, 1, measure_range, catalog);
        stops = sink->take(sink->context, catalog->groups, catalog->centres, some) ||
                !monitor_tick(&context->monitor, some);
    }
    context->monitor.cancelled = stops;
    return !stops;
}

nearpair_status nearpair_catalog(const nearpair_points *set, const uint64_t *groups,
                                 const double *masses, const nearpair_options *options,
                                 const nearpair_group_sink *sink, nearpair_error *error) {
    if (!sink || !sink->take || (set && set->count && !groups))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "groups, sink and its take must not be NULL");
    Catalog catalog = {.names = groups, .masses = masses};
    nearpair_status status = query_open(&catalog.query, set, NULL, options, 0, error);
    query_spare_team(&catalog.query, 1);
    for (size_t row = 0; !status && masses && row < set->count; row++)
        if (!(masses[row] >= 0 && masses[row] <= MAX_MAGNITUDE))
            status = report(error, NEARPAIR_INVALID_ARGUMENT,
                            "the mass of id %" PRIu64 " is %g; it must be from 0 to %g",
                            id_of(&catalog.query.first, row), masses[row], MAX_MAGNITUDE);
    bool ok = !status && find_members(&catalog) && hand_over(&catalog, sink);
    void *arrays[] = {catalog.members.items, catalog.keys,   catalog.order,
                      catalog.starts,        catalog.groups, catalog.centres};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    return query_close(&catalog.query, status, ok, error);
}
