/* Neighbour lists, bins, radii, DBSCAN and mutual reachability against brute force, in every space.
 */
#include "geometry/hit_kernel.h"
#include "support/questions.h"
#include "support/spaces.h"
#include "support/suite.h"

#include "base/union_find.h"

#include <stdlib.h>

enum { COUNT = 260 };

static Random start_case(Case *drawn, int number) {
    Random random = random_stream(26, (uint64_t)number);
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", number % 4 ? "9" : "0", 1), 0);
    case_draw(drawn, (unsigned)number % SPACE_KINDS, COUNT, &random);
    return random;
}

static double distance_of(const Case *drawn, size_t row, size_t other, size_t other_row) {
    double key = other || row != other_row ? case_key(drawn, row, other, other_row) : NAN;
    return isnan(key) ? key : space_reported(&drawn->space, key);
}

START_TEST(rows_with_and_without_radii) {
    Case drawn;
    Random random = start_case(&drawn, _i);
    size_t other = random_below(&random, 2);
    const nearpair_points *against = other ? &drawn.sets[1] : NULL;
    double within = min_real(case_within(&drawn, &random), 1e140);
    double radii[2][COUNT] = {{0}};
    for (size_t i = 0; _i % 2 && i < 2 * (size_t)COUNT; i++)
        radii[i % 2][i / 2] = within * (double)random_below(&random, i % 97 ? 2 : 20) / 2;
    within *= _i % 2 ? (double)random_below(&random, 2) / 2 : 1;
    drawn.options.radii = _i % 2 ? radii[0] : NULL;
    drawn.options.against_radii = _i % 2 && other ? radii[1] : NULL;
    static uint32_t rows[COUNT * COUNT];
    uint64_t offsets[2][COUNT + 1], groups[COUNT], counted;
    static uint64_t ends[2][COUNT * COUNT];
    nearpair_list compact = {
        .capacity = LENGTH(rows), .offsets = offsets[0], .rows = rows, .a = ends[0], .b = ends[1]};
    nearpair_list full = growing_list();
    nearpair_list pairs = growing_list();
    full.offsets = offsets[1];
    ck_assert(!nearpair_neighbors(drawn.sets, against, &drawn.options, within, &compact, NULL));
    ck_assert(!nearpair_neighbors(drawn.sets, against, &drawn.options, within, &full, NULL));
    ck_assert(!nearpair_list_pairs(drawn.sets, against, &drawn.options, within, &pairs, NULL));
    ck_assert(!nearpair_count_pairs(drawn.sets, against, &drawn.options, within, &counted, NULL));
    uint32_t links[COUNT] = {0};
    size_t count = 0;
    bool agree = true;
    for (uint32_t a = 0; a < drawn.sets->count; a++) {
        agree &= offsets[0][a] == count && offsets[1][a] == count;
        for (uint32_t b = 0; agree && b < drawn.sets[other].count; b++) {
            double distance = distance_of(&drawn, a, other, b);
            if (!(distance <= (radii[0][a] + radii[other][b]) + within))
                continue;
            agree = count < full.count && rows[count] == b && full.b[count] == b &&
                    full.distances[count] == distance && ends[0][count] == a && ends[1][count] == b;
            count++;
            (void)join_sets(links, a, b);
        }
    }
    ck_assert(agree && compact.count == count && counted == pairs.count &&
              counted * (2 - other) == count);
    ck_assert(other || !nearpair_groups(drawn.sets, &drawn.options, within, groups, NULL));
    for (uint32_t i = 0; !other && i < drawn.sets->count * drawn.sets->count; i++) {
        uint32_t a = i / (uint32_t)drawn.sets->count, b = i % (uint32_t)drawn.sets->count;
        agree &= (groups[a] == groups[b]) == (root_of(links, a) == root_of(links, b));
    }
    ck_assert(agree);
    growing_list_free(&full);
    growing_list_free(&pairs);
    case_free(&drawn);
}
END_TEST

