/* Makes each allocation fail in turn. The linker sends the library's two allocating functions
 * through the wrappers here. */
#include "support/model.h"
#include "support/questions.h"
#include "support/suite.h"

#include <stdlib.h>

static long until_failure = -1;
static long arrays_alive;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
bool __real_array_grow(void *place, size_t count, size_t element_bytes);
void __real_array_free(void *array);

bool __wrap_array_grow(void *place, size_t count, size_t element_bytes) {
    if (ATOMIC_SUB(&until_failure, 1) == 0)
        return false;
    ATOMIC_ADD(&arrays_alive, !*(void **)place);
    return __real_array_grow(place, count, element_bytes);
}

void __wrap_array_free(void *array) {
    ATOMIC_SUB(&arrays_alive, array != NULL);
    __real_array_free(array);
}
/* NOLINTEND(bugprone-reserved-identifier) */

enum { COUNT = 2200, DIM = 2, TOP = 3 };
static uint64_t ids[COUNT];
static double points[COUNT * DIM];

typedef struct Step {
    char op;
    size_t first, count;
} Step;

/* Growth, paged and hashed ids, a move, wider searches, and packing. */
static const Step SCRIPT[] = {
    {'i', 0, 300},   {'r', 0, 700},  {'i', 300, 300}, {'i', 600, COUNT - 600},
    {'m', 100, 400}, {'d', 0, 1500}, {'k', 0, 0},     {'d', 1500, 600},
    {'i', 0, 20},    {'a', 0, 10}};

static void draw_set(void) {
    Random random = {3};
    for (size_t i = 0; i < COUNT; i++) {
        ids[i] = i < 600 ? i : i < 1000 ? i * 3 : mix_bits(i);
        draw_point(HARD_DUPLICATES, DIM, i, COUNT, &random, points + i * DIM);
    }
}

static nearpair_status apply(nearpair_set *set, Step step, nearpair_pair *pairs) {
    uint64_t found;
    const uint64_t *named = ids + step.first;
    if (step.op == 'a')
        return nearpair_apply(set,
                              &(nearpair_batch){.delete_count = step.count,
                                                .delete_ids = named,
                                                .move_count = step.count,
                                                .move_ids = named + 10,
                                                .move_points = points,
                                                .insert_count = step.count,
                                                .insert_ids = named + 20,
                                                .insert_points = points + 99},
                              NULL);
    if (step.op == 'r')
        return nearpair_reserve(set, step.count, NULL);
    return step.op == 'i' ? nearpair_insert(set, step.count, named, points + step.first * DIM, NULL)
           : step.op == 'm'
               ? nearpair_move(set, step.count, named, points + (step.first + 999) * DIM, NULL)
           : step.op == 'd' ? nearpair_delete(set, step.count, named, NULL)
                            : nearpair_closest_pairs(set, TOP, pairs, &found, NULL);
}

/* Of everything that a caller can see. */
static uint64_t hash_state(const nearpair_set *set) {
    nearpair_pair pair = {0};
    nearpair_closest(set, &pair);
    uint64_t hash = mix_bits(mix_bits(pair.a + nearpair_size(set)) + pair.b);
    double point[DIM];
    for (size_t i = 0; i < COUNT; i++)
        if (nearpair_lookup(set, ids[i], point))
            hash = mix_bits(hash + i + (uint64_t)((point[0] + 3 * point[1]) * 0x1p50));
    return hash;
}

/* Runs the script with allocation number `failing` refused. False if there are not that many. */
static bool run_script(nearpair_options options, long failing, uint64_t *states) {
    nearpair_set *set;
    nearpair_pair pairs[TOP];
    until_failure = failing;
    if (nearpair_create(DIM, &options, &set, NULL) == NEARPAIR_OUT_OF_MEMORY)
        return true;
    bool failed = false;
    for (size_t i = 0; i < LENGTH(SCRIPT) && !failed; i++) {
        nearpair_status status = apply(set, SCRIPT[i], pairs);
        if ((failed = status)) {
            ck_assert_int_eq(status, NEARPAIR_OUT_OF_MEMORY);
            ck_assert_uint_eq(hash_state(set), states[i]);
            ck_assert_int_eq(apply(set, SCRIPT[i], pairs), NEARPAIR_OK);
            ck_assert_uint_eq(hash_state(set), states[i + 1]);
            if (failing % 16 == 0)
                ck_assert_int_eq(nearpair_validate(set, NULL), NEARPAIR_OK);
        } else if (failing < 0) {
            states[i + 1] = hash_state(set);
        }
    }
    nearpair_destroy(set);
    ck_assert_int_eq(arrays_alive, 0);
    ck_assert(failing < 0 || failed == (until_failure < 0)); /* no failure may be swallowed */
    return failed;
}

START_TEST(a_set_survives_the_failure_of_each_allocation) {
    nearpair_options options = nearpair_default_options();
    options.engine = _i % 3;
    options.distinct = _i % 2;
    options.threads = _i == 3 ? 3 : 1;
    uint64_t states[LENGTH(SCRIPT) + 1] = {0};
    draw_set();
    run_script(options, -1, states);
    long failing = 0;
    while (run_script(options, failing, states))
        failing++;
    ck_assert_int_gt(failing, 100);
}
END_TEST

