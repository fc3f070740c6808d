/* The float32 bound must lose no pair, however badly float32 suits the points. */
#include "support/model.h"
#include "support/suite.h"

#include "index/brute.h"
#include "store/sites.h"
#include "tuned/tiles.h"

#include <string.h>

enum { COUNT = 700, TOP = 40 };

START_TEST(tiles_find_what_brute_force_does) {
    static double coords[COUNT * MAX_DIM];
    size_t dim =
        (size_t[]){9, 17, 64, 2, 3}[(_i + _i / SET_KINDS) % 5]; /* few axes prune the most strips */
    Context context = test_context(dim, 2);
    context.isa = (Isa)(_i / SET_KINDS % (isa_best() + 1));
    for (size_t i = 0; i < COUNT; i++)
        draw_point(_i % SET_KINDS, dim, i, COUNT, &context.random, coords + i * dim);
    Sites sites = {.context = &context};
    ck_assert(sites_add(&sites, &(Points){coords, dim}, select_all(COUNT)));
    Points points = sites_points(&sites);
    Collector expected;
    Collector found;
    TilePlan plan;
    for (size_t i = 0; i < sites.count; i++)
        memcpy(coords + i * dim, point_at(&points, sites.joined.items[i]), dim * sizeof(double));
    ck_assert(collector_open(&expected, TOP, INFINITY) &&
              brute_force(&context, &(Points){coords, dim}, sites.count, false, &expected) &&
              collector_open(&found, TOP, expected.threshold.key) &&
              tiles_plan(&context, &points, &sites.joined, expected.threshold.key, &plan));
    if (sites.count >
        100) { /* with the limit at the last pair itself, and as many axes as there are */
        plan.axes = _i % 2 ? dim : plan.axes;
        ck_assert(tiles_search(&context, &points, &sites.joined, &plan, &found));
        ck_assert_uint_eq(found.count, TOP);
        for (size_t i = 0; i < TOP; i++)
            ck_assert(found.matches[i].pair.key == expected.matches[i].pair.key);
    }
    collector_free(&expected);
    collector_free(&found);
    sites_free(&sites);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, tiles_find_what_brute_force_does, 0, 6 * SET_KINDS);
}
