#include "support/suite.h"

#include "index/heap/heap.h"

static Match entry(uint32_t item, double key) {
    return (Match){{key, item, item + 1ULL}, item, 0};
}

static void build(Context *context, Heap *heap, size_t count, double (*key_of)(size_t)) {
    ck_assert(heap_prepare(heap, count, count));
    for (uint32_t item = 0; item < count; item++)
        heap->changes[item] = entry(item, key_of(item));
    ck_assert(heap_apply(context, heap, count));
}

START_TEST(mixed_batches_match_a_plain_array) {
    enum { ITEMS = 20000 };
    static Pair held[ITEMS];
    Context context = test_context(1, (int[]){1, 2, 7, 96}[_i]);
    Heap heap = {0};
    for (size_t item = 0; item < ITEMS; item++)
        held[item] = NO_PAIR;
    for (uint64_t round = 0; round < 40; round++) {
        size_t count = 1 + random_below(&context.random, round % 2 ? ITEMS : 600);
        uint64_t removing = random_below(&context.random, 11);
        ck_assert(heap_prepare(&heap, ITEMS, count));
        for (size_t i = 0; i < count; i++) {
            uint32_t item = (uint32_t)random_permuted(round, i, ITEMS);
            heap.changes[i] = entry(item, (double)random_below(&context.random, 500));
            if (random_below(&context.random, 10) < removing)
                heap.changes[i].pair = NO_PAIR;
            held[item] = heap.changes[i].pair;
        }
        ck_assert(heap_apply(&context, &heap, count));
        ASSERT_SOUND(heap_check(&heap));
        size_t wrong = 0;
        for (uint32_t item = 0; item < ITEMS; item++) {
            const Match *found = heap_entry(&heap, item);
            wrong += !pair_equal(found ? found->pair : NO_PAIR, held[item]) ||
                     pair_less(held[item], heap_top(&heap));
        }
        ck_assert_uint_eq(wrong, 0);
    }
    heap_free(&heap);
}
END_TEST

static double rising(size_t item) {
    return 5 + (double)item;
}

/* The paper's Up-Heap would let the larger of two lowered siblings stop, below a larger key. */
START_TEST(both_of_two_lowered_siblings_rise) {
    enum { COUNT = 1023 };
    Context context = test_context(1, 1);
    Heap heap = {0};
    build(&context, &heap, COUNT, rising);
    for (uint32_t i = 0; i < 512; i++)
        heap.changes[i] = entry(511 + i, i / 512.0);
    ck_assert(heap_apply(&context, &heap, 512));
    ASSERT_SOUND(heap_check(&heap));
    List least = {0};
    ck_assert(heap_least(&heap, 513, &least));
    for (uint32_t i = 0; i < 513; i++)
        ck_assert_uint_eq(heap.entries[least.items[i]].item, i < 512 ? 511 + i : 0);
    list_free(&least);
    heap_free(&heap);
}
END_TEST

static double falling(size_t item) {
    return -(double)item;
}

/* Keys that each beat all others are the worst case: one at a time, they would take m log n. */
START_TEST(work_follows_m_log_n_over_m) {
    enum { LOG_COUNT = 18, COUNT = 1 << LOG_COUNT };
    Context context = test_context(1, 2);
    Heap heap = {0};
    build(&context, &heap, COUNT, falling);
    ck_assert_uint_le(context.heap_steps, 2UL * COUNT);
    for (size_t log_batch = 8; log_batch < LOG_COUNT; log_batch += 3) {
        size_t batch = (size_t)1 << log_batch;
        for (int lowering = 1; lowering >= 0; lowering--) {
            for (size_t i = 0; i < batch; i++) {
                size_t node = lowering ? COUNT / 2 + random_permuted(1, i, COUNT / 2) : i;
                heap.changes[i] = entry(heap.entries[node].item,
                                        lowering ? -1e9 - (double)i : (double)(batch + i));
            }
            context.heap_steps = 0;
            ck_assert(heap_apply(&context, &heap, batch));
            ck_assert_uint_ge(context.heap_steps, batch / 2);
            ck_assert_uint_le(context.heap_steps, 3 * batch * (1 + LOG_COUNT - log_batch));
        }
    }
    ASSERT_SOUND(heap_check(&heap));
    heap_free(&heap);
}
END_TEST

START_TEST(the_check_sees_a_broken_order) {
    Context context = test_context(1, 1);
    Heap heap = {0};
    build(&context, &heap, 20, rising);
    heap.entries[11].pair.key = 0;
    ck_assert_ptr_nonnull(heap_check(&heap));
    heap_free(&heap);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, mixed_batches_match_a_plain_array, 0, 4);
    tcase_add_test(tests, both_of_two_lowered_siblings_rise);
    tcase_add_test(tests, work_follows_m_log_n_over_m);
    tcase_add_test(tests, the_check_sees_a_broken_order);
}
