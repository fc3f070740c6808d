/* The paper's bounds, in counts of operations, and that the partition's check can fail. */
#include "support/counted_set.h"

#include "paper/partition.h"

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

START_TEST(the_partition_check_sees_a_broken_definition) {
    nearpair_destroy(new_set(SET_UNIFORM, 0, 1, 0));
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    Partition partition;
    const char *problem;
    partition_open(&partition, &store, false);
    ck_assert(!store_begin(&store, (Edit[CHANGES]){{5000, ids, points}}).refusal &&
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

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, levels_are_logarithmic_and_their_sizes_linear, 0, 4);
    tcase_add_loop_test(tests, a_batch_moves_and_rebuilds_points_in_proportion_to_its_size, 0, 4);
    tcase_add_loop_test(tests, the_partition_check_sees_a_broken_definition, 0, 3);
}
