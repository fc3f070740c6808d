#include "paper/partition.h"

/* One batch on its way through the levels. */
typedef struct Update {
    Partition *partition;
    Context *context;
    Points points;
    size_t level;
    bool (*step)(struct Update *update); /* NULL when done */
    List batch;                          /* Q_i */
    List down;                           /* down_i; when building, all of S_i */
    List scratch, next;
    LevelChange changes[2]; /* the one being made, and the one being observed */
    bool observable[2];
    bool ok[2];
} Update;

static Team *team_of(const Update *update) {
    return &update->context->team;
}

static bool extend(Update *update, List *list, const List *more) {
    return list_extend(team_of(update), list, more->items, more->count);
}

static bool filter(Update *update, List *list, const List *from, ItemTest *keep) {
    return list_filter(team_of(update), list, from->items, from->count, keep, update);
}

static void swap_lists(List *one, List *other) {
    List held = *one;
    *one = *other;
    *other = held;
}

static void drop_levels(Partition *partition, size_t from) {
    while (partition->level_count > from)
        neighbors_free(&partition->levels[--partition->level_count].index);
}

static LevelChange *begin_change(Update *update, size_t level, bool fresh) {
    LevelChange *change = &update->changes[0];
    change->level = level;
    change->fresh = fresh;
    change->lost.count = change->gained.count = 0;
    update->observable[0] = true;
    return change;
}

static bool has_neighbor(void *job, uint32_t site) {
    return ((Update *)job)->partition->flags[site];
}

static bool keep_if_sparse(void *job, uint32_t site) {
    Update *update = job;
    if (has_neighbor(job, site))
        return false;
    update->partition->depth[site] = (uint16_t)(update->level + 1);
    return true;
}

/* Keeps the sparse ones of `sites` on this level, and appends the others to `onward`. */
static bool sift(Update *update, const List *sites, LevelChange *change, List *onward) {
    return filter(update, &change->gained, sites, keep_if_sparse) &&
           filter(update, onward, sites, has_neighbor);
}

/* Algorithm 1, one level of it. If the level exists, its index holds `down` already. */
static bool build_step(Update *update) {
    Partition *partition = update->partition;
    size_t index = update->level;
    partition->rebuilt_from = min_size(partition->rebuilt_from, index);
    LevelChange *change = begin_change(update, index, true);
    if (update->down.count < 2) {
        drop_levels(partition, index);
        if (update->down.count)
            partition->depth[update->down.items[0]] = 0;
        change->pivot.pair = NO_PAIR;
        update->step = NULL;
        return true;
    }
    bool held = index < partition->level_count;
    drop_levels(partition, index + 1);
    if (!RESERVE(partition->levels, index + 1))
        return false;
    partition->level_count = index + 1;
    Level *level = &partition->levels[index];
    update->next.count = 0;
    if (!level_build(update->context, level, &update->points, &update->down, held) ||
        !level_find_non_sparse(update->context, level, &update->points, &update->down,
                               partition->flags) ||
        !sift(update, &update->down, change, &update->next))
        return false;
    ASSERT(partition->depth[level->pivot.item] == index + 1); /* the pivot is sparse */
    change->pivot = level->pivot;
    swap_lists(&update->down, &update->next);
    update->level++;
    update->step = update->down.count ? build_step : NULL;
    return true;
}

static bool rebuild_step(Update *update) {
    return neighbors_list(update->context, &update->partition->levels[update->level].index,
                          &update->down) &&
           build_step(update);
}

/* Takes a site that is sparse on this level down. */
static bool claim_sparse(void *job, uint32_t site) {
    Update *update = job;
    uint16_t sparse_here = (uint16_t)(update->level + 1);
    uint16_t *depth = &update->partition->depth[site];
    return ATOMIC_LOAD(depth) == sparse_here &&
           ATOMIC_PUBLISH(depth, &sparse_here, (uint16_t)(update->level + 2));
}

/* The pivot stays uniform if a newcomer replaces it in proportion to their number. */
static bool pivot_changes(Update *update, const Level *level, const List *arrivals, bool *changes) {
    *changes = random_below(&update->context->random, level->index.count + arrivals->count) <
               arrivals->count;
    Match least;
    if (*changes ||
        !least_pair_with(update->context, &update->points, level->pivot.item, arrivals, &least))
        return *changes;
    *changes = least.pair.key < level->pivot.pair.key;
    return true;
}

static bool sift_in_place(Update *update, List *sites, LevelChange *change) {
    update->next.count = 0;
    bool ok = sift(update, sites, change, &update->next);
    swap_lists(sites, &update->next);
    return ok;
}

/* Lists the sites that were sparse here until the non-sparse arrivals came. Those step out of the
 * index meanwhile, or they could hide such a site inside a tight group. */
