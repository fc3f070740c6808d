#include "tuned/search.h"

#include "index/brute.h"
#include "index/sample.h"
#include "store/sites_search.h"
#include "tuned/filter.h"

enum { BRUTE_UP_TO = 400 };

static bool search_within(Context *context, const Points *points, size_t count, bool distinct,
                          Collector *collector) {
    Filter filter = {.limit = collector->threshold.key, .distinct = distinct};
    bool filtered;
    bool ok = filter_build(context, &filter, points, select_all(count), NULL, false, &filtered);
    grid_free(&filter.grid);
    ok = ok && run_on_sites(context, search_tree, points,
                            filtered ? select_list(filter.changed.items, filter.changed.count)
                                     : select_all(count),
                            distinct, collector);
    filter_free(&filter);
    return ok;
}

bool filter_and_search(Context *context, const Points *points, size_t count, bool distinct,
                       Collector *collector) {
    if (count <= BRUTE_UP_TO)
        return brute_force(context, points, count, distinct, collector);
    /* Nothing will be deleted, so fewer pairs do than an engine would keep. */
    double pairs = pairs_worth_keeping(count / 4, points->dim, collector->wanted);
    double limit;
    do {
        if (!guess_limit(context, points, select_all(count), pairs, &limit))
            return false;
        collector_restart(collector, limit);
        if (!search_within(context, points, count, distinct, collector))
            return false;
        pairs *= MORE_PAIRS;
    } while (!collector_full(collector) && isfinite(limit));
    return true;
}

bool guess_limit(Context *context, const Points *points, Selection selection, double pairs,
                 double *limit) {
    *limit = INFINITY;
    double size = limit_sample_size(selection.count, pairs);
    if (size == 0)
        return true;
    Sample sample;
    Collector least = {0};
    bool ok = sample_points(context, points, selection, size, &sample) &&
              collector_open(&least, SAMPLE_PAIRS, INFINITY) &&
              filter_and_search(context, &sample.points, sample.count, true, &least);
    if (ok && collector_full(&least)) {
        double share = (double)sample.count / (double)selection.count;
        *limit = key_at_rank(&context->space, least.matches, pairs * share * share);
    }
    collector_free(&least);
    sample_free(&sample);
    return ok;
}
