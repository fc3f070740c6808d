/* That each engine's check of its invariants can fail. */
#include "support/counted_set.h"

#include "paper/paper.h"
#include "tuned/engine.h"

START_TEST(each_engine_check_sees_a_batch_that_it_was_not_told_of) {
    const EngineKind *kind =
        (const EngineKind *[]){&tuned_engine, &simplified_engine, &full_engine}[_i % 3];
    nearpair_destroy(new_set(SET_UNIFORM, 0, 1, 0));
    Context context = test_context(DIM, 1);
    Store store = {.context = &context};
    void *engine = kind->create(&store, false);
    const char *problem;
    Pair pair;
    ck_assert(!store_begin(&store, (Edit[CHANGES]){{5000, ids, points}}).refusal &&
              kind->insert(engine, store_selection(&store)) && kind->closest(engine, &pair) &&
              kind->check(engine, &problem));
    ASSERT_SOUND(problem);
    for (size_t i = 0; _i >= 3 && i < 50UL * DIM; i++) /* close points, in place of equal ones */
        points[i] += 1e-12;
    ck_assert(!store_begin(&store, (Edit[CHANGES]){{50, ids + 5000, points}}).refusal &&
              kind->check(engine, &problem));
    ck_assert_ptr_nonnull(problem);
    kind->destroy(engine);
    store_free(&store);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, each_engine_check_sees_a_batch_that_it_was_not_told_of, 0, 6);
}
