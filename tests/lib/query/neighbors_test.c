/* Every query against brute force, on the hard sets in every kind of space. */
#include "support/spaces.h"
#include "support/suite.h"

#include <stdlib.h>

static Random start_case(Case *drawn, int number, size_t count) {
    Random random = random_stream((uint64_t)number, count);
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", number % 4 ? "9" : "0", 1), 0);
    case_draw(drawn, (unsigned)number % SPACE_KINDS, count, &random);
    return random;
}

START_TEST(queries_agree_with_brute_force) {
    for (int number = 30 * _i; number < 30 * _i + 30; number++) {
        Case drawn;
        Random random = start_case(&drawn, number,
                                   number % 10 ? number % 10 == 1 ? (size_t)number % 7 : 220 : 700);
        const char *problem = case_disagreement(&drawn, !random_below(&random, 3),
                                                case_within(&drawn, &random), &random);
        ck_assert_msg(!problem, "case %d: %s", number, problem);
        case_free(&drawn);
    }
}
END_TEST

static nearpair_pair closest_of(const Case *drawn, const bool *live, double within, uint64_t *count,
                                size_t *rows) {
    Pair best = NO_PAIR;
    double limit = space_limit(&drawn->space, within);
    *count = 0;
    for (size_t a = 0; a < drawn->sets[0].count; a++)
        for (size_t b = 0; live[a] && b < a; b++) {
            Pair pair = make_pair(live[b] ? case_key(drawn, a, 0, b) : NAN, case_id(drawn, 0, a),
                                  case_id(drawn, 0, b));
            *count += pair.key <= limit;
            if (pair_less(pair, best)) {
                best = pair;
                rows[0] = a;
                rows[1] = b;
            }
        }
    return (nearpair_pair){0, best.a, best.b, best.key};
}

enum { MOST = 900 };

static void change_some(const Case *drawn, nearpair_set *set, bool *live, Random *random) {
    static double points[2][MOST * MAX_WIDTH];
    uint64_t ids[3][MOST];
    size_t counts[3] = {0};
    size_t width = drawn->space.given_width;
    const double chances[] = {0.01, 0.3, 0.9, 1};
    double arrives = chances[random_below(random, 4)];
    double leaves = chances[random_below(random, 4)] * random_unit(random);
    for (size_t row = 0; row < drawn->sets[0].count; row++) {
        if (random_unit(random) > (live[row] ? leaves : arrives))
            continue;
        size_t part = !live[row] ? 0 : 1 + (random_below(random, 4) > 0);
        if (part < 2)
            memcpy(points[part] + counts[part] * width, drawn->sets[0].points + row * width,
                   width * sizeof(double));
        ids[part][counts[part]++] = case_id(drawn, 0, row);
        live[row] = part < 2;
    }
    nearpair_batch batch = {.delete_count = counts[2],
                            .delete_ids = ids[2],
                            .move_count = counts[1],
                            .move_ids = ids[1],
                            .move_points = points[1],
                            .insert_count = counts[0],
                            .insert_ids = ids[0],
                            .insert_points = points[0]};
    ck_assert_int_eq(nearpair_apply(set, &batch, NULL), NEARPAIR_OK);
}

START_TEST(a_changing_set_keeps_its_closest_pair_and_its_count) {
    for (int number = 9 * _i; number < 9 * _i + 9; number++) {
        Case drawn;
        Random random = start_case(&drawn, number, number % 2 ? MOST : 300);
        double within = case_within(&drawn, &random);
        bool live[MOST] = {0};
        nearpair_set *set;
        ck_assert_int_eq(nearpair_create(drawn.sets[0].dim, &drawn.options, &set, NULL),
                         NEARPAIR_OK);
        for (int batch = 0; batch < 7; batch++) {
            change_some(&drawn, set, live, &random);
            uint64_t counts[2];
            nearpair_pair expected = closest_of(&drawn, live, within, &counts[0], (size_t[2]){0});
            nearpair_pair found = {0, UINT64_MAX, UINT64_MAX, INFINITY};
            nearpair_closest(set, &found);
            ck_assert_msg(found.a == expected.a && found.b == expected.b &&
                              found.key == expected.key,
                          "case %d", number);
            ck_assert_int_eq(nearpair_count_within(set, within, &counts[1], NULL), NEARPAIR_OK);
            ck_assert_uint_eq(counts[0], counts[1]);
            nearpair_error error;
            ck_assert_msg(!nearpair_validate(set, &error), "case %d: %s", number, error.message);
        }
        nearpair_destroy(set);
        case_free(&drawn);
    }
}
END_TEST

START_TEST(thinning_to_a_number_drops_the_later_of_each_closest_pair) {
    enum { COUNT = 70 };
    Case drawn;
    Random random = start_case(&drawn, _i, COUNT);
    size_t count = drawn.sets[0].count;
    size_t keep = random_below(&random, count + 2);
    double priorities[COUNT];
    bool live[COUNT];
    bool kept[COUNT];
    for (size_t row = 0; row < count; row++) {
        priorities[row] = (double)random_below(&random, 3);
        live[row] = true;
    }
    size_t rows[2];
    nearpair_pair expected = closest_of(&drawn, live, 0, &(uint64_t){0}, rows);
    for (size_t left = count; left > keep && expected.a != UINT64_MAX; left--) {
        live[rows[priorities[rows[1]] < priorities[rows[0]]]] = false;
        expected = closest_of(&drawn, live, 0, &(uint64_t){0}, rows);
    }
    nearpair_pair found;
    ck_assert_int_eq(
        nearpair_thin_to(drawn.sets, priorities, &drawn.options, keep, kept, &found, NULL),
        NEARPAIR_OK);
    ck_assert_mem_eq(kept, live, count);
    ck_assert(found.a == expected.a && found.b == expected.b);
    case_free(&drawn);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, queries_agree_with_brute_force, 0, 12);
    tcase_add_loop_test(tests, a_changing_set_keeps_its_closest_pair_and_its_count, 0, 10);
    tcase_add_loop_test(tests, thinning_to_a_number_drops_the_later_of_each_closest_pair, 0, 27);
}
