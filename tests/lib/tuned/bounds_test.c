/* The tuned engine's bounds, in counts of operations. */
#include "support/counted_set.h"

START_TEST(tuned_rebuilds_little_when_the_closest_pair_always_goes) {
    nearpair_set *set = new_set(_i, NEARPAIR_ENGINE_TUNED, 1, COUNT);
    bool ok = true;
    for (nearpair_pair pair; ok && nearpair_closest(set, &pair);)
        ok = !nearpair_delete(set, 2, (uint64_t[]){pair.a, pair.b}, NULL);
    ck_assert(ok && !nearpair_size(set));
    ck_assert_uint_le(stats_of(set).rebuilt_points, 14UL * COUNT);
    ck_assert_uint_le(stats_of(set).heap_steps, 6UL * LOG_COUNT * COUNT);
    nearpair_destroy(set);
}
END_TEST

START_TEST(tuned_rebuilds_little_as_points_come_and_go_one_at_a_time) {
    nearpair_set *set = new_set(_i, NEARPAIR_ENGINE_TUNED, 1, 0);
    bool ok = true;
    for (size_t i = 0; i < COUNT; i++)
        ok &= !nearpair_insert(set, 1, ids + i, points + i * DIM, NULL);
    for (size_t i = 0; i < COUNT; i++)
        ok &= !nearpair_delete(set, 1, ids + COUNT - 1 - i, NULL);
    ck_assert(ok);
    ck_assert_uint_le(stats_of(set).rebuilt_points, 24UL * COUNT);
    nearpair_destroy(set);
}
END_TEST

START_TEST(tuned_does_not_thrash_on_a_cluster_that_comes_and_goes) {
    enum { CLUSTER = 200, CYCLES = 1000 };
    nearpair_set *set = new_set(SET_UNIFORM, NEARPAIR_ENGINE_TUNED, 1, COUNT - CLUSTER);
    for (size_t i = 0; i < CLUSTER * (size_t)DIM; i++)
        points[i] = 0.5 + 1e-9 * points[i];
    for (size_t cycle = 0; cycle < CYCLES; cycle++)
        ck_assert(!nearpair_insert(set, CLUSTER, ids + COUNT - CLUSTER, points, NULL) &&
                  !nearpair_delete(set, CLUSTER, ids + COUNT - CLUSTER, NULL));
    ck_assert_uint_le(stats_of(set).rebuilt_points, 20UL * CLUSTER * CYCLES);
    nearpair_destroy(set);
}
END_TEST

/* The filter, where there is one, holds every point. */
static uint64_t last_level_points(const nearpair_set *set) {
    return stats_of(set).level_points - (stats_of(set).levels - 1) * nearpair_size(set);
}

static void move_about(nearpair_set *set, size_t first, size_t count, size_t rounds) {
    bool ok = true;
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = first * DIM; i < (first + count) * DIM; i++)
            points[i] += 1e-13;
        ok &= !nearpair_move(set, count, ids + first, points + first * DIM, NULL);
    }
    ck_assert(ok);
}

START_TEST(tuned_recovers_from_one_request_for_many_pairs) {
    static nearpair_pair pairs[COUNT / 2];
    uint64_t found;
    nearpair_set *set = new_set(SET_UNIFORM, NEARPAIR_ENGINE_TUNED, 1, COUNT);
    ck_assert_uint_le(last_level_points(set), COUNT / 10);
    ck_assert(!nearpair_closest_pairs(set, LENGTH(pairs), pairs, &found, NULL));
    ck_assert_uint_ge(last_level_points(set), COUNT / 2);
    move_about(set, 0, COUNT / 4, 300);
    ck_assert_uint_le(last_level_points(set), COUNT / 10);
    nearpair_destroy(set);
}
END_TEST

START_TEST(asking_for_pairs_again_does_not_search_from_stale_entries_again) {
    enum { TIGHT = 9, COUPLES = 4000 };
    nearpair_set *set = new_set(SET_UNIFORM, NEARPAIR_ENGINE_TUNED, 1, 0);
    nearpair_pair pairs[TIGHT + 1];
    uint64_t found;
    for (size_t i = 0; i < 2UL * COUPLES; i++) {
        size_t couple = i % COUPLES;
        points[i * DIM] = 10 * (double)couple;
        points[i * DIM + 1] = i < COUPLES ? 0 : couple < TIGHT ? 0.5 : 1;
    }
    ck_assert(!nearpair_insert(set, 2UL * COUPLES, ids, points, NULL) &&
              !nearpair_delete(set, COUPLES - TIGHT - 1, ids + TIGHT, NULL) &&
              !nearpair_closest_pairs(set, LENGTH(pairs), pairs, &found, NULL));
    uint64_t scans = stats_of(set).leaf_scans;
    ck_assert(!nearpair_closest_pairs(set, LENGTH(pairs), pairs, &found, NULL));
    ck_assert_uint_eq(pairs[TIGHT].a, COUPLES - 1);
    ck_assert_uint_le(stats_of(set).leaf_scans - scans, 200);
    nearpair_destroy(set);
}
END_TEST

START_TEST(tuned_searches_no_tree_while_many_duplicates_hold_the_answer) {
    nearpair_set *set = new_set(HARD_ROUNDED, NEARPAIR_ENGINE_TUNED, 1, COUNT);
    uint64_t scans = stats_of(set).leaf_scans;
    nearpair_pair pair;
    ck_assert(!nearpair_move(set, 100, ids, points + 100 * (size_t)DIM, NULL));
    ck_assert_uint_eq(stats_of(set).leaf_scans, scans);
    while (nearpair_closest(set, &pair) && pair.distance == 0)
        ck_assert(!nearpair_delete(set, 1, &pair.b, NULL));
    ck_assert_double_eq_tol(pair.distance, 0.1, 1e-9);
    ck_assert(!nearpair_validate(set, NULL));
    nearpair_destroy(set);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, tuned_rebuilds_little_when_the_closest_pair_always_goes, 0,
                        SET_KINDS);
    tcase_add_loop_test(tests, tuned_rebuilds_little_as_points_come_and_go_one_at_a_time, 0,
                        SET_KINDS);
    tcase_add_test(tests, tuned_does_not_thrash_on_a_cluster_that_comes_and_goes);
    tcase_add_test(tests, tuned_recovers_from_one_request_for_many_pairs);
    tcase_add_test(tests, asking_for_pairs_again_does_not_search_from_stale_entries_again);
    tcase_add_test(tests, tuned_searches_no_tree_while_many_duplicates_hold_the_answer);
}
