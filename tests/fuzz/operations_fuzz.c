/* libFuzzer target: the input picks options and a sequence of batches, and brute force judges. */
#include "support/questions.h"
#include "support/spaces.h"

#include "base/isa.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_POINTS = 700, MOST_DIM = 9, MOST_BATCHES = 24 };

typedef struct Input {
    const uint8_t *at, *end;
} Input;

static unsigned take(Input *input, unsigned choices) {
    return input->at < input->end ? *input->at++ % choices : 0;
}

static void expect_sound(const char *problem) {
    if (!problem)
        return;
    (void)fprintf(stderr, "%s\n", problem);
    abort();
}

static void draw_options(Input *input, size_t dim, nearpair_options *options, double *periods) {
    static const double metrics[] = {2, 1, INFINITY, 2.5};
    static const double lengths[] = {0, 1, 0.3, 4, 1e-9, 1e19};
    *options = nearpair_default_options();
    options->threads = 1;
    options->seed = take(input, 256);
    options->engine = (int)take(input, 5) % 3;
    options->algorithm = (int)take(input, 6);
    options->metric = metrics[take(input, LENGTH(metrics))];
    options->distinct = (int)take(input, 2);
    options->isa = NEARPAIR_ISA_PORTABLE + (int)take(input, isa_best() + 1);
    options->periodic = take(input, 2) ? periods : NULL;
    for (size_t axis = 0; axis < dim; axis++)
        periods[axis] = lengths[take(input, LENGTH(lengths))];
}

/* Ids come from a small range, so some batches are invalid; those must change nothing. */
static void apply_batch(Input *input, Model *model, nearpair_set *set) {
    static uint64_t ids[MOST_POINTS];
    static double points[MOST_POINTS * MOST_DIM];
    unsigned op = take(input, 4);
    bool careless = take(input, 8) == 7;
    unsigned kind = take(input, SET_KINDS);
    double scale = exp2(4.0 * take(input, 8) - 16);
    Random random = {take(input, 256)};
    size_t first = (size_t)take(input, 256) * 3;
    size_t wanted = take(input, 256) << take(input, 3);
    size_t count = 0;
    bool valid = true;
    for (size_t i = 0; i < min_size(wanted, MOST_POINTS); i++) {
        uint64_t id = (first + i) % MOST_POINTS;
        bool fits = (model_find(model, id) == model->count) == (op < 2);
        if (!fits && !careless)
            continue;
        valid &= fits;
        draw_point(kind, model->dim, i, wanted, &random, points + count * model->dim);
        for (size_t axis = 0; axis < model->dim; axis++)
            points[count * model->dim + axis] *= scale;
        ids[count++] = id;
    }
    nearpair_status status =
        op == 2 ? nearpair_delete(set, count, ids, NULL)
                : (op < 2 ? nearpair_insert : nearpair_move)(set, count, ids, points, NULL);
    expect_sound(valid == !status ? NULL : "a batch's status is wrong");
    for (size_t i = 0; valid && i < count; i++)
        if (op == 2)
            model_delete(model, ids[i]);
        else
            model_put(model, ids[i], points + i * model->dim);
}

/* The input chooses a space and two sets, and then copies or nudges some of their points. */
static void ask_queries(Input *input) {
    Random random = {take(input, 256) << 8 | take(input, 256)};
    Case drawn;
    case_draw(&drawn, (unsigned)take(input, SPACE_KINDS), take(input, 160), &random);
    const nearpair_points *set = drawn.sets;
    double *points = (double *)set->points;
    size_t width = drawn.space.given_width;
    while (set->count && input->at < input->end) {
        double *to = points + take(input, 256) % set->count * width;
        const double *from = points + take(input, 256) % set->count * width;
        memmove(to, from, set->dim * sizeof *to);
        *to += 0.25 * (double)take(input, 3);
    }
    expect_sound(space_normalise(&drawn.space, points, set->count, drawn.normalised[0]) ==
                         set->count
                     ? NULL
                     : "a point is refused");
    expect_sound(
        case_disagreement(&drawn, random_below(&random, 2), case_within(&drawn, &random), &random));
    case_free(&drawn);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Input input = {data, data + size};
    if (take(&input, 2)) {
        ask_queries(&input);
        return 0;
    }
    size_t dim = 1 + take(&input, MOST_DIM);
    size_t wanted = 1 + take(&input, 4) * take(&input, 12);
    double periods[MOST_DIM];
    nearpair_options options;
    draw_options(&input, dim, &options, periods);
    Model model = model_new(dim, MOST_POINTS, options);
    nearpair_set *set;
    expect_sound(nearpair_create(dim, &options, &set, NULL) ? "cannot create a set" : NULL);
    Questioner questioner = {0};
    double within = ldexp((double)take(&input, 2), -(int)take(&input, 16));
    for (int batch = 0; batch < MOST_BATCHES && input.at < input.end; batch++) {
        apply_batch(&input, &model, set);
        expect_sound(model_disagreement(&model, set, wanted));
        const nearpair_points held = {dim, model.count, model.ids, model.points};
        Random random = {take(&input, 256)};
        uint64_t counts[2];
        expect_sound(
            within > 0 && (nearpair_count_within(set, within, counts, NULL) ||
                           nearpair_count_pairs(&held, NULL, &options, within, counts + 1, NULL) ||
                           counts[0] != counts[1])
                ? "the set's count is wrong"
                : NULL);
        if (random_below(&random, 2))
            expect_sound(questions_disagreement(&questioner, set, &options, &held, &held, &random));
    }
    questioner_free(&questioner);
    expect_sound(model_find_disagreement(&model, wanted));
    nearpair_destroy(set);
    model_free(&model);
    return 0;
}
