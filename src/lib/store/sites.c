#include "store/sites.h"

enum { SITE = 1, FRESH = 2, TOUCHED = 4, RENAMED = 8, GONE = 16 };
enum { BLOCK = 256 };

typedef struct Batch {
    Sites *sites;
    const Points *points;
    const uint32_t *items; /* NULL: 0, 1, ... */
    bool adding;
    size_t starts[MAX_GROUPS + 1];
    const uint32_t *repeats; /* indexes into the batch, grouped by site */
} Batch;

static Keys place_keys(const Sites *sites) {
    return (Keys){sites->coords, sites->context->space.width};
}

static Treaps treaps_of(const Sites *sites) {
    return (Treaps){sites->ids, sites->links};
}

static void add_range(void *job, size_t begin, size_t end) {
    const Batch *batch = job;
    Sites *sites = batch->sites;
    const uint32_t *records = sites->batch.items;
    size_t dim = batch->points->dim;
    Appender joined;
    Appender repeats;
    appender_open(&joined, &sites->joined);
    appender_open(&repeats, &sites->repeats);
    for (size_t at = begin; at < end; at += BLOCK) {
        size_t stop = min_size(at + BLOCK, end);
        for (size_t i = at; i < stop; i++) {
            uint32_t item = batch->items ? batch->items[i] : (uint32_t)i;
            for (size_t axis = 0; axis < dim; axis++) /* -0 becomes +0 */
                sites->coords[records[i] * dim + axis] = point_at(batch->points, item)[axis] + 0.0;
            sites->ids[records[i]] = id_at(batch->points, item);
            sites->links[records[i]].to[0] = NO_ITEM;
        }
        table_claim(&sites->by_place, place_keys(sites), records + at, stop - at,
                    sites->homes + at);
        for (size_t i = at; i < stop; i++) {
            if (sites->homes[i] != records[i]) {
                append(&repeats, (uint32_t)i);
                continue;
            }
            sites->state[records[i]] = SITE;
            append(&joined, records[i]);
        }
    }
    appender_flush(&joined);
    appender_flush(&repeats);
}

static void drop_range(void *job, size_t begin, size_t end) {
    const Batch *batch = job;
    Sites *sites = batch->sites;
    Appender left;
    Appender repeats;
    appender_open(&left, &sites->left);
    appender_open(&repeats, &sites->repeats);
    for (size_t at = begin; at < end; at += BLOCK) {
        size_t stop = min_size(at + BLOCK, end);
        table_find(&sites->by_place, place_keys(sites), batch->points->coords, batch->items + at,
                   stop - at, sites->homes + at);
        uint32_t gone[BLOCK];
        size_t gone_count = 0;
        for (size_t i = at; i < stop; i++) {
            uint32_t site = sites->homes[i];
            ASSERT(site != NO_ITEM);
            if (sites->links[site].to[0] != NO_ITEM) {
                append(&repeats, (uint32_t)i);
                continue;
            }
            sites->state[site] = 0;
            append(&left, gone[gone_count++] = site);
        }
        table_erase(&sites->by_place, place_keys(sites), gone, gone_count);
    }
    appender_flush(&left);
    appender_flush(&repeats);
}

static uint8_t add_duplicate(Sites *sites, uint32_t site, uint32_t record) {
    uint64_t id = sites->ids[record];
    bool renames = id < sites->ids[site];
    if (renames) {
        sites->ids[record] = sites->ids[site];
        sites->ids[site] = id;
    }
    treap_insert(treaps_of(sites), &sites->links[site].to[0], record);
    return renames ? RENAMED : 0;
}

static uint8_t drop_duplicate(Sites *sites, uint32_t site, uint64_t id, Appender *freed) {
    uint32_t *root = &sites->links[site].to[0];
    bool renames = id == sites->ids[site];
    if (renames && *root == NO_ITEM)
        return GONE;
    if (renames)
        id = sites->ids[site] = sites->ids[treap_first(treaps_of(sites), *root)];
    append(freed, treap_remove(treaps_of(sites), root, id));
    return renames ? RENAMED : 0;
}

