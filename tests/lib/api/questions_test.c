/* A changing set's answers in every kind of space, as a window slides over it, and from many
 * threads. */
#include "support/questions.h"
#include "support/spaces.h"
#include "support/suite.h"

#include <pthread.h>
#include <stdlib.h>

enum { COUNT = 900 };

START_TEST(a_sliding_window_is_answered_as_a_fixed_set_is) {
    Random random = random_stream(25, (uint64_t)_i);
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", _i % 2 ? "9" : "0", 1), 0);
    Case drawn;
    case_draw(&drawn, (unsigned)_i % SPACE_KINDS, COUNT, &random);
    const nearpair_points *all = drawn.sets;
    size_t width = drawn.space.given_width;
    uint64_t ids[COUNT];
    for (size_t row = 0; row < all->count; row++)
        ids[row] = case_id(&drawn, 0, row);
    nearpair_set *set;
    ck_assert_int_eq(nearpair_create(all->dim, &drawn.options, &set, NULL), 0);
    Questioner questioner = {0};
    for (size_t first = 0, end = 0; end < all->count;) {
        size_t arrivals = min_size(1 + random_below(&random, random_below(&random, 4) ? 30 : 200),
                                   all->count - end);
        size_t departures =
            end > 300 ? random_below(&random, min_size(2 * arrivals, end - first) + 1) : 0;
        nearpair_batch batch = {.delete_count = departures,
                                .delete_ids = ids + first,
                                .insert_count = arrivals,
                                .insert_ids = ids + end,
                                .insert_points = all->points + end * width};
        ck_assert_int_eq(nearpair_apply(set, &batch, NULL), 0);
        first += departures;
        end += arrivals;
        const nearpair_points held = {all->dim, end - first, ids + first,
                                      all->points + first * width};
        ASSERT_SOUND(questions_disagreement(&questioner, set, &drawn.options, &held,
                                            &drawn.sets[end % 2], &random));
    }
    ck_assert_int_eq(nearpair_validate(set, NULL), 0);
    questioner_free(&questioner);
    nearpair_destroy(set);
    case_free(&drawn);
}
END_TEST

enum { MANY = 5000 };
static uint64_t many_ids[MANY];
static double line[MANY];

static nearpair_set *set_on_a_line(void) {
    for (size_t i = 0; i < MANY; i++)
        line[i] = (double)(many_ids[i] = i);
    nearpair_set *set;
    nearpair_options options = nearpair_default_options();
    options.threads = 1;
    ck_assert(!nearpair_create(1, &options, &set, NULL) &&
              !nearpair_insert(set, MANY, many_ids, line, NULL));
    return set;
}

static void *ask_each(void *set) {
    for (size_t i = 0; i < MANY; i++) {
        uint64_t id;
        if (nearpair_ask_nearest(set, 1, line + i, NULL,
                                 &(nearpair_nearest_table){.wanted = 1, .within = 1, .ids = &id},
                                 NULL) ||
            id != i)
            return NULL;
    }
    return set;
}

START_TEST(threads_may_ask_at_once_even_for_the_first_time) {
    nearpair_set *set = set_on_a_line();
    pthread_t threads[4];
    for (size_t i = 0; i < LENGTH(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, ask_each, set), 0);
    for (size_t i = 0; i < LENGTH(threads); i++) {
        void *result;
        ck_assert(!pthread_join(threads[i], &result) && result == set);
    }
    nearpair_destroy(set);
}
END_TEST

START_TEST(changes_outlast_a_list_that_is_too_short_and_the_packing_of_the_store) {
    nearpair_set *set = set_on_a_line();
    uint64_t a[MANY];
    nearpair_list formed = {0};
    nearpair_list broken = {.capacity = 10, .a = a};
    ck_assert_int_eq(nearpair_changes(set, &formed, &broken, NULL), NEARPAIR_INVALID_ARGUMENT);
    ck_assert_int_eq(nearpair_watch(set, 1, NULL), 0);
    for (size_t first = 0; first < MANY - 10; first += 10)
        ck_assert_int_eq(nearpair_delete(set, 10, many_ids + first, NULL), 0);
    ck_assert_int_eq(nearpair_changes(set, &formed, &broken, NULL), NEARPAIR_LIMIT_EXCEEDED);
    broken.capacity = broken.count;
    ck_assert_int_eq(nearpair_changes(set, &formed, &broken, NULL), 0);
    ck_assert(!formed.count && broken.count == MANY - 10);
    ck_assert_mem_eq(a, many_ids, broken.count * sizeof *a);
    nearpair_destroy(set);
}
END_TEST

START_TEST(an_index_answers_as_one_call_does) {
    Random random = random_stream(24, (uint64_t)_i);
    Case drawn;
    case_draw(&drawn, (unsigned)_i, COUNT, &random);
    static uint64_t ids[2][3 * COUNT];
    static double distances[3 * COUNT];
    const nearpair_nearest_table table = {.wanted = 3, .within = INFINITY, .ids = ids[0]};
    nearpair_index *index;
    ck_assert_int_eq(nearpair_index_create(drawn.sets, &drawn.options, &index, NULL), 0);
    for (size_t side = 0; side < 2; side++) {
        const nearpair_points *queries = &drawn.sets[side];
        ck_assert(!nearpair_index_nearest(index, queries->count, side ? queries->points : NULL,
                                          &table, NULL));
        ck_assert(!nearpair_nearest(queries, side ? drawn.sets : NULL, &drawn.options, 3, INFINITY,
                                    ids[1], distances, NULL));
        ck_assert_mem_eq(ids[0], ids[1], 3 * queries->count * sizeof **ids);
    }
    nearpair_index_destroy(index);
    case_free(&drawn);
    ck_assert_int_eq(nearpair_check_ids(3, (uint64_t[]){9, 2, 9}, NULL, NULL),
                     NEARPAIR_ID_REPEATED);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_sliding_window_is_answered_as_a_fixed_set_is, 0, 4 * SPACE_KINDS);
    tcase_add_test(tests, threads_may_ask_at_once_even_for_the_first_time);
    tcase_add_test(tests, changes_outlast_a_list_that_is_too_short_and_the_packing_of_the_store);
    tcase_add_loop_test(tests, an_index_answers_as_one_call_does, 0, SPACE_KINDS);
}
