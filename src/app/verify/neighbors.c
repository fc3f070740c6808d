#include "verify/verify.h"

#include "base/array.h"
#include "base/random.h"
#include "base/union_find.h"
#include "geometry/collector.h"
#include "verify/metric_tree.h"

#include <inttypes.h>
#include <string.h>

typedef struct Check Check;

/* One point's search, with what its check makes of the points found. */
typedef struct Look {
    Check *check;
    size_t row;
    uint64_t count, digest;
    size_t best;
    bool differs;
} Look;

struct Check {
    MetricTree tree;
    double limit;
    bool (*agrees)(Look *look);
    size_t wanted;
    const uint64_t *ids;
    const double *reals;
    Collector least;
    uint32_t *links;

    uint64_t count, digest, first_bad;
};

static void check_range(void *job, size_t begin, size_t end) {
    Check *check = job;
    for (size_t row = begin; row < end; row++)
        if (!check->agrees(&(Look){.check = check, .row = row, .best = row}))
            atomic_lower(&check->first_bad, row);
}

/* Builds the tree and runs `agrees` for every point. `within` may be NaN, if `limit` is set. */
static bool run_check(Check *check, const Setup *setup, const Rows *rows, const Rows *against,
                      double within, Failure *failure) {
    bool ok = metric_tree_build(&check->tree, setup, rows, against, failure);
    check->limit = isnan(within) ? check->limit : space_limit(&check->tree.space, within);
    check->first_bad = UINT64_MAX;
    if (ok)
        parallel_for(&check->tree.team, rows->count, GRAIN_SEARCH, check_range, check);
    metric_tree_free(&check->tree);
    return ok && (check->first_bad == UINT64_MAX ||
                  FAIL_VERIFY(failure, "id %" PRIu64, id_in(rows, check->first_bad)));
}

static void search(Look *look, FoundPoint *found) {
    metric_tree_search(&look->check->tree, look->row, look->check->limit, found, look);
}

/* False for the second time that a pair of one set is met. */
static bool name_pair(const Look *look, size_t other, double key, nearpair_pair *pair) {
    const MetricTree *tree = &look->check->tree;
    *pair = (nearpair_pair){space_reported(&tree->space, key), id_in(&tree->rows[0], look->row),
                            id_in(&tree->rows[1], other), key};
    return tree->has_two || pair->a < pair->b;
}

uint64_t digest_pair(const nearpair_pair *pair) {
    uint64_t bits;
    memcpy(&bits, &pair->distance, sizeof bits);
    return mix_bits(mix_bits(mix_bits(bits) + pair->a) + pair->b);
}

static void add_pair(void *job, size_t other, double key) {
    Look *look = job;
    nearpair_pair pair;
    if (!name_pair(look, other, key, &pair))
        return;
    look->count++;
    look->digest += digest_pair(&pair);
    if (look->check->wanted)
        collector_add(&look->check->least, (Match){{key, pair.a, pair.b}, 0, 0});
}

static bool add_pairs(Look *look) {
    search(look, add_pair);
    ATOMIC_ADD(&look->check->count, look->count);
    ATOMIC_ADD(&look->check->digest, look->digest);
    return true;
}

bool verify_pairs(const Setup *setup, const Rows *rows, const Rows *against, double within,
                  uint64_t count, const uint64_t *digest, Failure *failure) {
    Check check = {.agrees = add_pairs};
    return run_check(&check, setup, rows, against, within, failure) &&
           ((check.count == count && (!digest || *digest == check.digest)) ||
            FAIL_VERIFY(failure,
                        "the %" PRIu64 " pairs: another method finds %" PRIu64 ", or other ones",
                        count, check.count));
}

/* For the spaces that the paper's algorithms do not take. */
static bool search_by_tree(const Setup *setup, const Rows *rows, const Rows *against,
                           const nearpair_pair *pairs, uint64_t found, nearpair_pair **expected,
                           uint64_t *count, Failure *failure) {
    Check check = {.limit = found == setup->top ? pairs[found - 1].key : INFINITY,
                   .agrees = add_pairs,
                   .wanted = min_size(found + 1, setup->top)};
    bool ok = ((collector_open(&check.least, check.wanted, INFINITY) &&
                RESERVE(*expected, check.wanted)) ||
               FAIL_MEMORY(failure)) &&
              run_check(&check, setup, rows, against, NAN, failure);
    if (ok)
        collector_sort(&check.least);
    for (; ok && *count < check.least.count; ++*count) {
        Pair pair = check.least.matches[*count].pair;
        (*expected)[*count] =
            (nearpair_pair){space_reported(&check.tree.space, pair.key), pair.a, pair.b, pair.key};
    }
    collector_free(&check.least);
    return ok;
}

