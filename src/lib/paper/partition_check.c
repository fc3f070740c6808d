/* The definition of a sparse partition, tested with nearest neighbours from a tree of its own. */
#include "paper/partition.h"

static const char *check_site(const Partition *partition, size_t index, const Match *nearest) {
    const Space *space = &partition->sites.context->space;
    const Level *level = &partition->levels[index];
    size_t depth = partition->depth[nearest->item];
    double distance = space_distance(space, nearest->pair.key);
    double pivot_distance = space_distance(space, level->pivot.pair.key);
    if (depth <= index || depth > partition->level_count || !partition->sites.state[nearest->item])
        return "a level holds a site that does not belong there";
    if (nearest->item == level->pivot.item && distance != pivot_distance)
        return "d_i is not the distance from the pivot to its nearest neighbour";
    if (depth == index + 1 && distance <= pivot_distance / (6 * (double)space->dim))
        return "a site with another within d_i / 6k is sparse";
    if (depth > index + 1 && distance > pivot_distance / 3 * (1 + 1e-12))
        return "a site with no other within d_i / 3 is not sparse";
    return NULL;
}

/* The nearest neighbour of each of `sites` among them. */
static bool all_nearest(Context *context, const Points *points, List *sites, Match **nearest) {
    Tree tree = {0};
    bool ok = RESERVE(*nearest, sites->count) &&
              tree_insert(context, &tree, points, sites->items, sites->count);
    for (size_t i = 0; ok && i < sites->count; i++)
        (*nearest)[i] = (Match){NO_PAIR, sites->items[i], NO_ITEM};
    ok = ok && tree_improve(context, &tree, points, *nearest, sites->count);
    tree_free(&tree);
    return ok;
}

static const char *check_level(const Partition *partition, size_t index, const Match *nearest,
                               size_t count, size_t expected) {
    const Level *level = &partition->levels[index];
    const Space *space = &partition->sites.context->space;
    Points points = sites_points(&partition->sites);
    if (count != expected || count != level->index.count)
        return "S_(i+1) is not S_i without its sparse sites";
    if (partition->depth[level->pivot.item] != index + 1 ||
        partition->depth[level->pivot.partner] <= index ||
        !pair_equal(level->pivot.pair,
                    pair_at(space, &points, level->pivot.item, level->pivot.partner)))
        return "the pivot or its partner is not on its level";
    /* Rule 4c: what went down from the level above went with a neighbour. */
    double reach =
        index ? space_distance(space, partition->levels[index - 1].pivot.pair.key) / 3 : INFINITY;
    const char *problem = tree_check(&level->index.tree, &points);
    for (size_t i = 0; !problem && i < count; i++)
        problem = space_distance(space, nearest[i].pair.key) > reach * (1 + 1e-12)
                      ? "a site went down a level with no neighbour"
                      : check_site(partition, index, &nearest[i]);
    return problem;
}

bool partition_check(const Partition *partition, const char **problem) {
    Context *context = partition->sites.context;
    Points points = sites_points(&partition->sites);
    List sites = {0};
    Match *nearest = NULL;
    size_t expected = partition->sites.count < 2 ? 0 : partition->sites.count;
    bool ok = true;
    *problem = partition->sites.points == partition->store->count ? sites_check(&partition->sites)
                                                                  : "the sites lack some points";
    for (size_t index = 0; !*problem && index < partition->level_count; index++) {
        ok = neighbors_list(context, &partition->levels[index].index, &sites) &&
             all_nearest(context, &points, &sites, &nearest);
        if (!ok)
            break;
        *problem = check_level(partition, index, nearest, sites.count, expected);
        expected = 0;
        for (size_t i = 0; i < sites.count; i++)
            expected += partition->depth[sites.items[i]] > index + 1;
    }
    if (ok && !*problem && expected)
        *problem = "sites are left over after the last level";
    list_free(&sites);
    array_free(nearest);
    return ok;
}