static int compare_reals(const void *one, const void *other) {
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

START_TEST(bins_are_the_counts_within_each_edge) {
    Case drawn;
    Random random = start_case(&drawn, _i);
    const nearpair_points *against = _i % 2 ? &drawn.sets[1] : NULL;
    double edges[40];
    uint64_t counts[LENGTH(edges)];
    size_t count = _i % 5 ? 1 + random_below(&random, 6) : LENGTH(edges);
    for (size_t i = 0; i < count; i++)
        edges[i] = case_within(&drawn, &random);
    qsort(edges, count, sizeof *edges, compare_reals);
    ck_assert(
        !nearpair_count_pairs_at(drawn.sets, against, &drawn.options, count, edges, counts, NULL));
    for (size_t i = 0; i < count; i++) {
        uint64_t expected;
        ck_assert(
            !nearpair_count_pairs(drawn.sets, against, &drawn.options, edges[i], &expected, NULL));
        ck_assert_uint_eq(counts[i], expected);
    }
    case_free(&drawn);
}
END_TEST

START_TEST(dbscan_follows_its_definition) {
    Case drawn;
    Random random = start_case(&drawn, _i);
    size_t count = drawn.sets->count;
    double within = case_within(&drawn, &random);
    size_t sizes[COUNT] = {0};
    for (size_t i = 0; i < count * count; i++)
        sizes[i / count] += distance_of(&drawn, i / count, 0, i % count) <= within;
    size_t least = 1 + (count ? sizes[random_below(&random, count)] : 0);
    uint64_t groups[COUNT], names[COUNT];
    bool core[COUNT];
    ck_assert(!nearpair_dbscan(drawn.sets, &drawn.options, within, least, groups, core, NULL));
    uint32_t links[COUNT] = {0};
    memset(names, 0xff, sizeof names);
    for (uint32_t a = 0; a < count; a++) {
        ck_assert(core[a] == (sizes[a] + 1 >= least));
        for (uint32_t b = 0; b < a; b++)
            if (core[a] && core[b] && distance_of(&drawn, a, 0, b) <= within)
                (void)join_sets(links, a, b);
    }
    for (uint32_t a = 0; a < count; a++)
        if (core[a])
            names[root_of(links, a)] = min_size(names[root_of(links, a)], case_id(&drawn, 0, a));
    for (uint32_t a = 0; a < count; a++) {
        Pair best = NO_PAIR;
        for (uint32_t b = 0; !core[a] && b < count; b++) {
            Pair pair = {case_key(&drawn, a, 0, b), case_id(&drawn, 0, b), b};
            best = core[b] && distance_of(&drawn, a, 0, b) <= within && pair_less(pair, best)
                       ? pair
                       : best;
        }
        ck_assert_uint_eq(groups[a], core[a]             ? names[root_of(links, a)]
                                     : pair_exists(best) ? names[root_of(links, (uint32_t)best.b)]
                                                         : NEARPAIR_NO_ID);
    }
    case_free(&drawn);
}
END_TEST

static int compare_pairs(const void *one, const void *other) {
    return pair_less(*(const Pair *)other, *(const Pair *)one) -
           pair_less(*(const Pair *)one, *(const Pair *)other);
}

START_TEST(the_tree_of_mutual_reachability_is_kruskals) {
    Case drawn;
    Random random = start_case(&drawn, _i);
    size_t count = drawn.sets->count;
    size_t samples = 1 + random_below(&random, _i % 7 ? 12 : COUNT + 20);
    static double matrix[4 * COUNT];
    static nearpair_pair edges[COUNT];
    static Pair pairs[COUNT * COUNT / 2];
    free((void *)drawn.sets->ids);
    drawn.sets->ids = NULL;
    drawn.options.distinct = drawn.space.distinct = false;
    ck_assert_int_eq(
        nearpair_reachability_linkage(drawn.sets, &drawn.options, samples, matrix, edges, NULL),
        drawn.options.labelled ? NEARPAIR_INVALID_ARGUMENT : 0);
    count = drawn.options.labelled ? 0 : count;
    double cores[COUNT], keys[COUNT];
    size_t pair_count = 0;
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b < count; b++)
            keys[b] = a == b ? 0 : case_key(&drawn, a, 0, b);
        qsort(keys, count, sizeof *keys, compare_reals);
        cores[a] = keys[min_size(samples, count) - 1];
        for (size_t b = 0; b < a; b++)
            pairs[pair_count++] =
                (Pair){max_real(case_key(&drawn, a, 0, b), max_real(cores[a], cores[b])), b, a};
    }
    qsort(pairs, pair_count, sizeof *pairs, compare_pairs);
    uint32_t links[COUNT] = {0};
    for (size_t i = 0, merge = 0; i < pair_count; i++)
        if (join_sets(links, (uint32_t)pairs[i].a, (uint32_t)pairs[i].b)) {
            ck_assert(
                pair_equal(pairs[i], (Pair){edges[merge].key, edges[merge].a, edges[merge].b}));
            ck_assert(matrix[4 * merge++ + 2] == space_reported(&drawn.space, pairs[i].key));
        }
    case_free(&drawn);
}
END_TEST

