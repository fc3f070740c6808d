/* The collector sorts only as far as it must, and repeats must not make it stop short. */
#include "geometry/collector.h"
#include "support/suite.h"

#include "base/random.h"

START_TEST(repeated_offers_leave_room_for_the_next_pairs) {
    enum { WANTED = 2000, DIFFERENT = 2100, OFFERS = 3900 };
    Collector collector;
    ck_assert(collector_open(&collector, WANTED, DIFFERENT));
    for (uint64_t i = 0; i < OFFERS; i++) {
        uint64_t rank = random_permuted((uint64_t)_i, i, OFFERS) % DIFFERENT;
        collector_add(&collector, (Match){{floor((double)rank / 3), rank, rank + 1}, 0, 0});
    }
    collector_sort_in_parallel(&(Team){.threads = 1 + _i, .grain_shift = 6}, &collector);
    ck_assert_uint_eq(collector.count, WANTED);
    size_t wrong = 0;
    for (size_t i = 0; i < WANTED; i++)
        wrong += collector.matches[i].pair.a != i;
    ck_assert_uint_eq(wrong, 0);
    collector_free(&collector);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, repeated_offers_leave_room_for_the_next_pairs, 0, 3);
}
