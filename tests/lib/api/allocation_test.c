/* Makes each allocation fail in turn. The linker sends the library's two allocating functions
 * through the wrappers here. */
#include "support/model.h"
#include "support/suite.h"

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
                              &(nearpair_batch){step.count, named, step.count, named + 10, points,
                                                step.count, named + 20, points + 99},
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

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_set_survives_the_failure_of_each_allocation, 0, 4);
    tcase_add_loop_test(tests, a_search_survives_the_failure_of_each_allocation, 0, 6);
}