static bool displace_sparse(Update *update, Level *level, List *displaced) {
    Context *context = update->context;
    List *non_sparse = &update->scratch;
    non_sparse->count = 0;
    return extend(update, non_sparse, &update->batch) &&
           extend(update, non_sparse, &update->down) &&
           neighbors_remove(context, &level->index, &update->points, non_sparse) &&
           level_find_sparse(context, level, &update->points, non_sparse, claim_sparse, update,
                             displaced) &&
           neighbors_insert(context, &level->index, &update->points, non_sparse);
}

/* GridInsert of Algorithm 2. */
static bool insert_step(Update *update) {
    Partition *partition = update->partition;
    Context *context = update->context;
    if (update->level == partition->level_count)
        return extend(update, &update->down, &update->batch) && build_step(update);
    Level *level = &partition->levels[update->level];
    List *arrivals = &update->scratch;
    arrivals->count = 0;
    bool rebuilds;
    if (!extend(update, arrivals, &update->batch) || !extend(update, arrivals, &update->down) ||
        !pivot_changes(update, level, arrivals, &rebuilds))
        return false;
    if (!neighbors_insert(context, &level->index, &update->points, arrivals))
        return false;
    if (rebuilds)
        return rebuild_step(update);
    if (!level_find_non_sparse(context, level, &update->points, arrivals, partition->flags))
        return false;
    LevelChange *change = begin_change(update, update->level, false);
    change->pivot = level->pivot;
    if (!sift_in_place(update, &update->batch, change) ||
        !sift_in_place(update, &update->down, change) ||
        !displace_sparse(update, level, &change->lost) ||
        !extend(update, &update->down, &change->lost) ||
        !extend(update, &partition->moved, &change->lost))
        return false;
    context->moved_points += change->lost.count;
    update->level++;
    update->step = update->batch.count || update->down.count ? insert_step : NULL;
    return true;
}

static bool reaches_level(void *job, uint32_t site) {
    Update *update = job;
    return update->partition->depth[site] > update->level;
}

static bool is_sparse_here(void *job, uint32_t site) {
    Update *update = job;
    return update->partition->depth[site] == update->level + 1;
}

static bool is_sparse_below(void *job, uint32_t site) {
    Update *update = job;
    return update->partition->depth[site] == update->level + 2;
}

/* A site that can rise to this level is by now sparse on the next. Claiming it hides its depth. */
static bool claim_promoted(void *job, uint32_t site) {
    Update *update = job;
    uint16_t sparse_below = (uint16_t)(update->level + 2);
    uint16_t *depth = &update->partition->depth[site];
    return ATOMIC_LOAD(depth) == sparse_below && ATOMIC_PUBLISH(depth, &sparse_below, 0);
}

static bool rise_if_sparse(void *job, uint32_t site) {
    Update *update = job;
    update->partition->depth[site] = (uint16_t)(update->level + 2);
    return keep_if_sparse(job, site);
}

/* Sites that rose to the level below and now rise further cancel out of its change. */
static bool was_sparse_before(void *job, uint32_t site) {
    return !has_neighbor(job, site);
}

static bool set_flag(void *job, uint32_t site) {
    ((Update *)job)->partition->flags[site] = true;
    return false;
}

/* Finishes S' of the level below: `down` had risen to it, and `promoted` now leave it. */
static bool close_level_below(Update *update, List *promoted) {
    Partition *partition = update->partition;
    Level *below = &partition->levels[update->level + 1];
    LevelChange *change = begin_change(update, update->level + 1, false);
    change->pivot = below->pivot;
    update->level++;
    bool ok = filter(update, &change->lost, &update->batch, is_sparse_here);
    update->level--;
    return ok && filter(update, &change->gained, &update->down, is_sparse_below) &&
           filter(update, &change->lost, &update->down, set_flag) &&
           filter(update, &change->lost, promoted, was_sparse_before) &&
           neighbors_remove(update->context, &below->index, &update->points, promoted);
}

static bool clear_depth(void *job, uint32_t site) {
    ((Update *)job)->partition->depth[site] = 0;
    return false;
}

/* The delayed rebuild: once, from the first level that lost its pivot or the pivot's partner. */
static bool finish_removal_step(Update *update) {
    Partition *partition = update->partition;
    LevelChange *change = begin_change(update, 0, false);
    change->pivot = partition->levels[0].pivot;
    if (!filter(update, &change->lost, &update->batch, is_sparse_here) ||
        !extend(update, &change->gained, &update->down) ||
        !filter(update, &update->next, &update->batch, clear_depth))
        return false;
    update->step = NULL;
    for (; update->level < partition->level_count; update->level++) {
        const Level *level = &partition->levels[update->level];
        if (!reaches_level(update, level->pivot.item) ||
            !reaches_level(update, level->pivot.partner)) {
            update->step = rebuild_step;
            update->observable[0] = update->level > 0;
            break;
        }
    }
    return true;
}

