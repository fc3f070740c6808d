/* Skewed cells and the sphere, against their definitions. */
#include "geometry/sphere.h"
#include "support/suite.h"

#include "nearpair.h"

static double distance_in(nearpair_options options, size_t dim, const double *two_points) {
    nearpair_pair pair;
    uint64_t found;
    ck_assert_int_eq(nearpair_find(dim, 2, NULL, two_points, &options, 1, &pair, &found, NULL),
                     NEARPAIR_OK);
    ck_assert_uint_eq(found, 1);
    return pair.distance;
}

START_TEST(a_very_skewed_cell_gives_the_nearest_image) {
    double alpha = 46.8 * M_PI / 180;
    double beta = 34.4 * M_PI / 180;
    double gamma = 78.7 * M_PI / 180;
    double y = (cos(alpha) - cos(beta) * cos(gamma)) / sin(gamma);
    nearpair_options options = nearpair_default_options();
    options.cell = (double[]){2,
                              0,
                              0,
                              2 * cos(gamma),
                              2 * sin(gamma),
                              0,
                              2 * cos(beta),
                              2 * y,
                              2 * sqrt(1 - cos(beta) * cos(beta) - y * y)};
    ck_assert_double_eq_tol(
        distance_in(options, 3, (double[]){0.5338, 1.5336, 0.9745, 1.4097, 1.9486, 1.1537}),
        0.6186739158, 1e-10);
}
END_TEST

static double least_over_images(const double *rows, const double *gap) {
    enum { FAR = 9, SIDE = 2 * FAR + 1 };
    double least = INFINITY;
    for (int image = 0; image < SIDE * SIDE * SIDE; image++) {
        const int steps[3] = {image % SIDE - FAR, image / SIDE % SIDE - FAR,
                              image / SIDE / SIDE - FAR};
        double sum = 0;
        for (size_t axis = 0; axis < 3; axis++) {
            double rest = gap[axis] - steps[0] * rows[axis] - steps[1] * rows[3 + axis] -
                          steps[2] * rows[6 + axis];
            sum += rest * rest;
        }
        least = fmin(least, sum);
    }
    return sqrt(least);
}

/* Rotated, left-handed and open cells, given by other edges; points on walls and far away. */
START_TEST(any_cell_agrees_with_a_search_of_images) {
    Random random = {(uint64_t)_i};
    for (int trial = 0; trial < 100; trial++) {
        double rows[9];
        double sheared[9];
        size_t open = random_below(&random, 9);
        for (size_t i = 0; i < 9; i++)
            rows[i] = i / 3 == open ? 0
                                    : (i % 4       ? 0
                                       : trial % 2 ? 2
                                                   : -2) +
                                          1.8 * random_unit(&random) - 0.9;
        double times = open == 0 ? 0 : (double)random_below(&random, 40);
        for (size_t i = 0; i < 9; i++)
            sheared[i] = rows[i] + (i < 3 ? times * rows[3 + i] - 3 * times * rows[6 + i] : 0);
        double gap[3];
        double points[6] = {0};
        for (size_t edge = 0; edge < 3; edge++) {
            double cells[2] = {(double)random_below(&random, 2) + (trial % 3 ? 0.3 : 0),
                               (double)random_below(&random, 2000) - 1000};
            gap[edge] = 3 * random_unit(&random) - 1.5;
            points[3 + edge] += gap[edge];
            for (size_t axis = 0; axis < 3; axis++) {
                points[axis] += cells[0] * rows[3 * edge + axis];
                points[3 + axis] += (cells[0] + cells[1]) * rows[3 * edge + axis];
            }
        }
        nearpair_options options = nearpair_default_options();
        options.cell = sheared;
        ck_assert_double_eq_tol(distance_in(options, 3, points), least_over_images(rows, gap),
                                1e-8);
        Cell cell;
        ck_assert(cell_init(&cell, 3, sheared));
        cell_wrap(&cell, points + 3, 1, 3);
        memcpy(points, points + 3, sizeof gap);
        cell_wrap(&cell, points, 1, 3);
        ck_assert(points[0] == points[3] && points[1] == points[4] && points[2] == points[5]);
    }
}
END_TEST

