#include "store/sites_search.h"

#include "index/kdtree/tree_pairs.h"
#include "store/sites.h"

typedef struct SiteRun {
    Sites sites;
    SiteAlgorithm *algorithm;
} SiteRun;

static bool search_sites(void *job, Collector *collector) {
    SiteRun *run = job;
    Points points = sites_points(&run->sites);
    return run->sites.count < 2 ||
           run->algorithm(run->sites.context, &points, &run->sites.joined, collector);
}

bool run_on_sites(Context *context, SiteAlgorithm *algorithm, const Points *points,
                  Selection selection, bool distinct, Collector *collector) {
    SiteRun run = {{.context = context, .distinct = distinct}, algorithm};
    bool ok = sites_add(&run.sites, points, selection) &&
              sites_collect(&run.sites, search_sites, &run, collector);
    sites_free(&run.sites);
    return ok;
}

bool search_tree(Context *context, const Points *points, List *sites, Collector *collector) {
    Tree tree = {0};
    bool ok = tree_insert(context, &tree, points, sites->items, sites->count) &&
              tree_collect_all(context, &tree, points, sites->items, collector);
    collector_sort_in_parallel(&context->team, collector);
    tree_free(&tree);
    return ok;
}
