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
        ck_assert(!store_begin(&store, (Edit[CHANGES]){{BATCH, ids, points}}).refusal);
        if (next >= WINDOW) {
            ck_assert(!store_begin(&store, (Edit[CHANGES]){[CHANGE_DELETE] = {BATCH, ids + BATCH}})
                           .refusal);
            store_commit(&store);
        }
    }
    ASSERT_SOUND(store_check(&store));
    ck_assert_uint_le(store.high, 2UL * WINDOW);
    ck_assert(!store.map.hashed && store.map.pages.high <= 5);
    store_free(&store);
}
END_TEST

static BatchStatus insert(Store *store, const uint64_t *named, size_t count) {
    return store_begin(store, (Edit[CHANGES]){{count, named, points}});
}

START_TEST(an_id_is_held_once_in_whichever_way) {
    enum { EACH = 4000 };
    Context context = test_context(DIM, 1 + _i);
    Store store = {.context = &context};
    for (size_t i = 0; i < EACH; i++) {
        ids[i] = i;
        ids[EACH + i] = UINT64_C(1000000000000) + random_permuted(3, i, 10UL * EACH);
        ids[2UL * EACH + i] = mix_bits(i + 1);
        ids[3UL * EACH + i] = mix_bits(1) ^ (i + 1); /* a page for one that is hashed already */
    }
    for (size_t way = 0; way < 4; way++) {
        uint64_t *own = ids + way * EACH;
        uint64_t last = own[EACH - 1];
        for (size_t earlier = 0; earlier <= way; earlier++) {
            own[EACH - 1] = ids[earlier * EACH];
            ck_assert_int_eq(insert(&store, own, EACH).refusal,
                             earlier < way ? REFUSAL_PRESENT : REFUSAL_REPEATED);
            ASSERT_SOUND(store_check(&store));
        }
        own[EACH - 1] = last;
        ck_assert(!insert(&store, own, EACH).refusal);
        ck_assert_uint_eq(store.map.hashed, way < 2 ? 0 : EACH);
    }
    ck_assert_int_eq(insert(&store, ids + 2UL * EACH, 1).refusal, REFUSAL_PRESENT);
    for (size_t round = 0; round < 2; round++) { /* dense ids come back in other slots */
        ck_assert(
            !store_begin(&store, (Edit[CHANGES]){[CHANGE_DELETE] = {3UL * EACH, ids + 7}}).refusal);
        store_commit(&store);
        ck_assert(store_slot(&store, ids[7]) == NO_ITEM && store_slot(&store, ids[6]) == 6);
        ck_assert(!insert(&store, ids + 7, 3UL * EACH).refusal);
        ASSERT_SOUND(store_check(&store));
    }
    ck_assert_uint_le(store.high, 5UL * EACH);
    store_free(&store);
}
END_TEST

/* Ids or slots in order need no atomics, so the order must be judged right across threads' pieces.
 */
START_TEST(a_repeat_is_refused_wherever_it_is_in_an_ordered_batch) {
    enum { EACH = 300 };
    Context context = test_context(DIM, 3);
    /* With the first, only some of a deletion's loops are shared among the threads. */
    context.team.grain_shift = _i / 6 ? 8 : 4;
    Store store = {.context = &context};
    for (size_t i = 0; i < EACH; i++) {
        size_t row = _i % 2 ? EACH - 1 - i : i;
        ids[i] = _i % 6 < 2 ? row : _i % 6 < 4 ? 1000 * row : random_permuted(5, row, 1 << 14);
    }
    for (Change change = CHANGE_INSERT; change <= CHANGE_DELETE; change++) {
        Edit edits[CHANGES] = {{0}};
        edits[change] = (Edit){EACH, ids, points};
        for (size_t i = 1; i < EACH; i++) {
            uint64_t own = ids[i];
            ids[i] = ids[i - 1];
            ck_assert_int_eq(store_begin(&store, edits).refusal, REFUSAL_REPEATED);
            ids[i] = own;
        }
        ck_assert(!store_begin(&store, edits).refusal);
        store_commit(&store);
        ck_assert_uint_eq(store.count, change == CHANGE_INSERT ? EACH : 0);
        ASSERT_SOUND(store_check(&store));
    }
    store_free(&store);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_repeat_is_refused_wherever_it_is_in_an_ordered_batch, 0, 12);
    tcase_add_loop_test(tests, an_id_is_held_once_in_whichever_way, 0, 3);
    tcase_add_test(tests, a_sliding_window_keeps_its_storage);
}
