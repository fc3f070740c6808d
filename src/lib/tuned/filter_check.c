/* The filter's invariant, checked with a k-d tree and so without trusting the grid. */
#include "index/kdtree/tree_search.h"
#include "store/sites.h"
#include "tuned/filter.h"

static void note_close_site(Search *search, unsigned lane, uint32_t site, double key) {
    (void)site;
    (void)key;
    *(bool *)search->job = true;
    search->bounds[lane] = -1;
}

bool filter_check(Context *context, const Filter *filter, const Points *points, Selection all,
                  size_t expected_marks, const char **problem) {
    Sites sites = {.context = context, .distinct = true};
    Tree tree = {0};
    bool ok = sites_add(&sites, points, all);
    Points places = sites_points(&sites);
    ok = ok && tree_insert(context, &tree, &places, sites.joined.items, sites.joined.count);
    bool missed = false;
    Search search;
    search_open(&search, &tree, &context->space, &places, &missed);
    search.found = note_close_site;
    size_t marks = 0;
    for (uint32_t item = 0; ok && item < all.span; item++) {
        marks += item < filter->span && filter_marked(filter, item);
        if (selection_skips(&all, item) || filter_marked(filter, item))
            continue;
        uint32_t site;
        table_find(&sites.by_place, (Keys){sites.coords, points->dim}, points->coords, &item, 1,
                   &site);
        missed |=
            !filter->distinct && !context->space.labelled && sites.links[site].to[0] != NO_ITEM;
        search_add(&search, site, filter->limit);
    }
    search_flush(&search);
    if (ok && missed)
        *problem = "a point with another within the limit is not on the last level";
    else if (ok && marks != expected_marks)
        *problem = "the last level does not hold exactly the marked points";
    tree_free(&tree);
    sites_free(&sites);
    return ok;
}