/* All duplicates of a site are in one group, so one thread has the site to itself. */
static void duplicate_range(void *job, size_t begin, size_t end) {
    const Batch *batch = job;
    Sites *sites = batch->sites;
    Appender touched;
    Appender freed;
    appender_open(&touched, &sites->touched);
    appender_open(&freed, &sites->records.spare);
    for (size_t at = batch->starts[begin]; at < batch->starts[end]; at++) {
        uint32_t i = batch->repeats[at];
        uint32_t site = sites->homes[i];
        if (!(sites->state[site] & TOUCHED))
            append(&touched, site);
        uint8_t effect =
            batch->adding
                ? add_duplicate(sites, site, sites->batch.items[i])
                : drop_duplicate(sites, site, id_at(batch->points, batch->items[i]), &freed);
        sites->state[site] |= TOUCHED | effect;
    }
    appender_flush(&touched);
    appender_flush(&freed);
}

static Pair least_duplicates(const Sites *sites, uint32_t site) {
    uint32_t second = treap_first(treaps_of(sites), sites->links[site].to[0]);
    return second == NO_ITEM || sites->distinct || sites->context->space.labelled
               ? NO_PAIR
               : (Pair){0, sites->ids[site], sites->ids[second]};
}

static void update_sites_range(void *job, size_t begin, size_t end) {
    Sites *sites = job;
    Appender left;
    Appender joined;
    Appender freed;
    appender_open(&left, &sites->left);
    appender_open(&joined, &sites->joined);
    appender_open(&freed, &sites->records.spare);
    for (size_t i = begin; i < end; i++) {
        uint32_t site = sites->touched.items[i];
        uint8_t state = sites->state[site];
        sites->duplicates.changes[i] = (Match){least_duplicates(sites, site), site, site};
        sites->state[site] = state & GONE ? 0 : SITE;
        if (state & GONE) {
            table_erase(&sites->by_place, place_keys(sites), &site, 1);
            append(&left, site);
            append(&freed, site);
        } else if ((state & (RENAMED | FRESH)) == RENAMED) {
            append(&left, site);
            append(&joined, site);
        }
    }
    appender_flush(&left);
    appender_flush(&joined);
    appender_flush(&freed);
}

static void set_fresh(void *job, size_t begin, size_t end) {
    Sites *sites = job;
    for (size_t i = begin; i < end; i++)
        sites->state[sites->joined.items[i]] |= FRESH;
}

static void clear_fresh(void *job, size_t begin, size_t end) {
    Sites *sites = job;
    for (size_t i = begin; i < end; i++)
        sites->state[sites->joined.items[i]] = SITE;
}

static unsigned group_of_site(const void *job, uint32_t index) {
    return (unsigned)scale_hash(((const Sites *)job)->homes[index] * GOLDEN_STEP, MAX_GROUPS);
}

/* Deals with the points of the batch whose site has, or had, others. */
static bool handle_repeats(Batch *batch) {
    Sites *sites = batch->sites;
    Team *team = &sites->context->team;
    size_t count = sites->repeats.count;
    if (!list_reset(&sites->touched, count) ||
        !heap_prepare(&sites->duplicates, sites->records.high,
                      min_size(count, sites->records.high)))
        return false;
    size_t fresh = sites->joined.count;
    parallel_for(team, fresh, GRAIN_CHEAP, set_fresh, sites);
    if (runs_in_parallel(team, count, GRAIN_PROBE)) {
        if (!list_reset(&sites->grouped, count) ||
            !parallel_group(team, sites->repeats.items, count, MAX_GROUPS, group_of_site, sites,
                            sites->grouped.items, batch->starts))
            return false;
        batch->repeats = sites->grouped.items;
        parallel_for(team, MAX_GROUPS, 1, duplicate_range, batch);
    } else {
        batch->repeats = sites->repeats.items;
        batch->starts[0] = 0;
        batch->starts[1] = count;
        duplicate_range(batch, 0, 1);
    }
    parallel_for(team, sites->touched.count, GRAIN_PROBE, update_sites_range, sites);
    parallel_for(team, fresh, GRAIN_CHEAP, clear_fresh, sites);
    return heap_apply(sites->context, &sites->duplicates, sites->touched.count);
}

