/* Inputs on which a search could look at every pair. The work is counted, not timed. */
#include "support/suite.h"

#include "api/fixed_set.h"
#include "query/spanning_tree.h"

enum { COUNT = 8000 };
/* Leaves that a point may scan, of the COUNT / LANES that there are. */
enum { MOST_SCANS = 40 };

static double points[COUNT][3];
static const double METRICS[] = {2, 1.5, 3};

static void draw_points(void) {
    Random random = {1};
    for (size_t i = 0; i < 3 * (size_t)COUNT; i++)
        points[i / 3][i % 3] = random_unit(&random);
}

static void check_spanning_tree(double metric) {
    nearpair_options options = nearpair_default_options();
    options.metric = metric;
    const nearpair_points set = {.dim = 3, .count = COUNT, .points = *points};
    Query query;
    Collector edges = {0};
    ck_assert(!query_open(&query, &set, NULL, &options, INFINITY, NULL) && query_index(&query));
    ck_assert(find_spanning_tree(&query.context, &query.first.index, 0, &edges));
    ck_assert_uint_eq(edges.count, COUNT - 1);
    ck_assert_uint_gt(query.context.leaf_scans, COUNT);
    ck_assert_uint_lt(query.context.leaf_scans, MOST_SCANS * (size_t)COUNT);
    collector_free(&edges);
    (void)query_close(&query, NEARPAIR_OK, true, NULL);
}

START_TEST(two_distant_cubes) {
    draw_points();
    for (size_t i = 0; i < COUNT; i += 2) {
        points[i][0] += 10;
        points[i][1] += 5;
        points[i][2] += 2;
    }
    check_spanning_tree(METRICS[_i]);
}
END_TEST

START_TEST(a_fill_value) {
    draw_points();
    for (size_t i = 0; i < COUNT; i += 2)
        points[i][2] = 9.96921e36;
    check_spanning_tree(METRICS[_i]);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, two_distant_cubes, 0, LENGTH(METRICS));
    tcase_add_loop_test(tests, a_fill_value, 0, LENGTH(METRICS));
}