START_TEST(a_search_survives_the_failure_of_each_allocation) {
    nearpair_options options = nearpair_default_options();
    options.algorithm = _i;
    options.distinct = true;
    options.periodic = (double[]){1, 0};
    options.threads = 1;
    nearpair_pair pairs[TOP];
    uint64_t found;
    draw_set();
    ids[0] = 999999999; /* unsorted ids are checked for repeats, which allocates too */
    nearpair_status status = NEARPAIR_OUT_OF_MEMORY;
    for (long failing = 0; status; failing++) {
        until_failure = failing;
        status = nearpair_find(DIM, COUNT, ids, points, &options, TOP, pairs, &found, NULL);
        ck_assert_int_eq(status, until_failure < 0 ? NEARPAIR_OUT_OF_MEMORY : NEARPAIR_OK);
        ck_assert_int_eq(arrays_alive, 0);
    }
    until_failure = -1;
    ck_assert_uint_eq(found, TOP);
}
END_TEST

static int ignore_pairs(void *context, const nearpair_pair *pairs, uint64_t count) {
    (void)pairs;
    *(uint64_t *)context += count;
    return 0;
}

static nearpair_status count_in_a_set(const nearpair_options *options, uint64_t *count) {
    nearpair_set *set;
    nearpair_status status = nearpair_create(DIM, options, &set, NULL);
    status = status ? status : nearpair_insert(set, 300, ids, points, NULL);
    status = status ? status : nearpair_count_within(set, 0.1, count, NULL);
    status = status ? status : nearpair_move(set, 50, ids, points + 900, NULL);
    status = status ? status : nearpair_count_within(set, 0.1, count, NULL);
    nearpair_destroy(set);
    return status;
}

static int ignore_groups(void *context, const nearpair_group *groups, const double *centers,
                         uint64_t count) {
    (void)groups;
    (void)centers;
    *(uint64_t *)context += count;
    return 0;
}

/* Those that fill lists, and the later clusterings. */
static nearpair_status ask_more(int query, nearpair_options options, const nearpair_points *set,
                                uint64_t *numbers, double *reals) {
    nearpair_list list = {.capacity = UINT64_MAX};
    static double radii[COUNT];
    static bool flags[COUNT];
    switch (query) {
    case 0:
        list.offsets = numbers;
        return nearpair_neighbors(set, NULL, &options, 0.1, &list, NULL);
    case 1:
        options.radii = radii;
        options.periodic = (double[]){1, 1};
        return nearpair_list_images(set, NULL, &options, 0.2, &list, NULL);
    case 2:
        return nearpair_count_pairs_at(set, NULL, &options, 2, (double[]){0.1, 0.2}, numbers, NULL);
    case 3:
        return nearpair_dbscan(set, &options, 0.05, 5, numbers, flags, NULL);
    case 4: {
        nearpair_status status = nearpair_reachability_linkage(set, &options, 4, reals, NULL, NULL);
        return status ? status : nearpair_select_clusters(set->count, reals, 5, numbers, NULL);
    }
    case 5:
    case 6:
        return nearpair_list_matches(set, NULL, &options, query == 5 ? 0.02 : 2, &list, NULL);
    default:
        return nearpair_catalog(set, ids + 1, NULL, &options,
                                &(nearpair_group_sink){.take = ignore_groups, .context = numbers},
                                NULL);
    }
}

/* Each call is made again if it fails, and the changes must come out the same. */
static uint64_t watch_script(long failing, bool *has_failed) {
    nearpair_options options = nearpair_default_options();
    options.threads = 1;
    nearpair_set *set;
    until_failure = -1;
    ck_assert(!nearpair_create(DIM, &options, &set, NULL) &&
              !nearpair_insert(set, 600, ids, points, NULL));
    nearpair_list lists[2] = {growing_list(), growing_list()};
    uint64_t nearest[2 * 50];
    uint64_t hash = 0;
    until_failure = failing;
    for (const char *step = "wmcnMmcmdcMc"; *step;) {
        const double *places = points + 2 * (1000 + 9 * strlen(step));
        nearpair_status status =
            *step == 'w'   ? nearpair_watch(set, 0.03, NULL)
            : *step == 'c' ? nearpair_changes(set, lists, lists + 1, NULL)
            : *step == 'n'
                ? nearpair_ask_nearest(
                      set, 50, points, NULL,
                      &(nearpair_nearest_table){.wanted = 2, .within = 1, .ids = nearest}, NULL)
            : *step == 'd' ? nearpair_delete(set, 20, ids + 580, NULL)
                           : nearpair_move(set, *step == 'm' ? 30 : 550, ids, places, NULL);
        ck_assert(!status || status == NEARPAIR_OUT_OF_MEMORY);
        for (size_t side = 0; !status && *step == 'c' && side < 2; side++)
            for (size_t i = 0; i < lists[side].count; i++)
                hash = mix_bits(mix_bits(hash + side + lists[side].a[i]) + lists[side].b[i]);
        *has_failed |= status;
        step += !status;
    }
    nearpair_destroy(set);
    growing_list_free(lists);
    growing_list_free(lists + 1);
    ck_assert(!arrays_alive && hash);
    return hash;
}

