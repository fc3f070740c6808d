/* The paper's simplified structure (section 6): the sparse partition with no stored S', and one
 * heap of nearest neighbours for S_j, a few levels from the last.
 *
 * The heap keeps only distances within a limit. In many dimensions S_j is the whole set, and a
 * full nearest-neighbour search for each site would be most of the work. */
#include "paper/paper.h"
#include "paper/partition.h"
#include "tuned/last_level.h"
#include "tuned/pair_budget.h"
#include "tuned/search.h"

typedef struct Simplified {
    Context *context;
    Partition partition;
    LastLevel nearest; /* H*, over S_j */
    size_t level;      /* j */
    size_t raised;     /* levels by which j is raised so that S_j has many pairs, not just one */
    size_t planned;    /* the size of S_j at which the limit is guessed again */
    bool outdated;     /* the heap has to be built anew */
    PairBudget budget;
    List changed;
} Simplified;

/* j = L - ceil(log3(2 k^(1/t))), and at least the first level. */
static size_t heap_level(const Simplified *engine) {
    const Space *space = &engine->context->space;
    double diagonal = 2 * pow((double)space->dim, 1 / space->power);
    size_t above = 1 + (size_t)ceil(log(diagonal) / log(3) + 1e-9) + engine->raised;
    return engine->partition.level_count - min_size(above, engine->partition.level_count);
}

static bool belongs(const Simplified *engine, uint32_t site) {
    return engine->partition.depth[site] > engine->level;
}

/* The flag makes a site that is listed twice count once. */
static bool is_out_of_step(void *job, uint32_t site) {
    Simplified *engine = job;
    return belongs(engine, site) != last_level_holds(&engine->nearest, site) &&
           ATOMIC_SWAP(&engine->partition.flags[site], 2) != 2;
}

static bool clear_flag(void *job, uint32_t site) {
    ((Simplified *)job)->partition.flags[site] = 0;
    return false;
}

/* Where the level's index is a tree alone, the heap needs none of its own. */
static void lend_tree(Simplified *engine) {
    bool lends = engine->partition.level_count && engine->context->space.dim >= TREE_FROM_DIM;
    engine->nearest.lent = lends ? &engine->partition.levels[engine->level].index.tree : NULL;
}

/* Updates the partition, and then the heap by the sites that entered or left S_j. */
static bool update(Simplified *engine, const List *sites, bool adding) {
    Partition *partition = &engine->partition;
    Team *team = &engine->context->team;
    bool was_empty = !partition->level_count;
    if (!(adding ? partition_insert : partition_remove)(partition, sites))
        return false;
    engine->outdated |= was_empty || !partition->level_count ||
                        partition->rebuilt_from < engine->level ||
                        heap_level(engine) != engine->level;
    if (engine->outdated || !sites->count)
        return true;
    lend_tree(engine);
    List *changed = &engine->changed;
    changed->count = 0;
    Points points = sites_points(&partition->sites);
    if (!list_filter(team, changed, sites->items, sites->count, is_out_of_step, engine) ||
        !list_filter(team, changed, partition->moved.items, partition->moved.count, is_out_of_step,
                     engine) ||
        !list_filter(team, &partition->moved, changed->items, changed->count, clear_flag, engine))
        return false;
    return adding ? last_level_insert(engine->context, &engine->nearest, &points,
                                      partition->sites.records.high, changed)
                  : last_level_remove(engine->context, &engine->nearest, &points, changed);
}

static bool apply(Simplified *engine, Selection slots, bool adding) {
    Sites *sites = &engine->partition.sites;
    engine->budget.updates += slots.count;
    return partition_stage(&engine->partition, slots, adding) &&
           update(engine, &sites->left, false) && update(engine, &sites->joined, true);
}

static bool insert(void *engine, Selection slots) {
    return apply(engine, slots, true);
}

static bool remove_slots(void *engine, Selection slots) {
    return apply(engine, slots, false);
}