static bool run_batch(Sites *sites, const Points *points, const uint32_t *items, size_t count,
                      bool adding) {
    if (!list_reset(&sites->left, count) || !list_reset(&sites->joined, count) ||
        !list_reset(&sites->repeats, count) || !RESERVE(sites->homes, count))
        return false;
    Team *team = &sites->context->team;
    Batch batch;
    batch.sites = sites;
    batch.points = points;
    batch.items = items;
    batch.adding = adding;
    parallel_for(team, count, GRAIN_PROBE, adding ? add_range : drop_range, &batch);
    pool_give(team, &sites->records, sites->left.items, sites->left.count);
    if (sites->repeats.count && !handle_repeats(&batch))
        return false;
    sites->count += sites->joined.count - sites->left.count;
    sites->points = adding ? sites->points + count : sites->points - count;
    ASSERT(sites->count <= sites->points &&
           sites->points + sites->records.spare.count == sites->records.high);
    return true;
}

bool sites_add(Sites *sites, const Points *points, Selection selection) {
    Context *context = sites->context;
    size_t count = selection.count;
    size_t high = pool_high_after(&sites->records, count);
    List listed = {0};
    bool ok = (!selection.live || list_selection(context, &listed, selection)) &&
              RESERVE(sites->coords, high * points->dim) && RESERVE(sites->ids, high) &&
              RESERVE(sites->links, high) && RESERVE(sites->state, high) &&
              table_reserve(&context->team, &sites->by_place, place_keys(sites),
                            sites_selection(sites), count, high) &&
              pool_take(&context->team, &sites->records, count, &sites->batch) &&
              run_batch(sites, points, selection.live ? listed.items : selection.list, count, true);
    list_free(&listed);
    return ok;
}

bool sites_drop(Sites *sites, const Points *points, const uint32_t *items, size_t count) {
    return run_batch(sites, points, items, count, false);
}

void sites_free(Sites *sites) {
    array_free(sites->coords);
    array_free(sites->ids);
    array_free(sites->links);
    array_free(sites->state);
    array_free(sites->homes);
    table_free(&sites->by_place);
    heap_free(&sites->duplicates);
    List *lists[] = {&sites->records.spare, &sites->left,    &sites->joined, &sites->batch,
                     &sites->repeats,       &sites->grouped, &sites->touched};
    for (size_t i = 0; i < LENGTH(lists); i++)
        list_free(lists[i]);
    *sites = (Sites){.context = sites->context, .distinct = sites->distinct};
}

const char *sites_check(const Sites *sites) {
    size_t count = 0;
    for (uint32_t site = 0; site < sites->records.high; site++) {
        const Match *entry = heap_entry(&sites->duplicates, site);
        Pair duplicates = sites->state[site] ? least_duplicates(sites, site) : NO_PAIR;
        if (!pair_equal(duplicates, entry ? entry->pair : NO_PAIR))
            return "the heap of duplicates does not hold a site's least pair";
        if (!sites->state[site])
            continue;
        if (pair_exists(duplicates) && duplicates.a >= duplicates.b)
            return "a site is not named by the least id of its points";
        uint32_t found;
        table_find(&sites->by_place, place_keys(sites), sites->coords, &site, 1, &found);
        if (found != site)
            return "a site cannot be found by its coordinates";
        count++;
    }
    if (count != sites->count || sites->points + sites->records.spare.count != sites->records.high)
        return "the sites do not add up";
    return heap_check(&sites->duplicates);
}
