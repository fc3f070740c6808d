/* Clustering against plain cubic loops. */
#include "support/spaces.h"
#include "support/suite.h"

#include <stdlib.h>

enum { COUNT = 200 };

START_TEST(single_linkage_takes_the_least_edge_between_clusters) {
    Random random = {(uint64_t)_i};
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", "9", 1), 0);
    Case drawn;
    for (case_draw(&drawn, _i % SPACE_KINDS, COUNT, &random);
         drawn.options.labelled || drawn.options.distinct;
         case_draw(&drawn, _i % SPACE_KINDS, COUNT, &random))
        case_free(&drawn);
    size_t count = drawn.sets[0].count;
    static double keys[COUNT][COUNT];
    double matrix[COUNT][4];
    nearpair_pair edges[COUNT];
    size_t cluster[COUNT];
    ck_assert_int_eq(
        nearpair_linkage(drawn.sets, &drawn.options, NEARPAIR_LINKAGE_SINGLE, *matrix, edges, NULL),
        NEARPAIR_OK);
    for (size_t a = 0; a < count; a++) {
        cluster[a] = a;
        for (size_t b = 0; b < a; b++)
            keys[a][b] = case_key(&drawn, a, 0, b);
    }
    for (size_t row = 0; row + 1 < count; row++) {
        Pair best = NO_PAIR;
        for (size_t a = 0; a < count; a++)
            for (size_t b = 0; b < a; b++)
                if (cluster[a] != cluster[b] && pair_less((Pair){keys[a][b], b, a}, best))
                    best = (Pair){keys[a][b], b, a};
        Pair merged = make_pair(best.key, cluster[best.a], cluster[best.b]);
        size_t size = 0;
        for (size_t a = 0; a < count; a++)
            if (cluster[a] == merged.a || cluster[a] == merged.b) {
                cluster[a] = count + row;
                size++;
            }
        const double expected[4] = {(double)merged.a, (double)merged.b,
                                    space_reported(&drawn.space, best.key), (double)size};
        for (size_t i = 0; i < 4; i++)
            ck_assert_double_eq(matrix[row][i], expected[i]);
        ck_assert(pair_equal(
            (Pair){edges[row].key, edges[row].a, edges[row].b},
            make_pair(best.key, case_id(&drawn, 0, best.a), case_id(&drawn, 0, best.b))));
    }
    case_free(&drawn);
}
END_TEST

typedef struct Clusters {
    size_t dim;
    bool is_ward;
    long double centre[2 * COUNT][5];
    long double size[2 * COUNT]; /* 0 once it has merged */
} Clusters;

static long double height_of(const Clusters *all, size_t a, size_t b) {
    long double sum = 0;
    for (size_t axis = 0; axis < all->dim; axis++)
        sum += (all->centre[a][axis] - all->centre[b][axis]) *
               (all->centre[a][axis] - all->centre[b][axis]);
    return all->is_ward ? sum * 2 * all->size[a] * all->size[b] / (all->size[a] + all->size[b])
                        : sum;
}

/* Rounding decides between near ties, so each merge need only be a least one. */
static void check_merges(Clusters *all, double matrix[][4]) {
    for (size_t row = 0, next = COUNT; row + 1 < COUNT; row++, next++) {
        size_t one = (size_t)matrix[row][0];
        size_t other = (size_t)matrix[row][1];
        ck_assert(one < other && other < next && all->size[one] > 0 && all->size[other] > 0);
        long double least = INFINITY;
        long double magnitude = 0;
        for (size_t a = 0; a < next; a++)
            for (size_t b = 0; all->size[a] > 0 && b < a; b++)
                if (all->size[b] > 0 && height_of(all, a, b) < least)
                    least = height_of(all, a, b);
        long double size = all->size[next] = all->size[one] + all->size[other];
        for (size_t axis = 0; axis < all->dim; axis++) {
            long double gap = all->centre[other][axis] - all->centre[one][axis];
            all->centre[next][axis] = all->centre[one][axis] + gap * all->size[other] / size;
            magnitude += fabsl(all->centre[next][axis]);
        }
        long double doubt = 1e-10 * sqrtl(least) + 1e-13 * magnitude;
        ck_assert(sqrtl(height_of(all, one, other)) <= sqrtl(least) + doubt);
        ck_assert(fabsl(matrix[row][2] - sqrtl(least)) <= doubt && matrix[row][3] == size);
        all->size[one] = all->size[other] = 0;
    }
}

