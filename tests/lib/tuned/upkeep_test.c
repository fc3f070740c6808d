/* The tuned engine through long runs of small batches, in which it migrates and widens. */
#include "support/model.h"
#include "support/suite.h"

#include "tuned/engine.h"
#include "tuned/state.h"

#include <math.h>

enum { COUNT = 12000, BATCH = 150, MOST_DIM = 4 };

typedef struct Walk {
    Context context;
    Store store;
    Tuned *tuned;
    unsigned kind;
    size_t migrating, widening, both; /* batches that ended so; `both` widen by migrating */
    bool spreads;                     /* later points lie ever farther apart */
} Walk;

/* The check holds the filter to its invariant by a search of its own. */
static void apply(Walk *walk, const uint64_t *ids, size_t deleted, size_t inserted) {
    static double points[BATCH * MOST_DIM];
    size_t dim = walk->context.space.dim;
    for (size_t i = 0; i < inserted; i++)
        draw_point(walk->kind, dim, ids[deleted + i], COUNT, &walk->context.random,
                   points + i * dim);
    for (size_t i = 0; walk->spreads && i < inserted * dim; i++)
        points[i] = ldexp(1 + points[i], (int)(ids[deleted + i / dim] / (COUNT / 8)));
    Store *store = &walk->store;
    const List *slots = store->slots;
    const char *problem = NULL;
    Pair pair;
    ck_assert(!store_begin(store,
                           (Edit[CHANGES]){{inserted, ids + deleted, points}, {deleted, ids, NULL}})
                   .refusal &&
              (!deleted || tuned_engine.remove(walk->tuned,
                                               select_list(slots[CHANGE_DELETE].items, deleted))) &&
              (!inserted || tuned_engine.insert(
                                walk->tuned, select_list(slots[CHANGE_INSERT].items, inserted))) &&
              tuned_engine.closest(walk->tuned, &pair));
    store_commit(store);
    bool migrating = slots_in(walk->tuned->filter.unmigrated);
    bool widening = walk->tuned->filter.wider > 0;
    walk->both += widening && !slots_in(walk->tuned->filter.unprobed);
    walk->migrating += migrating;
    walk->widening += widening;
    if (widening || random_below(&walk->context.random, migrating ? 3 : 8) == 0)
        ck_assert(tuned_engine.check(walk->tuned, &problem));
    ASSERT_SOUND(problem);
}

static void grow_and_shrink(Walk *walk, size_t count, size_t turnover) {
    uint64_t ids[2 * BATCH];
    for (size_t next = 0; next < count; next += BATCH) {
        size_t deleted = next ? turnover : 0;
        for (size_t i = 0; i < deleted + BATCH; i++)
            ids[i] = i < deleted ? next - BATCH + i : next + i - deleted;
        apply(walk, ids, deleted, BATCH);
    }
    for (size_t turn = 0, fresh = count; turn < count;) {
        size_t deleted = 0;
        for (; turn < count && deleted < BATCH; turn++)
            deleted +=
                store_slot(&walk->store, ids[deleted] = random_permuted(9, turn, count)) != NO_ITEM;
        for (size_t i = 0; i < turnover / 4; i++)
            ids[deleted + i] = fresh++;
        apply(walk, ids, deleted, turnover / 4);
    }
}

START_TEST(both_ends_of_close_pairs_stay_marked_during_upkeep) {
    static const unsigned kinds[] = {SET_UNIFORM, SET_UNIFORM, HARD_SORTED, HARD_PLANE};
    size_t migrating = 0;
    size_t widening = 0;
    for (size_t dim = 1; dim <= MOST_DIM; dim++) {
        Walk walk = {.context = test_context(dim, 1 + _i % 3), .kind = kinds[_i % 4]};
        walk.context.team.grain_shift = _i % 2 ? 6 : 0;
        walk.context.random.state = (uint64_t)_i;
        space_init(&walk.context.space, dim, _i % 5 ? 2 : 1,
                   _i % 4 == 1 ? (double[]){1, 1, 0, 1} : NULL, walk.context.isa);
        walk.store.context = &walk.context;
        walk.tuned = tuned_engine.create(&walk.store, false);
        grow_and_shrink(&walk, COUNT - 900 * dim - 600 * (size_t)(_i % 5), _i < 6 ? 0 : 20);
        migrating += walk.migrating;
        widening += walk.widening;
        tuned_engine.destroy(walk.tuned);
        store_free(&walk.store);
    }
    ck_assert_uint_ge(migrating, 12);
    ck_assert_uint_ge(widening, 4);
}
END_TEST

/* Returns the batches that ended in a widening by migration. */
static size_t slide_into_sparser_points(int variant) {
    size_t dim = 2 + (size_t)variant % 3;
    Walk walk = {
        .context = test_context(dim, 1 + variant % 3), .kind = SET_UNIFORM, .spreads = true};
    walk.context.team.grain_shift = variant % 2 ? 6 : 0;
    walk.context.random.state = (uint64_t)variant;
    walk.store.context = &walk.context;
    walk.tuned = tuned_engine.create(&walk.store, false);
    uint64_t ids[2 * BATCH];
    for (size_t next = 0; next < COUNT + COUNT / 3; next += BATCH / 3) {
        size_t window = variant < 3 ? COUNT / 3 : COUNT / 4;
        size_t deleted = next >= window && next - window < COUNT ? BATCH / 3 : 0;
        size_t inserted = next < COUNT ? BATCH / 3 : 0;
        for (size_t i = 0; i < deleted + inserted; i++)
            ids[i] = i < deleted ? next - window + i : next + i - deleted;
        if (deleted + inserted)
            apply(&walk, ids, deleted, inserted);
    }
    tuned_engine.destroy(walk.tuned);
    store_free(&walk.store);
    return walk.both;
}

