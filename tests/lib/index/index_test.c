/* The k-d tree, the grid, the hash table and the treap, each on its own. */
#include "support/model.h"
#include "support/suite.h"

#include "index/grid/grid.h"
#include "index/kdtree/tree_pairs.h"

enum { COUNT = 3000, MOST_DIM = 8 };
static double coords[100000 * MOST_DIM];
static uint32_t items[100000];

static Points draw_points(Context *context, unsigned kind, size_t count) {
    for (uint32_t i = 0; i < count; i++) {
        draw_point(kind, context->space.dim, i, count, &context->random,
                   coords + i * context->space.dim);
        items[i] = i;
    }
    ck_assert_uint_eq(space_normalise(&context->space, coords, count, coords), count);
    return (Points){.coords = coords, .dim = context->space.dim};
}

START_TEST(the_tree_finds_nearest_neighbours_as_points_come_and_go) {
    static Match nearest[COUNT];
    Context context = test_context(1 + _i % MOST_DIM, 1 + _i % 3 * 3);
    Points points = draw_points(
        &context, (unsigned[]){SET_UNIFORM, HARD_LATTICE, HARD_MAGNITUDES}[_i % 3], COUNT);
    Tree tree = {0};
    for (size_t done = 0, batch = 1; done < COUNT;
         done += batch, batch = min_size(3 * batch, COUNT - done))
        ck_assert(tree_insert(&context, &tree, &points, items + done, batch));
    ck_assert(tree_remove(&context, &tree, &points, items + 1000, COUNT - 1000));
    ASSERT_SOUND(tree_check(&tree, &points));
    ck_assert_uint_eq(tree_size(&tree), 1000);
    for (uint32_t i = 0; i < COUNT; i++)
        nearest[i] = (Match){NO_PAIR, i, NO_ITEM};
    tree_improve(&context, &tree, &points, nearest, COUNT);
    for (uint32_t i = 0; i < COUNT; i += 7) {
        Pair least = NO_PAIR;
        for (size_t k = 0; k < 1000; k++)
            if (items[k] != i && pair_less(pair_at(&context.space, &points, i, items[k]), least))
                least = pair_at(&context.space, &points, i, items[k]);
        ck_assert(pair_equal(nearest[i].pair, least));
    }
    tree_free(&tree);
}
END_TEST

static size_t depth_of(const Node *node) {
    return is_leaf(node) ? 1 : 1 + max_size(depth_of(node->child[0]), depth_of(node->child[1]));
}

START_TEST(sorted_input_leaves_the_tree_shallow) {
    Context context = test_context(2, 7);
    Points points = draw_points(&context, _i ? HARD_EVER_CLOSER : HARD_SORTED, 100000);
    Tree tree = {0};
    bool ok = true;
    for (size_t done = 0; done < 30000; done += 3)
        ok &= tree_insert(&context, &tree, &points, items + done, 3);
    ck_assert(ok && tree_insert(&context, &tree, &points, items + 30000, 70000));
    ASSERT_SOUND(tree_check(&tree, &points));
    ck_assert_uint_le(depth_of(tree.root), 40);
    tree_free(&tree);
}
END_TEST

typedef struct Seen {
    uint8_t pairs[COUNT][COUNT];
    uint8_t crowded[COUNT];
    size_t reports;
} Seen;

static void note_candidates(void *job, const Candidate *candidates, size_t count) {
    Seen *seen = job;
    seen->reports += count;
    for (const Candidate *pair = candidates; pair < candidates + count; pair++)
        *(pair->other == DENSE ? &seen->crowded[pair->item]
                               : &seen->pairs[pair->item][pair->other]) = 1;
}

START_TEST(the_grid_reports_all_within_reach_and_none_that_left) {
    static Seen seen;
    memset(&seen, 0, sizeof seen);
    size_t dim = 1 + _i % MOST_DIM;
    Context context = test_context(dim, 1);
    context.isa = (Isa)(_i % (isa_best() + 1));
    space_init(&context.space, dim, INFINITY, _i % 5 < 2 ? (double[MOST_DIM]){1, 1, 0, 1} : NULL,
               context.isa);
    Points points = draw_points(&context, SET_UNIFORM, COUNT);
    double reach = 0.5 * pow(0.02 / COUNT, 1 / (double)dim);
    GridShape shape;
    Grid grid = {0};
    ck_assert(grid_shape_choose(&context, &points, select_all(COUNT), reach, &NO_GROWTH, &shape));
    ck_assert_uint_eq(shape.axes, dim);
    /* Half the cases get far too few buckets, so that chains fill up. */
    ck_assert(
        grid_reset(&context, &grid, &shape, grid_size_for(_i % 2 ? COUNT : COUNT / 3, false)));
    Selection all = select_all(COUNT);
    GridRange range = {.grid = &grid,
                       .points = &points,
                       .selection = &all,
                       .end = COUNT,
                       .report = note_candidates,
                       .job = &seen};
    grid.kernels->place(&range, false);
    range.end = 500;
    grid.kernels->remove(&range, false);
    range.end = COUNT;
    grid.kernels->probe(&range, false);
    size_t close = 0;
    size_t wrong = 0;
    for (uint32_t p = 0; p < COUNT; p++)
        for (uint32_t q = 0; q < COUNT; q++) {
            bool due = p != q && q >= 500 && pair_at(&context.space, &points, p, q).key <= reach;
            close += due;
            wrong += due ? !seen.pairs[p][q] && !seen.crowded[p]
                         : (q < 500 || p == q) && seen.pairs[p][q];
        }
    ck_assert_uint_gt(close, 5);
    ck_assert_uint_eq(wrong, 0);
    ck_assert(_i % 2 ? seen.reports < 2 * (size_t)COUNT : memchr(seen.crowded, 1, COUNT) != NULL);
    grid_free(&grid);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_tree_finds_nearest_neighbours_as_points_come_and_go, 0, 24);
    tcase_add_loop_test(tests, sorted_input_leaves_the_tree_shallow, 0, 2);
    tcase_add_loop_test(tests, the_grid_reports_all_within_reach_and_none_that_left, 0, 24);
}