START_TEST(impossible_spaces_are_refused) {
    nearpair_options options = nearpair_default_options();
    nearpair_error error;
    nearpair_set *set;
    options.cell = (double[]){1, 2, 0, 0, 1, 1, 1, 3, 1};
    ck_assert_int_eq(nearpair_create(3, &options, &set, &error), NEARPAIR_INVALID_ARGUMENT);
    ck_assert(strstr(error.message, "singular"));
    options.cell = (double[]){1, 0.5, 0, 1};
    options.engine = NEARPAIR_ENGINE_FULL;
    ck_assert_int_eq(nearpair_create(2, &options, &set, &error), NEARPAIR_INVALID_ARGUMENT);
    ck_assert(strstr(error.message, "skewed"));
    options = nearpair_default_options();
    options.sphere = NEARPAIR_DEGREES;
    ck_assert_int_eq(
        nearpair_find(2, 1, NULL, (double[]){10, 120}, &options, 0, NULL, &(uint64_t){0}, &error),
        NEARPAIR_BAD_COORDINATE);
    ck_assert(strstr(error.message, "swapped"));
}
END_TEST

START_TEST(the_sphere_has_one_place_for_each_name) {
    static const double cases[][5] = {
        {0, 90, 123, 90, 0},     {-180, 10, 180, 10, 0},
        {315, 7, -45, 7, 0},     {179.5, 0, -179.5, 0, 1},
        {20, 30, 200, -30, 180}, {0, 89.5, 180, 89.5, 1},
        {0, 0, 90, 0, 90},       {77, 33, 77, 33 + 1 / 3.6e6, 1 / 3.6e6}};
    nearpair_options options = nearpair_default_options();
    options.sphere = NEARPAIR_DEGREES;
    for (size_t i = 0; i < LENGTH(cases); i++)
        ck_assert_double_le(fabs(distance_in(options, 2, cases[i]) - cases[i][4]),
                            cases[i][4] * 1e-7);
}
END_TEST

START_TEST(the_sphere_agrees_with_the_haversine) {
    Random random = {5};
    nearpair_options options = nearpair_default_options();
    options.sphere = NEARPAIR_EARTH_KM;
    for (int trial = 0; trial < 2000; trial++) {
        double at[4] = {720 * random_unit(&random) - 360, 180 * random_unit(&random) - 90};
        double scale = pow(10, -(trial % 5));
        at[2] = at[0] + 170 * scale * random_unit(&random);
        at[3] = at[1] * (1 - scale * random_unit(&random));
        long double radian = acosl(-1) / 180;
        long double across = sinl(((long double)at[3] - at[1]) * radian / 2);
        long double along = sinl(((long double)at[2] - at[0]) * radian / 2);
        long double half = asinl(
            sqrtl(across * across + cosl(at[1] * radian) * cosl(at[3] * radian) * along * along));
        ck_assert_double_eq_tol(distance_in(options, 2, at), (double)(2 * 6371.0088L * half), 1e-9);
        double key = trial < 3 ? nextafter((double[]){1e-5, 1e-2, 2}[trial], 0)
                               : 4 * scale * random_unit(&random);
        ck_assert_double_le(sphere_degrees(key), sphere_degrees(nextafter(key, 5)));
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_very_skewed_cell_gives_the_nearest_image);
    tcase_add_loop_test(tests, any_cell_agrees_with_a_search_of_images, 0, 10);
    tcase_add_test(tests, impossible_spaces_are_refused);
    tcase_add_test(tests, the_sphere_has_one_place_for_each_name);
    tcase_add_test(tests, the_sphere_agrees_with_the_haversine);
}
