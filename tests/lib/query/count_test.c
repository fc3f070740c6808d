/* A changing set's count of pairs, as its filter starts, grows, turns off and is tried again. The
 * judge is the count of a fixed set, which is itself judged by brute force. */
#include "support/spaces.h"
#include "support/suite.h"

#include "api/set.h"

#include <stdlib.h>

enum { COUNT = 3000, CASES = 6 * SPACE_KINDS };

typedef struct Walk {
    Case drawn;
    Random random;
    nearpair_set *set;
    double within;
    size_t held;
    uint64_t ids[COUNT]; /* the first `held` are in the set */
    double points[COUNT * MAX_WIDTH];
} Walk;

typedef struct Seen {
    size_t filtered, migrating, turning_off, restarted, asked;
} Seen;

static void swap_rows(Walk *walk, size_t one, size_t other, bool with_ids) {
    size_t width = walk->drawn.space.given_width;
    for (size_t axis = 0; axis < width; axis++) {
        double value = walk->points[one * width + axis];
        walk->points[one * width + axis] = walk->points[other * width + axis];
        walk->points[other * width + axis] = value;
    }
    uint64_t id = walk->ids[one];
    walk->ids[one] = with_ids ? walk->ids[other] : id;
    walk->ids[other] = with_ids ? id : walk->ids[other];
}

/* Deletes, moves and inserts random rows, so as to end with `size`. */
static void change_to(Walk *walk, size_t size) {
    size_t all = walk->drawn.sets->count;
    size_t width = walk->drawn.space.given_width;
    size_t both = random_below(&walk->random, min_size(min_size(size, walk->held), 20) + 1);
    size_t kept = min_size(size, walk->held) - both;
    size_t inserted = min_size(size - kept, all - walk->held);
    size_t deleted = walk->held - kept;
    for (size_t row = walk->held; row-- > kept;)
        swap_rows(walk, row, random_below(&walk->random, row + 1), true);
    uint64_t gone[COUNT];
    memcpy(gone, walk->ids + kept, deleted * sizeof *gone);
    for (size_t i = 0; i < inserted; i++)
        swap_rows(walk, kept + i, walk->held + i, true);
    walk->held = kept + inserted;
    size_t moved = random_below(&walk->random, min_size(min_size(kept, all - walk->held), 20) + 1);
    for (size_t i = 0; i < moved; i++)
        swap_rows(walk, kept - 1 - i, all - 1 - i, false);
    const nearpair_batch batch = {.delete_count = deleted,
                                  .delete_ids = gone,
                                  .move_count = moved,
                                  .move_ids = walk->ids + kept - moved,
                                  .move_points = walk->points + (kept - moved) * width,
                                  .insert_count = inserted,
                                  .insert_ids = walk->ids + kept,
                                  .insert_points = walk->points + kept * width};
    ck_assert_int_eq(nearpair_apply(walk->set, &batch, NULL), 0);
}

static void step(Walk *walk, size_t size, Seen *seen) {
    const CountFilter *filter = &walk->set->live.filter;
    bool was_off = walk->set->live.counts && !filter->is_on;
    change_to(walk, size);
    seen->filtered += filter->is_on;
    seen->migrating += filter->is_on && slots_in(filter->filter.unmigrated);
    seen->turning_off += filter->is_on && filter->marked_below;
    seen->restarted += filter->is_on && was_off;
    const nearpair_points held = {walk->drawn.sets->dim, walk->held, NULL, walk->points};
    uint64_t count, expected;
    ck_assert(
        !nearpair_count_within(walk->set, walk->within, &count, NULL) &&
        !nearpair_count_pairs(&held, NULL, &walk->drawn.options, walk->within, &expected, NULL));
    ck_assert_uint_eq(count, expected);
    nearpair_error error;
    ck_assert_msg(random_below(&walk->random, 8) || !nearpair_validate(walk->set, &error), "%s",
                  error.message);
}

static void start_walk(Walk *walk, unsigned kind) {
    Case *drawn = &walk->drawn;
    case_draw(drawn, kind, COUNT - 100, &walk->random);
    drawn->options.threads = 1 + (int)random_below(&walk->random, 3);
    const nearpair_points *all = drawn->sets;
    memcpy(walk->points, all->points, all->count * drawn->space.given_width * sizeof(double));
    for (size_t row = 0; row < all->count; row++)
        walk->ids[row] = case_id(drawn, 0, row);
    static nearpair_pair pairs[COUNT];
    uint64_t found;
    ck_assert(!nearpair_find(all->dim, all->count, NULL, all->points, &drawn->options,
                             COUNT >> random_below(&walk->random, 5), pairs, &found, NULL) &&
              !nearpair_create(all->dim, &drawn->options, &walk->set, NULL));
    walk->within = found ? pairs[found - 1].distance : 1;
    walk->held = 0;
}

START_TEST(the_count_is_right_in_every_state_of_its_filter) {
    static Walk walk;
    walk.random = (Random){31};
    Seen seen = {0};
    for (unsigned number = 0; number < CASES; number++) {
        ck_assert_int_eq(setenv("NEARPAIR_GRAIN_SHIFT", number % 3 ? "0" : "9", 1), 0);
        start_walk(&walk, number % SPACE_KINDS);
        size_t all = walk.drawn.sets->count;
        for (size_t size = 0; size < all;
             size += 1 + size / (random_below(&walk.random, 20) ? 9 : 1))
            step(&walk, size, &seen);
        for (size_t size = walk.held; size > all / 12; size -= 1 + size / 4)
            step(&walk, size, &seen);
        uint64_t id;
        const nearpair_nearest_table table = {.wanted = 1, .within = INFINITY, .ids = &id};
        seen.asked += walk.set->live.filter.is_on;
        ck_assert(!nearpair_ask_nearest(walk.set, all > 0, walk.points, NULL, &table, NULL));
        ck_assert_uint_eq(tree_size(&walk.set->live.tree), walk.held);
        step(&walk, walk.held + walk.held / 4, &seen);
        nearpair_destroy(walk.set);
        case_free(&walk.drawn);
    }
    ck_assert(seen.filtered && seen.migrating && seen.turning_off && seen.restarted && seen.asked);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_count_is_right_in_every_state_of_its_filter);
}