bool verify_closest(const Setup *setup, int used, const Rows *rows, const Rows *against,
                    const nearpair_pair *pairs, uint64_t found, const char *what,
                    Failure *failure) {
    /* On few points, `auto` is itself brute force. */
    bool used_brute = used == NEARPAIR_ALGORITHM_BRUTE || used == NEARPAIR_ALGORITHM_AUTO;
    int reference = rows->count <= 5000 && !used_brute          ? NEARPAIR_ALGORITHM_BRUTE
                    : used != NEARPAIR_ALGORITHM_DIVIDE_CONQUER ? NEARPAIR_ALGORITHM_DIVIDE_CONQUER
                                                                : NEARPAIR_ALGORITHM_AUTO;
    nearpair_pair *expected = NULL;
    uint64_t count = 0;
    bool ok = against || setup->box.is_skewed || setup->options.labelled
                  ? search_by_tree(setup, rows, against, pairs, found, &expected, &count, failure)
                  : search_rows(setup, reference, rows, what, &expected, &count, failure);
    size_t same = 0;
    while (same < min_size(count, found) && pairs[same].key == expected[same].key &&
           pairs[same].distance == expected[same].distance && pairs[same].a == expected[same].a &&
           pairs[same].b == expected[same].b)
        same++;
    array_free(expected);
    return ok && (same == max_size(count, found) ||
                  FAIL_VERIFY(failure, "%s: pair %zu differs from that of another algorithm", what,
                              same));
}

/* Each point found must be in the list, or else come after a full one. Distances that are reported
 * as equal may have different keys, so their order is not judged. */
static void look_up_neighbor(void *job, size_t other, double key) {
    Look *look = job;
    const Check *check = look->check;
    const uint64_t *ids = check->ids + look->row * check->wanted;
    const double *distances = check->reals + look->row * check->wanted;
    nearpair_pair pair;
    (void)name_pair(look, other, key, &pair);
    size_t at = 0;
    while (at < check->wanted && (ids[at] != pair.b || isnan(distances[at])))
        at++;
    look->count += at < check->wanted;
    look->differs |= at < check->wanted ? distances[at] != pair.distance ||
                                              (at && distances[at - 1] > pair.distance)
                                        : !(pair.distance >= distances[at - 1]);
}

static bool has_its_nearest(Look *look) {
    const Check *check = look->check;
    const double *distances = check->reals + look->row * check->wanted;
    size_t listed = 0;
    while (listed < check->wanted && !isnan(distances[listed]))
        listed++;
    double limit =
        listed < check->wanted
            ? check->limit
            : min_real(check->limit, space_limit(&check->tree.space, distances[listed - 1]));
    metric_tree_search(&check->tree, look->row, limit, look_up_neighbor, look);
    return !look->differs && look->count == listed;
}

bool verify_nearest(const Setup *setup, const Rows *rows, const Rows *against, double within,
                    const uint64_t *nearest, const double *distances, Failure *failure) {
    Check check = {
        .agrees = has_its_nearest, .wanted = setup->top, .ids = nearest, .reals = distances};
    return run_check(&check, setup, rows, against, within, failure);
}

static void take_earlier_kept(void *job, size_t other, double key) {
    (void)key;
    Look *look = job;
    const Check *check = look->check;
    const double *priorities = check->reals;
    bool is_earlier = priorities && priorities[other] != priorities[look->best]
                          ? priorities[other] > priorities[look->best]
                          : other < look->best;
    if (is_earlier && check->ids[other] == id_in(check->tree.rows, other))
        look->best = other;
}

/* Only the right answer meets this at every point. */
static bool has_its_keeper(Look *look) {
    search(look, take_earlier_kept);
    return look->check->ids[look->row] == id_in(look->check->tree.rows, look->best);
}

bool verify_thin(const Setup *setup, const Rows *rows, const double *priorities, double within,
                 const uint64_t *kept_by, Failure *failure) {
    Check check = {.agrees = has_its_keeper, .ids = kept_by, .reals = priorities};
    return run_check(&check, setup, rows, NULL, within, failure);
}

static void join_friend(void *job, size_t other, double key) {
    (void)key;
    const Look *look = job;
    (void)join_sets(look->check->links, (uint32_t)look->row, (uint32_t)other);
}

static bool join_friends(Look *look) {
    search(look, join_friend);
    return true;
}

bool verify_groups(const Setup *setup, const Rows *rows, double within, uint64_t least_size,
                   const uint64_t *groups, Failure *failure) {
    Check check = {.agrees = join_friends};
    struct {
        uint64_t size, name;
    } *found = NULL;
    bool ok = ((RESERVE(check.links, rows->count) && RESERVE(found, rows->count)) ||
               FAIL_MEMORY(failure)) &&
              run_check(&check, setup, rows, NULL, within, failure);
    for (uint32_t row = 0; ok && row < rows->count; row++) {
        uint32_t root = root_of(check.links, row);
        found[root].name =
            found[root].size++ ? min_size(found[root].name, id_in(rows, row)) : id_in(rows, row);
    }
    for (uint32_t row = 0; ok && row < rows->count; row++) {
        uint32_t root = root_of(check.links, row);
        ok = groups[row] == (found[root].size < least_size ? NEARPAIR_NO_ID : found[root].name) ||
             FAIL_VERIFY(failure, "the group of id %" PRIu64, id_in(rows, row));
    }
    array_free(check.links);
    array_free(found);
    return ok;
}
