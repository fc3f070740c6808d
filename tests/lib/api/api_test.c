#include "support/model.h"
#include "support/suite.h"

#include <float.h>
#include <stdlib.h>

static const double SQUARE[] = {0, 0, 3, 4, 10, 0, 10, 5};

static nearpair_set *square_set(const uint64_t *ids) {
    nearpair_set *set;
    ck_assert_int_eq(nearpair_create(2, NULL, &set, NULL), NEARPAIR_OK);
    ck_assert_int_eq(nearpair_insert(set, 4, ids, SQUARE, NULL), NEARPAIR_OK);
    return set;
}

static void expect_closest(nearpair_set *set, double distance, uint64_t a, uint64_t b) {
    nearpair_pair pair;
    ck_assert(nearpair_closest(set, &pair));
    ck_assert_double_eq(pair.distance, distance);
    ck_assert_uint_eq(pair.a, a);
    ck_assert_uint_eq(pair.b, b);
    ck_assert_int_eq(nearpair_validate(set, NULL), NEARPAIR_OK);
}

START_TEST(ties_go_to_the_least_ids_and_any_id_will_do) {
    nearpair_set *set = square_set((uint64_t[]){UINT64_MAX, UINT64_MAX - 1, 7, 0});
    expect_closest(set, 5, 0, 7);
    ck_assert_int_eq(nearpair_delete(set, 1, (uint64_t[]){0}, NULL), NEARPAIR_OK);
    expect_closest(set, 5, UINT64_MAX - 1, UINT64_MAX);
    ck_assert_int_eq(nearpair_delete(set, 2, (uint64_t[]){7, UINT64_MAX}, NULL), NEARPAIR_OK);
    ck_assert(!nearpair_closest(set, NULL));
    nearpair_destroy(set);
}
END_TEST

START_TEST(a_bad_batch_is_named_and_changes_nothing) {
    uint64_t k = _i ? UINT64_C(1) << 50 : 1; /* dense ids, then mapped ones */
    nearpair_set *set = square_set((uint64_t[]){0, k, 2 * k, 3 * k});
    const double fine[] = {0, 1, 0, 2};
    const struct {
        nearpair_status (*apply)(nearpair_set *, uint64_t, const uint64_t *, const double *,
                                 nearpair_error *);
        uint64_t ids[2];
        const double *points;
        nearpair_status status;
    } cases[] = {
        {nearpair_insert, {4 * k, 2 * k}, fine, NEARPAIR_ID_PRESENT},
        {nearpair_insert, {5 * k, 5 * k}, fine, NEARPAIR_ID_REPEATED},
        {nearpair_insert, {4 * k, 5 * k}, (double[]){0, 1, 0, NAN}, NEARPAIR_BAD_COORDINATE},
        {nearpair_insert, {4 * k, 5 * k}, (double[]){0, 1, 1e151, 0}, NEARPAIR_BAD_COORDINATE},
        {nearpair_insert, {4 * k, 5 * k}, (double[]){0, 1, DBL_MIN, 0}, NEARPAIR_BAD_COORDINATE},
        {nearpair_move, {k, 9 * k}, fine, NEARPAIR_ID_ABSENT},
        {nearpair_move, {k, k}, fine, NEARPAIR_ID_REPEATED},
        {nearpair_move, {k, 2 * k}, (double[]){0, 1, -INFINITY, 0}, NEARPAIR_BAD_COORDINATE},
        {NULL, {0, 4 * k}, NULL, NEARPAIR_ID_ABSENT},
        {NULL, {k, k}, NULL, NEARPAIR_ID_REPEATED}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        nearpair_error error;
        ck_assert_int_eq(cases[i].apply
                             ? cases[i].apply(set, 2, cases[i].ids, cases[i].points, &error)
                             : nearpair_delete(set, 2, cases[i].ids, &error),
                         cases[i].status);
        ck_assert_uint_eq(error.index, 1);
        ck_assert_uint_eq(error.id, cases[i].ids[1]);
        ck_assert_uint_eq(nearpair_size(set), 4);
        ck_assert(!nearpair_lookup(set, 4 * k, NULL));
        bool present[3];
        nearpair_contains(set, 3, (uint64_t[]){4 * k, k, UINT64_MAX - 7}, present);
        ck_assert(!present[0] && present[1] && !present[2]);
        expect_closest(set, 5, 0, k);
    }
    ck_assert_int_eq(nearpair_insert(set, 2, (uint64_t[]){5 * k, 4 * k}, fine, NULL), NEARPAIR_OK);
    expect_closest(set, 1, 0, 5 * k);
    nearpair_destroy(set);
}
END_TEST

