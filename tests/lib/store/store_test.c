#include "support/counted_set.h"

#include "store/store.h"

START_TEST(a_sliding_window_keeps_its_storage) {
    enum { WINDOW = 3000, BATCH = 100 };
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    for (uint64_t next = 0; next < 100 * (uint64_t)WINDOW; next += BATCH) {
        for (size_t i = 0; i < BATCH; i++) {
            ids[i] = next + i;
            ids[BATCH + i] = next + i - WINDOW;
        }
        ck_assert(!store_begin_insert(&store, ids, points, BATCH).refusal);
        if (next >= WINDOW) {
            ck_assert(!store_begin_delete(&store, ids + BATCH, BATCH).refusal);
            store_commit(&store, CHANGE_DELETE);
        }
    }
    ASSERT_SOUND(store_check(&store));
    ck_assert_uint_le(store.slots.high, 2UL * WINDOW);
    ck_assert_uint_le(store.map.size, 4UL * WINDOW);
    store_free(&store);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_sliding_window_keeps_its_storage);
}
