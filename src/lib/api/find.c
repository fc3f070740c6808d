#include "api/common.h"

#include "index/brute.h"
#include "paper/paper.h"
#include "tuned/search.h"

#include <inttypes.h>

typedef struct Admission {
    const Space *space;
    const double *from;
    const uint64_t *ids;
    double *to;
    uint64_t first_bad;
    bool unsorted;
} Admission;

static void admit_range(void *job, size_t begin, size_t end) {
    Admission *admission = job;
    size_t dim = admission->space->dim;
    size_t good = space_admit(admission->space, admission->from + begin * dim, end - begin,
                              admission->to ? admission->to + begin * dim : NULL);
    if (good < end - begin)
        atomic_lower(&admission->first_bad, begin + good);
    bool unsorted = false;
    for (size_t i = max_size(begin, 1); admission->ids && i < end; i++)
        unsorted |= admission->ids[i] <= admission->ids[i - 1];
    if (unsorted)
        ATOMIC_STORE(&admission->unsorted, true);
}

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
    if (count && !points)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "points must not be NULL");
    if (count > NEARPAIR_MAX_POINTS)
        return report(error, NEARPAIR_LIMIT_EXCEEDED,
                      "there are %" PRIu64 " points; the limit is %" PRIu64, count,
                      NEARPAIR_MAX_POINTS);
    /* Open axes need no copy: the algorithms take -0 as it is. */
    Admission admission = {&context.space, points, ids, NULL, UINT64_MAX, false};
    if (context.space.periodic && !RESERVE(admission.to, count * dim))
        return report_no_memory(error);
    parallel_for(&context.team, count, GRAIN_CHEAP, admit_range, &admission);
    BatchStatus checked = {REFUSAL_NONE, 0};
    if (admission.first_bad != UINT64_MAX)
        checked = (BatchStatus){REFUSAL_COORDINATE, admission.first_bad};
    else if (admission.unsorted)
        checked = find_repeated_id(context.team, ids, count);
    Collector collector = {0};
    if (!checked.refusal && wanted && count > 1) {
        Points view = {admission.to ? admission.to : points, dim, ids, 0};
        if (collector_open(&collector, pairs_to_collect(wanted, count), INFINITY) &&
            run_algorithm(&context, &options, &view, count, &collector) &&
            !is_cancelled(&context.monitor))
            *found = copy_pairs(&context.space, &collector, pairs);
        else
            checked.refusal = REFUSAL_MEMORY;
    }
    collector_free(&collector);
    array_free(admission.to);
    if (checked.refusal == REFUSAL_MEMORY)
        return report_unfinished(&context, error);
    return checked.refusal ? report_refusal(error, checked, ids, points, dim) : NEARPAIR_OK;
}
