/* Cancels long calls at each of their reports in turn. */
#include "support/model.h"
#include "support/suite.h"

#include <pthread.h>

enum { COUNT = 2500, DIM = 3, TOP = 2 };

typedef struct Listener {
    long until_cancel, reports;
    pthread_t caller;
} Listener;

static int listen_and_cancel(const nearpair_progress *progress) {
    Listener *listener = progress->context;
    if (!pthread_equal(pthread_self(), listener->caller) || !*progress->stage ||
        progress->done > progress->total)
        ck_abort_msg("a report is from another thread, or makes no sense");
    listener->reports++;
    return listener->until_cancel-- == 0;
}

static Model draw_model(Listener *listener, int threads) {
    nearpair_options options = nearpair_default_options();
    options.threads = threads;
    options.progress = listen_and_cancel;
    options.progress_context = listener;
    options.progress_seconds = 0;
    *listener = (Listener){-1, 0, pthread_self()};
    Model model = model_new(DIM, COUNT, options);
    Random random = {5};
    for (; model.count < COUNT; model.count++) {
        model.ids[model.count] = model.count;
        draw_point(HARD_CLUSTERS, DIM, model.count, COUNT, &random,
                   model.points + model.count * DIM);
    }
    return model;
}

/* Inserts, or deletes, the second half. */
static void cancel_until_done(Listener *listener, nearpair_set *set, const Model *model,
                              bool inserting, bool counts) {
    const uint64_t *ids = model->ids + COUNT / 2;
    uint64_t size = nearpair_size(set);
    nearpair_pair before;
    nearpair_pair after;
    ck_assert(nearpair_closest(set, &before));
    for (long delay = 0;; delay += 1 + delay / 4) {
        uint64_t count;
        ck_assert(!counts || !nearpair_count_within(set, 2 * before.distance, &count, NULL));
        listener->until_cancel = delay;
        nearpair_status status =
            inserting ? nearpair_insert(set, COUNT / 2, ids,
                                        model->points + (size_t)COUNT / 2 * DIM, NULL)
                      : nearpair_delete(set, COUNT / 2, ids, NULL);
        ck_assert_int_eq(status, listener->until_cancel < 0 ? NEARPAIR_CANCELLED : NEARPAIR_OK);
        listener->until_cancel = -1;
        if (!status)
            return;
        ck_assert(nearpair_size(set) == size && nearpair_closest(set, &after) &&
                  after.a == before.a && after.b == before.b);
        ck_assert_int_eq(nearpair_validate(set, NULL), NEARPAIR_OK);
    }
}

START_TEST(a_cancelled_batch_changes_nothing) {
    Listener listener;
    Model model = draw_model(&listener, 1 + _i / 3);
    model.options.engine = _i % 3;
    nearpair_set *set;
    ck_assert_int_eq(nearpair_create(DIM, &model.options, &set, NULL), NEARPAIR_OK);
    ck_assert_int_eq(nearpair_insert(set, COUNT / 2, model.ids, model.points, NULL), NEARPAIR_OK);
    ck_assert_int_gt(listener.reports, 0);
    cancel_until_done(&listener, set, &model, true, _i == 6);
    ASSERT_SOUND(model_disagreement(&model, set, TOP));
    cancel_until_done(&listener, set, &model, false, _i == 6);
    model.count = COUNT / 2;
    ASSERT_SOUND(model_disagreement(&model, set, TOP));
    nearpair_destroy(set);
    model_free(&model);
}
END_TEST

START_TEST(a_cancelled_search_gives_no_pairs) {
    Listener listener;
    Model model = draw_model(&listener, 1);
    model.options.algorithm = _i;
    ASSERT_SOUND(model_find_disagreement(&model, TOP));
    long reports = listener.reports;
    ck_assert_int_ge(reports, 3);
    for (long delay = 0; delay < reports; delay += 1 + delay / 4) {
        nearpair_pair pairs[TOP];
        uint64_t found;
        listener = (Listener){delay, 0, pthread_self()};
        ck_assert_int_eq(
            nearpair_find(DIM, COUNT, NULL, model.points, &model.options, TOP, pairs, &found, NULL),
            NEARPAIR_CANCELLED);
        ck_assert(!found && listener.reports == delay + 1);
    }
    model_free(&model);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_cancelled_batch_changes_nothing, 0, 7);
    tcase_add_loop_test(tests, a_cancelled_search_gives_no_pairs, 0, 6);
}