START_TEST(centroid_and_ward_merge_a_closest_two_for_any_threads) {
    Random random = {(uint64_t)_i};
    static Clusters all;
    all = (Clusters){.dim = 1 + random_below(&random, 5), .is_ward = _i % 2};
    unsigned kind = _i / 2;
    double points[COUNT * 5];
    for (size_t i = 0; i < COUNT; i++) {
        double *point = points + i * all.dim;
        draw_point(kind % SET_KINDS, all.dim, i, COUNT, &random, point);
        for (size_t axis = 0; axis < all.dim; axis++) /* last, a line with growing gaps */
            all.centre[i][axis] = point[axis] =
                kind == SET_KINDS ? pow(1.5, (double)i) : point[axis];
        all.size[i] = 1;
    }
    ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", "9", 1), 0);
    double matrices[2][COUNT - 1][4];
    nearpair_options options = nearpair_default_options();
    for (size_t turn = 0; turn < 2; turn++) {
        options.threads = turn ? 3 : 1;
        options.isa = turn ? NEARPAIR_ISA_AUTO : NEARPAIR_ISA_PORTABLE;
        ck_assert_int_eq(
            nearpair_linkage(&(nearpair_points){all.dim, COUNT, NULL, points}, &options,
                             all.is_ward ? NEARPAIR_LINKAGE_WARD : NEARPAIR_LINKAGE_CENTROID,
                             *matrices[turn], NULL, NULL),
            NEARPAIR_OK);
    }
    for (size_t i = 0; i < 4 * LENGTH(matrices[0]); i++)
        ck_assert_double_eq(matrices[0][i / 4][i % 4], matrices[1][i / 4][i % 4]);
    check_merges(&all, matrices[0]);
}
END_TEST

/* In a set with its mirror image, each merge has a twin of exactly its height. In the other case
 * only five pairs tie, which the parallel rounds settle on their own. */
START_TEST(ward_orders_equal_heights_by_their_lesser_parts) {
    Random random = {7};
    static Clusters all;
    all = (Clusters){.dim = 2, .is_ward = true};
    double points[2 * COUNT];
    for (size_t i = 0; i < LENGTH(points); i++) {
        points[i] = 10 + random_unit(&random);
        if (i >= COUNT && (!_i || i < COUNT + 10))
            points[i] = _i ? points[i - COUNT] + 0x1p-20 : -points[i - COUNT];
        all.centre[i / 2][i % 2] = points[i];
        all.size[i / 2] = 1;
    }
    double matrix[COUNT - 1][4];
    ck_assert(!nearpair_linkage(&(nearpair_points){2, COUNT, NULL, points}, NULL,
                                NEARPAIR_LINKAGE_WARD, *matrix, NULL, NULL));
    size_t ties = 0;
    for (size_t row = 1; row + 1 < COUNT; row++)
        if (matrix[row - 1][2] == matrix[row][2]) {
            ck_assert(matrix[row - 1][0] < matrix[row][0]);
            ties++;
        }
    ck_assert_uint_eq(ties, _i ? 4 : COUNT / 2 - 1);
    check_merges(&all, matrix);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, ward_orders_equal_heights_by_their_lesser_parts, 0, 2);
    tcase_add_loop_test(tests, single_linkage_takes_the_least_edge_between_clusters, 0, 72);
    tcase_add_loop_test(tests, centroid_and_ward_merge_a_closest_two_for_any_threads, 0,
                        2 * SET_KINDS + 2);
}