START_TEST(bad_arguments_and_limits_are_refused) {
    nearpair_set *set;
    nearpair_pair pair;
    uint64_t found;
    ck_assert_int_eq(nearpair_create(0, NULL, &set, NULL), NEARPAIR_INVALID_ARGUMENT);
    ck_assert_int_eq(nearpair_create(65, NULL, &set, NULL), NEARPAIR_LIMIT_EXCEEDED);
    nearpair_options options[6];
    for (size_t i = 0; i < LENGTH(options); i++)
        options[i] = nearpair_default_options();
    options[0].metric = 0.5;
    options[1].metric = NAN;
    options[2].periodic = (double[]){1, 1e-125};
    options[3].engine = 3;
    options[4].size = 0;
    options[5].isa = -1;
    for (size_t i = 0; i < LENGTH(options); i++) {
        ck_assert_int_eq(nearpair_create(2, &options[i], &set, NULL), NEARPAIR_INVALID_ARGUMENT);
        ck_assert_ptr_null(set);
    }
    ck_assert_int_eq(
        nearpair_find(2, 4, NULL, SQUARE, NULL, NEARPAIR_MAX_PAIRS + 1, &pair, &found, NULL),
        NEARPAIR_LIMIT_EXCEEDED);
    ck_assert_int_eq(
        nearpair_find(2, NEARPAIR_MAX_POINTS + 1, NULL, SQUARE, NULL, 1, &pair, &found, NULL),
        NEARPAIR_LIMIT_EXCEEDED);
    ck_assert_int_eq(
        nearpair_find(2, 4, (uint64_t[]){5, 1, 2, 5}, SQUARE, NULL, 1, &pair, &found, NULL),
        NEARPAIR_ID_REPEATED);
    ck_assert_int_eq(nearpair_insert(NULL, 1, &found, SQUARE, NULL), NEARPAIR_INVALID_ARGUMENT);
}
END_TEST

START_TEST(options_from_a_later_header_work_while_its_new_fields_are_zero) {
    struct {
        nearpair_options known;
        uint64_t later;
    } options;
    nearpair_set *set;
    nearpair_init_options(&options.known, sizeof options);
    ck_assert_int_eq(nearpair_create(2, &options.known, &set, NULL), NEARPAIR_OK);
    nearpair_destroy(set);
    options.later = 1;
    ck_assert_int_eq(nearpair_create(2, &options.known, &set, NULL), NEARPAIR_INVALID_ARGUMENT);
}
END_TEST

static nearpair_pair find_one(size_t dim, size_t count, const double *points, double metric,
                              const double *periods) {
    nearpair_options options = nearpair_default_options();
    options.metric = metric;
    options.periodic = periods;
    nearpair_pair pair;
    uint64_t found;
    ck_assert_int_eq(nearpair_find(dim, count, NULL, points, &options, 1, &pair, &found, NULL),
                     NEARPAIR_OK);
    ck_assert_uint_eq(found, 1);
    return pair;
}

START_TEST(distances_are_right_at_the_ends_of_the_range) {
    double least = NEARPAIR_MIN_MAGNITUDE;
    double next = nextafter(least, 1);
    ck_assert_double_eq(find_one(1, 3, (double[]){1, least, next}, 2, NULL).distance, next - least);
    ck_assert_double_eq(find_one(1, 2, (double[]){-1e150, 1e150}, 2, NULL).distance, 2e150);
    ck_assert_double_eq_tol(find_one(2, 2, (double[]){0, 0, 1e100, 1e100}, 50, NULL).distance /
                                1e100,
                            pow(2, 0.02), 1e-14);
    ck_assert_uint_eq(find_one(1, 3, (double[]){0, 3e-100, 4e-100}, 50, NULL).a, 1);
    /* Wrapping into [0, L) would round both of these to L. */
    ck_assert_double_eq(find_one(1, 2, (double[]){-1e-20, -2e-20}, 2, (double[]){1}).distance,
                        1e-20);
    ck_assert_double_eq(
        find_one(2, 2, (double[]){0.25, 0, 4007.75, 0}, 1, (double[]){8, 0}).distance, 0.5);
    ck_assert_double_eq(find_one(1, 2, (double[]){0, 8}, 2, (double[]){8}).distance, 0);
}
END_TEST

START_TEST(power_distances_are_accurate_and_exact_on_whole_numbers) {
    static const double powers[] = {1.01, 1.5, 2.5, 3, 7, 64, 65, 1000};
    Random random = {5};
    double worst = 0;
    for (size_t i = 0; i < 20000; i++) {
        double t = powers[i % LENGTH(powers)];
        double scale = exp2(400 * random_unit(&random) - 200);
        double points[6] = {
            0, 0, 0, scale, scale * random_unit(&random), scale * pow(random_unit(&random), 9)};
        long double sum =
            1 + powl((long double)points[4] / scale, t) + powl((long double)points[5] / scale, t);
        worst = fmax(worst, (double)fabsl(find_one(3, 2, points, t, NULL).distance /
                                              (scale * powl(sum, 1.0L / t)) -
                                          1));
    }
    ck_assert_double_lt(worst, 4 * DBL_EPSILON);
    ck_assert_double_eq(find_one(3, 2, (double[]){0, 0, 0, 3, 4, 5}, 3, NULL).distance, 6);
    ck_assert_double_eq(find_one(3, 2, (double[]){0, 0, 0, 0, 6, 0}, 3, NULL).distance, 6);
}
END_TEST

