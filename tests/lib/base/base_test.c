#include "support/suite.h"

#include "base/arena.h"
#include "base/sort.h"

static const int THREADS[] = {1, 2, 7, 96};

START_TEST(arrays_keep_their_contents_and_grow_with_zeros) {
    uint64_t *array = NULL;
    size_t held = 0;
    for (size_t count = 1; count < 3000000; count = count * 5 + 3) {
        ck_assert(RESERVE(array, count));
        size_t wrong = (uintptr_t)array % 64;
        for (size_t i = 0; i < count; i++) {
            wrong += array[i] != (i < held ? i + 1 : 0);
            array[i] = i + 1;
        }
        ck_assert_uint_eq(wrong, 0);
        held = count;
    }
    ck_assert(!RESERVE(array, SIZE_MAX / 4));
    ck_assert_uint_eq(array[held - 1], held);
    array_free(array);
}
END_TEST

START_TEST(a_permutation_hits_every_place_once) {
    for (uint64_t count = 1; count < 3000; count = count * 2 + count % 3) {
        uint8_t hits[3000] = {0};
        for (uint64_t i = 0; i < count; i++)
            hits[random_permuted(count, i, count)]++;
        ck_assert_ptr_eq(memchr(hits, 0, sizeof hits), hits + count);
    }
}
END_TEST

static unsigned last_digit(const void *job, uint32_t item) {
    (void)job;
    return item % 10;
}

START_TEST(integer_sort_is_stable) {
    enum { COUNT = 50000 };
    static uint32_t sorted[COUNT];
    size_t starts[11];
    ck_assert(
        parallel_group(&(Team){THREADS[_i]}, NULL, COUNT, 10, last_digit, NULL, sorted, starts));
    size_t wrong = 0;
    for (size_t i = 0; i < COUNT; i++)
        wrong += sorted[i] != i % 5000 * 10 + i / 5000;
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(starts[3], 15000);
}
END_TEST

START_TEST(sort_and_partition_keep_every_item) {
    enum { COUNT = 70001 };
    static double values[COUNT];
    static uint32_t items[COUNT];
    static Keyed sorted[COUNT];
    Team team = {.threads = THREADS[_i]};
    for (uint32_t i = 0; i < COUNT; i++) {
        values[i] = floor((double)random_permuted(5, i, COUNT) / 3);
        items[i] = i;
    }
    size_t below;
    ck_assert(parallel_partition(&team, items, COUNT, (Plane){values, 1, 100}, &below));
    ck_assert_uint_eq(below, 300);
    size_t wrong = 0;
    for (size_t i = 0; i < COUNT; i++)
        wrong += (values[items[i]] < 100) != (i < below);
    ck_assert(parallel_sort(&team, items, COUNT, values, 1, sorted));
    for (size_t i = 0; i < COUNT; i++)
        wrong += values[items[i]] != floor((double)i / 3) || sorted[i].item != items[i];
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(keyed_lower_bound(sorted, COUNT, 7), 21);
}
END_TEST

static void count_items(void *total, size_t begin, size_t end) {
    ATOMIC_ADD((size_t *)total, end - begin);
}

START_TEST(a_short_loop_starts_no_threads) {
    Team team = {.threads = 96};
    size_t total = 0;
    parallel_for(&team, 100, GRAIN_PROBE, count_items, &total);
    ck_assert_uint_eq(team.loops, 0);
    parallel_for(&team, 100000, GRAIN_PROBE, count_items, &total);
    ck_assert_uint_eq(team.loops, 1);
    ck_assert_uint_eq(total, 100100);
}
END_TEST

START_TEST(an_arena_reuses_blocks_of_the_same_size) {
    Arena arena = {0};
    ck_assert(arena_open(&arena, &(Team){.threads = 3}, 40, 500));
    void *small = arena_take(&arena, false);
    arena_give(&arena, false, small);
    ck_assert_ptr_ne(arena_take(&arena, true), small);
    ck_assert_ptr_eq(arena_take(&arena, false), small);
    arena_free(&arena);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, arrays_keep_their_contents_and_grow_with_zeros);
    tcase_add_test(tests, a_permutation_hits_every_place_once);
    tcase_add_loop_test(tests, integer_sort_is_stable, 0, LENGTH(THREADS));
    tcase_add_loop_test(tests, sort_and_partition_keep_every_item, 0, LENGTH(THREADS));
    tcase_add_test(tests, a_short_loop_starts_no_threads);
    tcase_add_test(tests, an_arena_reuses_blocks_of_the_same_size);
}