/* Builds the heap if it is outdated, and narrows its limit if S_j has doubled. */
static bool prepare_heap(Simplified *engine) {
    Partition *partition = &engine->partition;
    if (!engine->outdated && tree_size(last_level_tree(&engine->nearest)) <= engine->planned)
        return true;
    if (engine->outdated) {
        last_level_free(&engine->nearest);
        engine->nearest.limit = INFINITY;
        engine->level = heap_level(engine);
        lend_tree(engine);
    }
    if (!partition->level_count)
        return true;
    Points points = sites_points(&partition->sites);
    List *sites = &engine->changed;
    double limit;
    if (!neighbors_list(engine->context, &partition->levels[engine->level].index, sites) ||
        !guess_limit(engine->context, &points, select_list(sites->items, sites->count),
                     pair_budget_size(&engine->budget, sites->count, points.dim), &limit))
        return false;
    engine->nearest.limit = min_real(engine->nearest.limit, limit);
    engine->planned = 2 * sites->count;
    bool ok = !engine->outdated || last_level_insert(engine->context, &engine->nearest, &points,
                                                     partition->sites.records.high, sites);
    engine->outdated = false;
    return ok;
}

static void widen(Simplified *engine) {
    pair_budget_raise(&engine->budget, tree_size(last_level_tree(&engine->nearest)),
                      engine->context->space.dim);
    engine->outdated = true;
}

static bool closest(void *job, Pair *pair) {
    Simplified *engine = job;
    Points points = sites_points(&engine->partition.sites);
    for (;; widen(engine)) {
        if (!prepare_heap(engine) ||
            !last_level_closest(engine->context, &engine->nearest, &points, pair))
            return false;
        if (pair_exists(*pair) || isinf(engine->nearest.limit))
            break;
    }
    *pair = sites_closest(&engine->partition.sites, *pair);
    return true;
}

/* S_j has every pair within the side of the level above; farther pairs need a larger S_j. */
static bool search_heap(void *job, Collector *collector) {
    Simplified *engine = job;
    Points points = sites_points(&engine->partition.sites);
    pair_budget_request(&engine->budget, collector->wanted);
    for (;;) {
        if (!prepare_heap(engine))
            return false;
        double whole = INFINITY;
        if (engine->level)
            whole = space_key_at(&engine->context->space,
                                 engine->partition.levels[engine->level - 1].side * (1 - 1e-9));
        collector_restart(collector, min_real(whole, engine->nearest.limit));
        if (!last_level_collect(engine->context, &engine->nearest, &points, collector))
            return false;
        if (collector_full(collector) || (isinf(whole) && isinf(engine->nearest.limit)))
            return true;
        if (engine->nearest.limit < whole) {
            widen(engine);
        } else {
            engine->raised++;
            engine->outdated = true;
        }
    }
}

static bool collect(void *job, Collector *collector) {
    return sites_collect(&((Simplified *)job)->partition.sites, search_heap, job, collector);
}

static bool check(void *job, const char **problem) {
    Simplified *engine = job;
    const Sites *sites = &engine->partition.sites;
    if (!partition_check(&engine->partition, problem))
        return false;
    for (uint32_t site = 0; !*problem && site < sites->records.high; site++)
        if ((sites->state[site] && belongs(engine, site)) !=
            last_level_holds(&engine->nearest, site))
            *problem = "the heap is not over S_j";
    Points points = sites_points(sites);
    if (!*problem)
        *problem = last_level_check(engine->context, &engine->nearest, &points);
    return true;
}

static Shape shape(const void *job) {
    return partition_shape(&((const Simplified *)job)->partition);
}

static void *create(const Store *store, bool distinct) {
    Simplified *engine = NULL;
    if (!RESERVE(engine, 1))
        return NULL;
    *engine = (Simplified){.context = store->context, .outdated = true};
    partition_open(&engine->partition, store, distinct);
    return engine;
}

static void destroy(void *job) {
    Simplified *engine = job;
    partition_free(&engine->partition);
    last_level_free(&engine->nearest);
    list_free(&engine->changed);
    array_free(engine);
}

const EngineKind simplified_engine = {create,  destroy, insert, remove_slots,
                                      closest, collect, check,  shape};