enum { LARGE = 120000, LARGE_BATCH = LARGE / 6, TOP = 5 };

static uint64_t hash_answers(size_t dim, const double *points, nearpair_options options) {
    static uint64_t ids[LARGE];
    nearpair_set *set;
    nearpair_pair pairs[2][TOP];
    uint64_t found;
    uint64_t hash = 0;
    for (size_t i = 0; i < LARGE; i++)
        ids[i] = options.seed % 2 ? 3 * i : 3 * i + 3 * (uint64_t)LARGE;
    ck_assert_int_eq(nearpair_create(dim, &options, &set, NULL), NEARPAIR_OK);
    for (size_t done = 0; done < 2 * (size_t)LARGE - LARGE_BATCH; done += LARGE_BATCH) {
        ck_assert_int_eq(
            done < LARGE ? nearpair_insert(set, LARGE_BATCH, ids + done, points + done * dim, NULL)
                         : nearpair_delete(set, LARGE_BATCH, ids + (done - LARGE), NULL),
            NEARPAIR_OK);
        ck_assert_int_eq(nearpair_closest_pairs(set, TOP, pairs[0], &found, NULL), NEARPAIR_OK);
        for (size_t i = 0; i < found; i++)
            hash = mix_bits(mix_bits(hash + pairs[0][i].a - ids[0]) + pairs[0][i].b - ids[0]);
        if (done + LARGE_BATCH != LARGE)
            continue;
        ck_assert_int_eq(
            nearpair_find(dim, LARGE, ids, points, &options, TOP, pairs[1], &found, NULL),
            NEARPAIR_OK);
        ck_assert_mem_eq(pairs[0], pairs[1], found * sizeof(nearpair_pair));
    }
    nearpair_destroy(set);
    return hash;
}

/* Large enough that every loop runs in parallel. */
START_TEST(answers_do_not_depend_on_engine_algorithm_threads_or_kernels) {
    static const unsigned kinds[] = {SET_UNIFORM, HARD_CLUSTERS, HARD_ROUNDED, HARD_LATTICE_TENTHS,
                                     HARD_DUPLICATES};
    size_t dim = (size_t[]){5, 3, 2, 3, 2}[_i];
    double *points = malloc(LARGE * dim * sizeof *points);
    ck_assert_ptr_nonnull(points);
    Random random = {1};
    for (size_t i = 0; i < LARGE; i++)
        draw_point(kinds[_i], dim, i, LARGE, &random, points + i * dim);
    uint64_t first = 0;
    for (int variant = 0; variant < 6; variant++) {
        nearpair_options options = nearpair_default_options();
        options.seed = (uint64_t)variant;
        options.distinct = _i == 2;
        options.engine = (int[]){0, 0, 0, 0, 1, 2}[variant];
        options.algorithm = variant % NEARPAIR_ALGORITHM_BRUTE;
        options.threads = (int[]){1, 2, 7, 96, 7, 2}[variant];
        options.isa = NEARPAIR_ISA_PORTABLE + variant % (int)(isa_best() + 1);
        uint64_t hash = hash_answers(dim, points, options);
        first = variant ? first : hash;
        ck_assert_uint_eq(hash, first);
    }
    free(points);
}
END_TEST

START_TEST(export_gives_each_point_once) {
    nearpair_set *set = square_set((uint64_t[]){10, 11, 12, 13});
    ck_assert_int_eq(nearpair_delete(set, 1, (uint64_t[]){11}, NULL), NEARPAIR_OK);
    uint64_t cursor = 0;
    uint64_t ids[4];
    double points[8];
    ck_assert_uint_eq(nearpair_export(set, &cursor, 2, ids, points), 2);
    ck_assert_uint_eq(nearpair_export(set, &cursor, 2, ids + 2, points + 4), 1);
    ck_assert_uint_eq(nearpair_export(set, &cursor, 2, ids, points), 0);
    ck_assert_uint_eq(ids[0] + ids[1] + ids[2], 35);
    for (size_t i = 0; i < 3; i++)
        ck_assert_mem_eq(points + 2 * i, SQUARE + 2 * (ids[i] - 10), 2 * sizeof(double));
    nearpair_destroy(set);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, ties_go_to_the_least_ids_and_any_id_will_do);
    tcase_add_loop_test(tests, a_bad_batch_is_named_and_changes_nothing, 0, 2);
    tcase_add_test(tests, bad_arguments_and_limits_are_refused);
    tcase_add_test(tests, options_from_a_later_header_work_while_its_new_fields_are_zero);
    tcase_add_test(tests, distances_are_right_at_the_ends_of_the_range);
    tcase_add_loop_test(tests, answers_do_not_depend_on_engine_algorithm_threads_or_kernels, 0, 5);
    tcase_add_test(tests, power_distances_are_accurate_and_exact_on_whole_numbers);
    tcase_add_test(tests, export_gives_each_point_once);
}