START_TEST(marks_stay_right_while_a_window_moves_into_sparser_points) {
    size_t batches = 0;
    for (int variant = 0; variant < 6; variant++)
        batches += slide_into_sparser_points(variant);
    ck_assert_uint_ge(batches, 30);
}
END_TEST

/* Counts the points that each batch places or probes with, through the progress function. */
static int add_stage(const nearpair_progress *progress) {
    uint64_t *most = progress->context;
    *most = max_size(*most, progress->total);
    return 0;
}

enum { ALL = 200000, EACH = 1000 };

static nearpair_set *watched_set(uint64_t *most) {
    nearpair_options options = nearpair_default_options();
    options.threads = 1;
    options.progress = add_stage;
    options.progress_context = most;
    options.progress_seconds = 0;
    nearpair_set *set;
    ck_assert(!nearpair_create(3, &options, &set, NULL));
    return set;
}

START_TEST(no_batch_of_a_growing_set_goes_over_all_of_it) {
    static uint64_t ids[EACH];
    static double points[EACH * 3];
    uint64_t most = 0;
    nearpair_set *set = watched_set(&most);
    Random random = {4};
    ck_assert((!_i || !nearpair_reserve(set, ALL, NULL)));
    for (size_t next = 0; next < ALL; next += EACH) {
        for (size_t i = 0; i < EACH; i++)
            draw_point(SET_UNIFORM, 3, ids[i] = next + i, ALL, &random, points + 3 * i);
        ck_assert(!nearpair_insert(set, EACH, ids, points, NULL));
    }
    ck_assert(most >= EACH && most <= 4UL * EACH);
    nearpair_stats stats = {.size = sizeof stats};
    nearpair_get_stats(set, &stats);
    ck_assert_uint_le(stats.rebuilt_points, _i ? ALL / 3 : 2 * ALL);
    nearpair_destroy(set);
}
END_TEST

/* The first three fifths to go are denser and hold every close pair, which gives no warning to an
 * engine that only counts its pairs. */
START_TEST(losing_the_densest_points_in_order_is_foreseen) {
    static uint64_t ids[ALL];
    static double points[ALL * 3];
    uint64_t most = 0;
    nearpair_set *set = watched_set(&most);
    Random random = {5};
    for (size_t row = 0; row < ALL; row++) {
        size_t turn = _i ? ALL - 1 - row : row;
        draw_point(SET_UNIFORM, 3, ids[row] = row, ALL, &random, points + 3 * row);
        for (size_t axis = 0; turn >= 3UL * ALL / 5 && axis < 3; axis++)
            points[3 * row + axis] = 2 + 2.5 * points[3 * row + axis];
    }
    ck_assert(!nearpair_insert(set, ALL, ids, points, NULL));
    most = 0;
    for (size_t gone = 0; gone < 3UL * ALL / 4; gone += EACH)
        ck_assert(!nearpair_delete(set, EACH, ids + (_i ? ALL - EACH - gone : gone), NULL));
    ck_assert_uint_le(most, 4UL * EACH);
    ck_assert(!nearpair_validate(set, NULL));
    nearpair_destroy(set);
}
END_TEST

/* Each point has one close partner, so the last level is large enough to be fetched ahead. */
START_TEST(a_long_peel_gives_the_pairs_in_order) {
    enum { PAIRS = 40000, PEELED = 3000 };
    static uint64_t ids[2 * PAIRS];
    static double line[2 * PAIRS];
    for (size_t i = 0; i < LENGTH(ids); i++) {
        ids[i] = i;
        line[i] = (double)random_permuted(4, i / 2, PAIRS) +
                  (i % 2 ? ldexp(1e6 + (double)(i >> 1), -36) : 0);
    }
    nearpair_set *set;
    static nearpair_pair pairs[PAIRS];
    uint64_t found;
    ck_assert(!nearpair_create(1, NULL, &set, NULL) &&
              !nearpair_insert(set, LENGTH(ids), ids, line, NULL) &&
              !nearpair_closest_pairs(set, PAIRS, pairs, &found, NULL));
    bool agree = true;
    for (uint64_t i = 0; agree && i < PEELED; i++)
        agree = nearpair_closest(set, pairs) && pairs->a == 2 * i && pairs->b == 2 * i + 1 &&
                !nearpair_delete(set, 2, ids + 2 * i, NULL);
    ck_assert(agree && !nearpair_validate(set, NULL));
    nearpair_destroy(set);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_long_peel_gives_the_pairs_in_order);
    tcase_add_test(tests, marks_stay_right_while_a_window_moves_into_sparser_points);
    tcase_add_loop_test(tests, losing_the_densest_points_in_order_is_foreseen, 0, 2);
    tcase_add_loop_test(tests, both_ends_of_close_pairs_stay_marked_during_upkeep, 0, 12);
    tcase_add_loop_test(tests, no_batch_of_a_growing_set_goes_over_all_of_it, 0, 2);
}