START_TEST(the_sorting_kernels_sort_every_length) {
    Random random = {5};
    uint32_t words[5000 + LIST_SLACK];
    for (Isa isa = 0; isa <= isa_best(); isa++)
        for (size_t count = 0; count <= 5000; count += count < 700 ? 1 : 37) {
            uint64_t sum = 0;
            for (size_t i = 0; i < count; i++)
                sum += mix_bits(words[i] = (uint32_t)random_bits(&random) >> count % 3 * 14);
            ISA_PICK(isa, hit_kernels)->sort(words, count);
            bool is_sorted = true;
            for (size_t i = 0; i < count; i++) {
                sum -= mix_bits(words[i]);
                is_sorted &= !i || words[i - 1] <= words[i];
            }
            ck_assert(is_sorted && !sum);
        }
}
END_TEST

static int compare_distances(const void *one, const void *other) {
    const nearpair_pair *x = one, *y = other;
    return x->distance != y->distance ? (x->distance < y->distance ? -1 : 1)
           : x->a != y->a             ? (x->a < y->a ? -1 : 1)
                                      : (x->b > y->b) - (x->b < y->b);
}

static uint64_t id_in(const nearpair_points *set, size_t row) {
    return set->ids ? set->ids[row] : row;
}

START_TEST(matches_are_the_greedy_choice) {
    Case drawn;
    Random random = start_case(&drawn, _i);
    size_t other = random_below(&random, 2);
    double within = _i % 3 ? case_within(&drawn, &random) : INFINITY;
    static nearpair_pair pairs[COUNT * COUNT];
    size_t count = 0;
    for (size_t a = 0; a < drawn.sets->count; a++)
        for (size_t b = 0; b < drawn.sets[other].count; b++) {
            nearpair_pair pair = {distance_of(&drawn, a, other, b), id_in(drawn.sets, a),
                                  id_in(&drawn.sets[other], b), (double)(a * COUNT + b)};
            pairs[count] = pair;
            count += pair.distance <= within && (other || pair.a < pair.b);
        }
    qsort(pairs, count, sizeof *pairs, compare_distances);
    nearpair_list found = growing_list();
    ck_assert(!nearpair_list_matches(drawn.sets, other ? &drawn.sets[1] : NULL, &drawn.options,
                                     within, &found, NULL));
    bool is_taken[2][COUNT] = {{0}};
    size_t matches = 0;
    for (const nearpair_pair *pair = pairs; pair < pairs + count; pair++) {
        size_t a = (size_t)pair->key / COUNT, b = (size_t)pair->key % COUNT, place = 0;
        if (is_taken[0][a] || is_taken[other][b])
            continue;
        is_taken[0][a] = is_taken[other][b] = true;
        matches++;
        while (place < found.count && found.a[place] < pair->a)
            place++;
        ck_assert(place < found.count && found.a[place] == pair->a && found.b[place] == pair->b &&
                  found.distances[place] == pair->distance);
    }
    ck_assert_uint_eq(found.count, matches);
    growing_list_free(&found);
    case_free(&drawn);
}
END_TEST

/* The hits of so dense a list are not kept between the counting and the listing. */
START_TEST(rows_of_thousands) {
    enum { MANY = 6000, REACH = 2500 };
    static double line[MANY];
    static uint64_t offsets[MANY + 1];
    static uint32_t rows[2 * REACH * MANY];
    for (size_t i = 0; i < MANY; i++)
        line[i] = (double)random_permuted(3, i, MANY);
    nearpair_list list = {.capacity = LENGTH(rows), .offsets = offsets, .rows = rows};
    ck_assert(!nearpair_neighbors(&(nearpair_points){1, MANY, NULL, line}, NULL, NULL, REACH, &list,
                                  NULL));
    size_t count = 0;
    bool agree = true;
    for (size_t a = 0; a < MANY; a++) {
        agree &= offsets[a] == count;
        for (size_t b = 0; b < MANY; b++)
            if (a != b && fabs(line[a] - line[b]) <= REACH)
                agree &= rows[count++] == b;
    }
    ck_assert(agree && list.count == count);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, rows_of_thousands);
    tcase_add_loop_test(tests, matches_are_the_greedy_choice, 0, 18 * SPACE_KINDS);
    tcase_add_loop_test(tests, rows_with_and_without_radii, 0, 10 * SPACE_KINDS);
    tcase_add_loop_test(tests, bins_are_the_counts_within_each_edge, 0, 6 * SPACE_KINDS);
    tcase_add_loop_test(tests, dbscan_follows_its_definition, 0, 6 * SPACE_KINDS);
    tcase_add_loop_test(tests, the_tree_of_mutual_reachability_is_kruskals, 0, 6 * SPACE_KINDS);
    tcase_add_test(tests, the_sorting_kernels_sort_every_length);
}