/* The set grows through a filter's whole life. A call that fails is made again. */
static uint64_t count_script(long failing, bool *has_failed) {
    nearpair_options options = nearpair_default_options();
    options.threads = 1;
    nearpair_set *set;
    ck_assert(!nearpair_create(DIM, &options, &set, NULL));
    until_failure = failing;
    uint64_t hash = 0;
    for (size_t held = 0, count = 40; held + count < COUNT / 2; count = held / 3) {
        uint64_t pairs;
        while (nearpair_insert(set, count, ids + held, points + held * DIM, NULL))
            *has_failed = true;
        while (nearpair_count_within(set, 0.013, &pairs, NULL))
            *has_failed = true;
        hash = mix_bits(hash + pairs);
        held += count;
    }
    nearpair_destroy(set);
    ck_assert(!arrays_alive);
    return hash;
}

static void check_script(uint64_t (*script)(long failing, bool *has_failed)) {
    bool has_failed = true;
    uint64_t expected = script(-1, &has_failed);
    long failing = 0;
    for (; has_failed; failing++) {
        has_failed = false;
        ck_assert_uint_eq(script(failing, &has_failed), expected);
    }
    until_failure = -1;
    ck_assert_int_gt(failing, 100);
}

START_TEST(a_watch_survives_the_failure_of_each_allocation) {
    draw_set();
    check_script(watch_script);
}
END_TEST

START_TEST(a_count_survives_the_failure_of_each_allocation) {
    Random random = {3};
    for (size_t i = 0; i < COUNT; i++)
        draw_point(SET_UNIFORM, DIM, ids[i] = i, COUNT, &random, points + i * DIM);
    check_script(count_script);
}
END_TEST

enum { QUERIES = 19, QUERY_POINTS = 500 };

static nearpair_status ask(int query, const nearpair_options *options, uint64_t *numbers,
                           double *reals) {
    const nearpair_points set = {DIM, QUERY_POINTS, ids, points};
    const nearpair_points other = {DIM, 300, NULL, points + 1400};
    nearpair_pair pairs[TOP];
    switch (query) {
    case 0:
        return nearpair_count_pairs(&set, &other, options, 0.1, numbers, NULL);
    case 1:
        return nearpair_pairs(&set, NULL, options, 0.3,
                              &(nearpair_pair_sink){NULL, ignore_pairs, numbers}, NULL);
    case 2:
        return nearpair_nearest(&set, &other, options, 2, 1, numbers, reals, NULL);
    case 3:
        return nearpair_thin(&set, points, options, 0.3, numbers, NULL);
    case 4:
        return nearpair_thin_to(&set, NULL, options, 450, (bool *)numbers, pairs, NULL);
    case 5:
        return nearpair_groups(&set, options, 0.02, numbers, NULL);
    case 6:
        return nearpair_find_against(&set, &other, options, TOP, pairs, numbers, NULL);
    case 7:
        return count_in_a_set(options, numbers);
    default:
        if (query > 10)
            return ask_more(query - 11, *options, &set, numbers, reals);
        return nearpair_linkage(&set, options, (nearpair_method)(query - 8), reals, NULL, NULL);
    }
}

START_TEST(a_query_survives_the_failure_of_each_allocation) {
    nearpair_options options = nearpair_default_options();
    options.threads = 1;
    options.cell = _i < 9 ? (double[]){1, 0.2, 0, 1} : NULL;
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", "9", 1), 0);
    draw_set();
    ids[0] = 999999999;
    static uint64_t numbers[2 * QUERY_POINTS];
    static double reals[4 * QUERY_POINTS];
    long failing = 0;
    for (nearpair_status status = NEARPAIR_OUT_OF_MEMORY; status; failing++) {
        until_failure = failing;
        status = ask(_i, &options, numbers, reals);
        ck_assert_int_eq(status, until_failure < 0 ? NEARPAIR_OUT_OF_MEMORY : NEARPAIR_OK);
        ck_assert_int_eq(arrays_alive, 0);
    }
    until_failure = -1;
    ck_assert_int_gt(failing, 10);
    ck_assert_int_eq(unsetenv("NEARPAIR_GRAIN_SHIFT"), 0);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_count_survives_the_failure_of_each_allocation);
    tcase_add_test(tests, a_watch_survives_the_failure_of_each_allocation);
    tcase_add_loop_test(tests, a_query_survives_the_failure_of_each_allocation, 0, QUERIES);
    tcase_add_loop_test(tests, a_set_survives_the_failure_of_each_allocation, 0, 4);
    tcase_add_loop_test(tests, a_search_survives_the_failure_of_each_allocation, 0, 6);
}
