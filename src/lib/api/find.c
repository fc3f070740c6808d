#include "api/fixed_set.h"

#include "index/brute.h"
#include "paper/paper.h"
#include "query/pairs.h"
#include "tuned/search.h"

static bool run_algorithm(Context *context, const nearpair_options *options, const Points *points,
                          size_t count, Collector *collector) {
    static SiteAlgorithm *const on_sites[] = {[NEARPAIR_ALGORITHM_DIVIDE_CONQUER] =
                                                  divide_and_conquer,
                                              [NEARPAIR_ALGORITHM_RABIN] = rabin,
                                              [NEARPAIR_ALGORITHM_SIEVE] = sieve,
                                              [NEARPAIR_ALGORITHM_INCREMENTAL] = incremental};
    bool distinct = options->distinct;
    if (options->algorithm == NEARPAIR_ALGORITHM_AUTO)
        return filter_and_search(context, points, count, distinct, collector);
    if (options->algorithm == NEARPAIR_ALGORITHM_BRUTE)
        return brute_force(context, points, count, distinct, collector);
    return run_on_sites(context, on_sites[options->algorithm], points, select_all(count), distinct,
                        collector);
}

nearpair_status nearpair_find(uint64_t dim, uint64_t count, const uint64_t *ids,
                              const double *points, const nearpair_options *given, uint64_t wanted,
                              nearpair_pair *pairs, uint64_t *found, nearpair_error *error) {
    nearpair_options options;
    Context context;
    nearpair_status status = check_pair_request(wanted, pairs, found, error);
    if (status || (status = read_options(dim, given, &options, &context, error)))
        return status;
    status = refuse_radii(&options, error);
    if (status)
        return status;
    bool by_paper = options.algorithm != NEARPAIR_ALGORITHM_AUTO &&
                    options.algorithm != NEARPAIR_ALGORITHM_BRUTE;
    if (by_paper && (status = check_paper_space(&context.space, error)))
        return status;
    FixedSet set;
    context.team = team_for(context.team,
                            options.algorithm ? SIZE_MAX : (count + wanted) * dim * (1 + dim / 4));
    Collector collector = {0};
    status = fixed_set_open(&context, &set, &(nearpair_points){dim, count, ids, points}, error);
    if (!status && wanted && count > 1) {
        if (collector_open(&collector, pairs_to_collect(wanted, count), INFINITY) &&
            run_algorithm(&context, &options, &set.points, count, &collector) &&
            !is_cancelled(&context.monitor))
            *found = copy_pairs(&context.space, &collector, pairs);
        else
            status = report_unfinished(&context, error);
    }
    collector_free(&collector);
    fixed_set_free(&set);
    return status;
}

nearpair_status nearpair_find_against(const nearpair_points *set, const nearpair_points *against,
                                      const nearpair_options *options, uint64_t wanted,
                                      nearpair_pair *pairs, uint64_t *found,
                                      nearpair_error *error) {
    if (set && !against)
        return nearpair_find(set->dim, set->count, set->ids, set->points, options, wanted, pairs,
                             found, error);
    nearpair_status status = check_pair_request(wanted, pairs, found, error);
    if (status)
        return status;
    Query query;
    Collector collector = {0};
    if (!(status = query_open(&query, set, against, options, INFINITY, error)) &&
        query.options.algorithm != NEARPAIR_ALGORITHM_AUTO)
        status = report(error, NEARPAIR_INVALID_ARGUMENT, "only the algorithm auto takes two sets");
    query_spare_team(&query, 1);
    wanted = status ? 0 : min_size(wanted, set->count * against->count);
    bool ok = !wanted || (collector_open(&collector, wanted, INFINITY) && query_index(&query) &&
                          least_pairs_across(&query.context, &query.first.index,
                                             &query.second.index, &collector));
    for (; ok && *found < collector.count; ++*found) {
        Pair pair = collector.matches[*found].pair;
        pairs[*found] =
            public_pair(&query.context.space, (Pair){pair.key, id_of(&query.first, pair.a),
                                                     id_of(&query.second, pair.b)});
    }
    collector_free(&collector);
    return query_close(&query, status, ok, error);
}

nearpair_status nearpair_check_ids(uint64_t count, const uint64_t *ids,
                                   const nearpair_options *given, nearpair_error *error) {
    if (count > NEARPAIR_MAX_POINTS || (count && !ids))
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "ids must not be NULL, or more than a set holds");
    nearpair_options options = nearpair_default_options();
    options.threads = given ? given->threads : 0;
    Context context;
    nearpair_status status = read_options(1, &options, &(nearpair_options){0}, &context, error);
    if (status || !count)
        return status;
    BatchStatus checked = find_repeated_id(team_for(context.team, count), ids, count);
    return checked.refusal ? report_refusal(error, checked, ids, NULL, &context.space)
                           : NEARPAIR_OK;
}