/* GridDelete of Algorithm 3. Sites that rise out of level i + 1 are neighbours of the deleted ones
 * in grid i, so that is where they are sought. `down` holds up_(i+1) and gets up_i. */
static bool remove_step(Update *update) {
    Partition *partition = update->partition;
    Context *context = update->context;
    Level *level = &partition->levels[update->level];
    List *here = &update->scratch;
    List *candidates = &update->next;
    here->count = candidates->count = 0;
    if (!filter(update, here, &update->batch, reaches_level) ||
        !neighbors_remove(context, &level->index, &update->points, here))
        return false;
    if (update->level + 1 < partition->level_count) {
        if (!level_find_sparse(context, level, &update->points, here, claim_promoted, update,
                               candidates) ||
            !level_find_non_sparse(context, level, &update->points, candidates, partition->flags))
            return false;
        List *promoted = here;
        promoted->count = 0;
        if (!filter(update, promoted, candidates, rise_if_sparse) ||
            !close_level_below(update, promoted) || !extend(update, &partition->moved, promoted))
            return false;
        context->moved_points += promoted->count;
        swap_lists(&update->down, promoted);
    }
    if (update->level)
        update->level--;
    else
        update->step = finish_removal_step;
    return true;
}

static void stage_range(void *job, size_t begin, size_t end) {
    Update *update = job;
    if (begin == 0 && update->step)
        update->ok[0] = update->step(update);
    if (end == 2 && update->observable[1])
        update->ok[1] =
            update->partition->observer(update->partition->observer_job, &update->changes[1]);
}

/* The pipeline: each grid step runs beside the observer's work on the step before. */
static bool run(Update *update, const List *sites) {
    Partition *partition = update->partition;
    update->ok[0] = extend(update, &update->batch, sites);
    update->ok[1] = true;
    while (update->ok[0] && update->ok[1] && (update->step || update->observable[1])) {
        const LevelChange *observed = &update->changes[1];
        bool overlap = update->step && update->observable[1] &&
                       observed->lost.count + observed->gained.count >= GRAIN_SEARCH;
        parallel_both(team_of(update), overlap, stage_range, update);
        LevelChange done = update->changes[1];
        update->changes[1] = update->changes[0];
        update->changes[0] = done;
        update->observable[1] = update->observable[0] && partition->observer;
        update->observable[0] = false;
    }
    List *lists[] = {&update->batch,           &update->down,
                     &update->scratch,         &update->next,
                     &update->changes[0].lost, &update->changes[0].gained,
                     &update->changes[1].lost, &update->changes[1].gained};
    for (size_t i = 0; i < LENGTH(lists); i++)
        list_free(lists[i]);
    return update->ok[0] && update->ok[1];
}

static Update begin_update(Partition *partition) {
    partition->moved.count = 0;
    partition->rebuilt_from = SIZE_MAX;
    return (Update){.partition = partition,
                    .context = partition->sites.context,
                    .points = sites_points(&partition->sites)};
}

bool partition_insert(Partition *partition, const List *sites) {
    Update update = begin_update(partition);
    if (!sites->count)
        return true;
    if (partition->level_count) {
        update.step = insert_step;
        return run(&update, sites);
    }
    update.step = build_step; /* of all sites, for there may be a lone one */
    return list_selection(update.context, &update.down, sites_selection(&partition->sites)) &&
           run(&update, &(List){0});
}

bool partition_remove(Partition *partition, const List *sites) {
    Update update = begin_update(partition);
    if (!sites->count || !partition->level_count)
        return true;
    update.step = remove_step;
    update.level = partition->level_count - 1;
    return run(&update, sites);
}

bool partition_stage(Partition *partition, Selection slots, bool adding) {
    Sites *sites = &partition->sites;
    Points points = store_points(partition->store);
    return (adding ? sites_add(sites, &points, slots)
                   : sites_drop(sites, &points, slots.list, slots.count)) &&
           RESERVE(partition->depth, sites->records.high) &&
           RESERVE(partition->flags, sites->records.high);
}

void partition_open(Partition *partition, const Store *store, bool distinct) {
    *partition =
        (Partition){.store = store, .sites = {.context = store->context, .distinct = distinct}};
}

void partition_free(Partition *partition) {
    drop_levels(partition, 0);
    array_free(partition->levels);
    array_free(partition->depth);
    array_free(partition->flags);
    list_free(&partition->moved);
    sites_free(&partition->sites);
}

Shape partition_shape(const Partition *partition) {
    Shape shape = {partition->level_count, 0};
    for (size_t i = 0; i < partition->level_count; i++)
        shape.level_points += partition->levels[i].index.count;
    return shape;
}
