/* Random mixed batches and static searches against brute force, over every combination of engine
 * or algorithm and kind of set, with the metric, box, dimension, threads and instruction set drawn
 * from the case's number. NEARPAIR_TEST_ROUNDS asks for more draws. */
#include "support/model.h"
#include "support/questions.h"
#include "support/suite.h"

#include <stdlib.h>

enum { MOST_POINTS = 2600, ENGINES = 3, ALGORITHMS = 6 };

typedef struct Trial {
    Random random;
    unsigned kind;
    size_t dim, size, wanted, drawn;
    uint64_t id_stride;
    double periods[NEARPAIR_MAX_DIM];
    nearpair_options options;
} Trial;

#define PICK(trial, choices) ((choices)[random_below(&(trial)->random, LENGTH(choices))])

static void draw_trial(Trial *trial, int number) {
    static const size_t dims[] = {1, 2, 2, 2, 3, 3, 3, 4, 5, 7, 8, 9, 16, 64};
    static const double metrics[] = {2, 2, 2, 1, INFINITY, 3, 1.5, 40};
    static const double periods[] = {0, 1, 1, 0.05, 6.1, 1e-7, 1e4};
    static const int threads[] = {1, 1, 2, 2, 2, 7, 7, 96};
    static const char *const grain_shifts[] = {"0", "4", "6", "8"};
    static const size_t wanted[] = {1, 1, 1, 2, 9, 150};
    static const size_t sizes[] = {12, 300, 900, MOST_POINTS};
    static const uint64_t strides[] = {1, 1, 3, UINT64_C(1) << 40, UINT64_MAX, GOLDEN_STEP};
    *trial = (Trial){.random = random_stream(2021, (uint64_t)number),
                     .kind = (unsigned)(number % SET_KINDS)};
    trial->dim = PICK(trial, dims);
    trial->size = PICK(trial, sizes) / (trial->dim > 8 ? 3 : 1);
    trial->wanted = PICK(trial, wanted);
    trial->id_stride = PICK(trial, strides);
    trial->options = nearpair_default_options();
    trial->options.seed = random_bits(&trial->random);
    trial->options.metric = PICK(trial, metrics);
    trial->options.threads = PICK(trial, threads);
    trial->options.distinct = random_below(&trial->random, 3) == 0;
    trial->options.isa = NEARPAIR_ISA_PORTABLE + (int)random_below(&trial->random, isa_best() + 1);
    for (size_t axis = 0; axis < trial->dim; axis++)
        trial->periods[axis] = PICK(trial, periods);
    /* At its usual grain, no loop over so few points would go parallel. */
    ck_assert(!setenv("NEARPAIR_GRAIN_SHIFT",
                      trial->options.threads < 96 ? PICK(trial, grain_shifts) : "3", 1));
    trial->options.periodic = random_below(&trial->random, 3) ? NULL : trial->periods;
}

static uint64_t draw_next(Trial *trial, double *point) {
    draw_point(trial->kind, trial->dim, trial->drawn, trial->size, &trial->random, point);
    return trial->drawn++ * trial->id_stride;
}

typedef struct Batch {
    size_t count;
    uint64_t ids[MOST_POINTS];
    double points[MOST_POINTS * NEARPAIR_MAX_DIM];
} Batch;

static size_t draw_batch_size(Trial *trial, size_t most) {
    double share = random_unit(&trial->random);
    return (size_t)ceil((double)most * share * share);
}

static void insert_some(Trial *trial, Model *model, nearpair_set *set, Batch *batch) {
    batch->count = draw_batch_size(trial, trial->size - model->count);
    for (size_t i = 0; i < batch->count; i++) {
        batch->ids[i] = draw_next(trial, batch->points + i * trial->dim);
        uint64_t old = random_below(&trial->random, trial->drawn) * trial->id_stride;
        if (trial->id_stride == 3 && model_find(model, old) == model->count)
            batch->ids[i] = old; /* a deleted id comes back */
        model_put(model, batch->ids[i], batch->points + i * trial->dim);
    }
    ck_assert_int_eq(nearpair_insert(set, batch->count, batch->ids, batch->points, NULL), 0);
}

static void change_some(Trial *trial, Model *model, nearpair_set *set, Batch *batch, bool moving) {
    batch->count = draw_batch_size(trial, model->count);
    uint64_t seed = random_bits(&trial->random);
    for (size_t i = 0; i < batch->count; i++)
        batch->ids[i] = model->ids[seed % 3 ? random_permuted(seed, i, model->count) : i];
    for (size_t i = 0; i < batch->count; i++) {
        draw_next(trial, batch->points + i * trial->dim);
        if (moving)
            model_put(model, batch->ids[i], batch->points + i * trial->dim);
        else
            model_delete(model, batch->ids[i]);
    }
    ck_assert_int_eq(moving ? nearpair_move(set, batch->count, batch->ids, batch->points, NULL)
                            : nearpair_delete(set, batch->count, batch->ids, NULL),
                     0);
}

