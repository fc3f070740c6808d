/* The engines' bounds, in counts of operations, and that their invariant checks can fail. */
#include "support/model.h"
#include "support/suite.h"

#include "dynamic/partition.h"

enum { COUNT = 1 << 15, LOG_COUNT = 15, DIM = 2, SEEDS = 6 };
static uint64_t ids[COUNT];
static double points[COUNT * DIM];

static nearpair_set *new_set(unsigned kind, int engine, uint64_t seed, size_t count) {
    Random random = {seed};
    for (size_t i = 0; i < COUNT; i++) {
        ids[i] = i;
        draw_point(kind, DIM, i, COUNT, &random, points + i * DIM);
    }
    nearpair_options options = nearpair_default_options();
    options.engine = engine;
    options.seed = seed;
    options.threads = 1;
    nearpair_set *set;
    ck_assert(!nearpair_create(DIM, &options, &set, NULL) &&
              !nearpair_insert(set, count, ids, points, NULL));
    return set;
}

static nearpair_stats stats_of(const nearpair_set *set) {
    nearpair_stats stats = {.size = sizeof stats};
    nearpair_get_stats(set, &stats);
    return stats;
}

START_TEST(levels_are_logarithmic_and_their_sizes_linear) {
    uint64_t level_points = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        /* With sizes spread over 400 binades, half the points really do go down each level. */
        nearpair_set *set =
            new_set(_i < 2 ? HARD_MAGNITUDES : HARD_CLUSTERS, 1 + _i % 2, seed, COUNT);
        ck_assert_uint_ge(stats_of(set).levels, 2);
        ck_assert_uint_le(stats_of(set).levels, 2UL * LOG_COUNT);
        level_points += stats_of(set).level_points;
        nearpair_destroy(set);
    }
    ck_assert_uint_le(level_points, 3UL * SEEDS * COUNT);
}
END_TEST

START_TEST(a_batch_moves_and_rebuilds_points_in_proportion_to_its_size) {
    enum { BATCH = 64, BATCHES = COUNT / 2 / BATCH };
    nearpair_set *set = new_set(_i < 2 ? SET_UNIFORM : HARD_CLUSTERS, 1 + _i % 2, 1, COUNT / 2);
    nearpair_stats first = stats_of(set);
    for (size_t batch = 0; batch < 2 * (size_t)BATCHES; batch++) {
        size_t at = (COUNT / 2 + batch * BATCH) % COUNT;
        uint64_t moved = stats_of(set).moved_points;
        ck_assert(!(batch < BATCHES ? nearpair_insert(set, BATCH, ids + at, points + at * DIM, NULL)
                                    : nearpair_delete(set, BATCH, ids + at, NULL)));
        ck_assert_uint_le(stats_of(set).moved_points - moved, BATCH * 9UL);
    }
    ck_assert_uint_gt(stats_of(set).moved_points, 0);
    ck_assert_uint_le(stats_of(set).rebuilt_points - first.rebuilt_points, 16UL * COUNT);
    nearpair_destroy(set);
}
END_TEST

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
    ck_assert(!nearpair_closest_pairs(set, LENGTH(pairs), pairs, &found, NULL));
    ck_assert_uint_ge(stats_of(set).level_points, COUNT);
    move_about(set, 0, COUNT / 4, 300);
    ck_assert_uint_eq(stats_of(set).levels, 2);
    ck_assert_uint_le(stats_of(set).level_points, COUNT + COUNT / 10);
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

START_TEST(a_sliding_window_keeps_its_storage) {
    enum { WINDOW = 3000, BATCH = 100 };
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    for (uint64_t next = 0; next < 100 * (uint64_t)WINDOW; next += BATCH) {
        for (size_t i = 0; i < BATCH; i++) {
            ids[i] = next + i;
            ids[BATCH + i] = next + i - WINDOW;
        }
        ck_assert(!store_begin_insert(&store, ids, points, BATCH).refusal);
        if (next >= WINDOW) {
            ck_assert(!store_begin_delete(&store, ids + BATCH, BATCH).refusal);
            store_commit(&store, CHANGE_DELETE);
        }
    }
    ASSERT_SOUND(store_check(&store));
    ck_assert_uint_le(store.slots.high, 2UL * WINDOW);
    ck_assert_uint_le(store.map.size, 4UL * WINDOW);
    store_free(&store);
}
END_TEST

START_TEST(tuned_searches_no_tree_while_many_twins_hold_the_answer) {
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

static void break_partition(Partition *partition, int fault) {
    Level *top = &partition->levels[0];
    uint32_t deep = partition->levels[1].pivot.item;
    if (fault == 0)
        partition->depth[deep] = 1;
    else if (fault == 1)
        top->pivot.pair.key *= 4;
    else
        partition->depth[top->pivot.item] = 2;
}

START_TEST(the_partition_check_sees_a_broken_definition) {
    nearpair_destroy(new_set(SET_UNIFORM, 0, 1, 0));
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    Partition partition;
    const char *problem;
    partition_open(&partition, &store, false);
    ck_assert(!store_begin_insert(&store, ids, points, 5000).refusal &&
              partition_stage(&partition, store_selection(&store), true) &&
              partition_insert(&partition, &partition.sites.joined) &&
              partition_check(&partition, &problem));
    ASSERT_SOUND(problem);
    break_partition(&partition, _i);
    ck_assert(partition_check(&partition, &problem));
    ck_assert_ptr_nonnull(problem);
    partition_free(&partition);
    store_free(&store);
}
END_TEST

START_TEST(each_engine_check_sees_a_batch_that_it_was_not_told_of) {
    const EngineKind *kind =
        (const EngineKind *[]){&tuned_engine, &simplified_engine, &full_engine}[_i];
    nearpair_destroy(new_set(SET_UNIFORM, 0, 1, 0));
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    void *engine = kind->create(&store, false);
    const char *problem;
    Pair pair;
    ck_assert(!store_begin_insert(&store, ids, points, 5000).refusal &&
              kind->insert(engine, store_selection(&store)) && kind->closest(engine, &pair) &&
              kind->check(engine, &problem));
    ASSERT_SOUND(problem);
    ck_assert(!store_begin_insert(&store, ids + 5000, points, 50).refusal &&
              kind->check(engine, &problem));
    ck_assert_ptr_nonnull(problem);
    kind->destroy(engine);
    store_free(&store);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, levels_are_logarithmic_and_their_sizes_linear, 0, 4);
    tcase_add_loop_test(tests, a_batch_moves_and_rebuilds_points_in_proportion_to_its_size, 0, 4);
    tcase_add_loop_test(tests, tuned_rebuilds_little_when_the_closest_pair_always_goes, 0,
                        SET_KINDS);
    tcase_add_loop_test(tests, tuned_rebuilds_little_as_points_come_and_go_one_at_a_time, 0,
                        SET_KINDS);
    tcase_add_test(tests, tuned_does_not_thrash_on_a_cluster_that_comes_and_goes);
    tcase_add_test(tests, tuned_recovers_from_one_request_for_many_pairs);
    tcase_add_test(tests, asking_for_pairs_again_does_not_search_from_stale_entries_again);
    tcase_add_test(tests, tuned_searches_no_tree_while_many_twins_hold_the_answer);
    tcase_add_test(tests, a_sliding_window_keeps_its_storage);
    tcase_add_loop_test(tests, the_partition_check_sees_a_broken_definition, 0, 3);
    tcase_add_loop_test(tests, each_engine_check_sees_a_batch_that_it_was_not_told_of, 0, 3);
}