/* The first ids of the batch go, the next move, and the rest are new. */
static void mix_some(Trial *trial, Model *model, nearpair_set *set, Batch *batch) {
    size_t changed = draw_batch_size(trial, model->count);
    size_t deleted = draw_batch_size(trial, changed);
    batch->count = changed + draw_batch_size(trial, trial->size - model->count);
    uint64_t seed = random_bits(&trial->random);
    for (size_t i = 0; i < batch->count; i++) {
        batch->ids[i] = draw_next(trial, batch->points + i * trial->dim);
        if (i < changed)
            batch->ids[i] = model->ids[random_permuted(seed, i, model->count)];
    }
    for (size_t i = 0; i < batch->count; i++)
        if (i < deleted)
            model_delete(model, batch->ids[i]);
        else
            model_put(model, batch->ids[i], batch->points + i * trial->dim);
    nearpair_batch mixed = {.delete_count = deleted,
                            .delete_ids = batch->ids,
                            .move_count = changed - deleted,
                            .move_ids = batch->ids + deleted,
                            .move_points = batch->points + deleted * trial->dim,
                            .insert_count = batch->count - changed,
                            .insert_ids = batch->ids + changed,
                            .insert_points = batch->points + changed * trial->dim};
    ck_assert_int_eq(nearpair_apply(set, &mixed, NULL), 0);
}

static void peel_some(Trial *trial, Model *model, nearpair_set *set) {
    nearpair_pair pair;
    for (size_t steps = random_below(&trial->random, 80); steps && nearpair_closest(set, &pair);
         steps--) {
        model_delete(model, pair.a);
        model_delete(model, pair.b);
        ck_assert_int_eq(nearpair_delete(set, 2, (uint64_t[]){pair.b, pair.a}, NULL), 0);
    }
}

START_TEST(engines_match_brute_force) {
    static Batch batch;
    Trial trial;
    draw_trial(&trial, _i);
    trial.options.engine = _i / SET_KINDS % ENGINES;
    Model model = model_new(trial.dim, trial.size, trial.options);
    nearpair_set *set;
    ck_assert_int_eq(nearpair_create(trial.dim, &trial.options, &set, NULL), 0);
    Questioner questioner = {0};
    Random asking = random_stream(7, (uint64_t)_i);
    for (int step = 0; step < (trial.size < 100 ? 200 : 16); step++) {
        uint64_t choice = step < 2 ? 0 : random_below(&trial.random, 8);
        if (random_below(&trial.random, 24) == 0)
            ck_assert_int_eq(
                nearpair_reserve(set, random_below(&trial.random, 3 * trial.size), NULL), 0);
        if (choice < 3)
            insert_some(&trial, &model, set, &batch);
        else if (choice < 6)
            change_some(&trial, &model, set, &batch, choice == 5);
        else if (choice == 6)
            mix_some(&trial, &model, set, &batch);
        else
            peel_some(&trial, &model, set);
        ASSERT_SOUND(model_disagreement(&model, set, trial.wanted));
        const nearpair_points held = {trial.dim, model.count, model.ids, model.points};
        const nearpair_points fresh = {
            .dim = trial.dim, .count = batch.count, .points = batch.points};
        if (_i % 4 == 0 && trial.options.threads < 96)
            ASSERT_SOUND(questions_disagreement(&questioner, set, &trial.options, &held,
                                                step % 2 ? &held : &fresh, &asking));
    }
    ck_assert_int_eq(nearpair_delete(set, model.count, model.ids, NULL), 0);
    model.count = 0;
    questioner_free(&questioner);
    ASSERT_SOUND(model_disagreement(&model, set, trial.wanted));
    nearpair_destroy(set);
    model_free(&model);
}
END_TEST

START_TEST(algorithms_match_brute_force) {
    Trial trial;
    draw_trial(&trial, _i + 1000 * SET_KINDS);
    trial.options.algorithm = _i / SET_KINDS % ALGORITHMS;
    trial.size = trial.size < 100 ? random_below(&trial.random, 70) : 2 * trial.size;
    Model model = model_new(trial.dim, trial.size + 1, trial.options);
    for (; model.count < trial.size; model.count++)
        model.ids[model.count] = draw_next(&trial, model.points + model.count * trial.dim);
    ASSERT_SOUND(model_find_disagreement(&model, trial.wanted));
    model_free(&model);
}
END_TEST

START_TEST(a_lower_grain_makes_small_batches_parallel) {
    static Batch batch;
    uint64_t regions[2];
    for (size_t lowered = 0; lowered < 2; lowered++) {
        Trial trial = {.random = {1},
                       .kind = SET_UNIFORM,
                       .dim = 2,
                       .size = 100,
                       .id_stride = 1,
                       .options = nearpair_default_options()};
        trial.options.threads = 2;
        trial.options.engine = _i;
        for (size_t i = 0; i < trial.size; i++)
            batch.ids[i] = draw_next(&trial, batch.points + 2 * i);
        nearpair_set *set;
        nearpair_stats stats = {.size = sizeof stats};
        ck_assert(!setenv("NEARPAIR_GRAIN_SHIFT", lowered ? "8" : "0", 1) &&
                  !nearpair_create(2, &trial.options, &set, NULL) &&
                  !nearpair_insert(set, trial.size, batch.ids, batch.points, NULL));
        nearpair_get_stats(set, &stats);
        regions[lowered] = stats.parallel_regions;
        nearpair_destroy(set);
    }
    ck_assert_uint_ge(regions[1], regions[0] + 4);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_lower_grain_makes_small_batches_parallel, 0, ENGINES);
    const char *asked = getenv("NEARPAIR_TEST_ROUNDS");
    int rounds = asked ? (int)strtol(asked, NULL, 10) : 2;
    tcase_add_loop_test(tests, engines_match_brute_force, 0, rounds * ENGINES * SET_KINDS);
    tcase_add_loop_test(tests, algorithms_match_brute_force, 0, rounds * ALGORITHMS * SET_KINDS);
}
