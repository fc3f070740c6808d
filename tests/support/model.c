#include "support/model.h"

#include "geometry/power.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void draw_point(unsigned kind, size_t dim, size_t index, size_t count, Random *random,
                double *point) {
    if (kind != SET_UNIFORM)
        hard_point((HardSet)kind, dim, index, count, random, point);
    for (size_t axis = 0; kind == SET_UNIFORM && axis < dim; axis++)
        point[axis] = random_unit(random);
}

Model model_new(size_t dim, size_t capacity, nearpair_options options) {
    Model model = {.dim = dim,
                   .options = options,
                   .ids = calloc(capacity, sizeof(uint64_t)),
                   .points = calloc(capacity * dim, sizeof(double))};
    if (!model.ids || !model.points)
        abort();
    return model;
}

void model_free(Model *model) {
    free(model->ids);
    free(model->points);
}

size_t model_find(const Model *model, uint64_t id) {
    size_t index = 0;
    while (index < model->count && model->ids[index] != id)
        index++;
    return index;
}

void model_put(Model *model, uint64_t id, const double *point) {
    size_t index = model_find(model, id);
    model->count += index == model->count;
    model->ids[index] = id;
    memcpy(model->points + index * model->dim, point, model->dim * sizeof *point);
}

void model_delete(Model *model, uint64_t id) {
    size_t index = model_find(model, id);
    model->ids[index] = model->ids[--model->count];
    memmove(model->points + index * model->dim, model->points + model->count * model->dim,
            model->dim * sizeof(double));
}

static double image(double value, double period) {
    double central = fabs(value) < period / 2 ? value : remainder(value, period);
    return central == period / 2 ? -central : central;
}

static double gap_between(double x, double y, double period) {
    double direct = fabs(x - y);
    if (period == 0)
        return direct;
    double around = (period / 2 - (x > y ? x : y)) + ((x > y ? y : x) + period / 2);
    return around < direct ? around : direct;
}

/* The key, or anything above `bound` if the key is. */
static double key_between(const Model *model, const double *x, const double *y, double bound) {
    double t = model->options.metric;
    double gaps[NEARPAIR_MAX_DIM];
    double widest = 0;
    double sum = 0;
    for (size_t axis = 0; axis < model->dim; axis++) {
        double period = model->options.periodic ? model->options.periodic[axis] : 0;
        double gap = gaps[axis] = gap_between(x[axis], y[axis], period);
        if ((t == 2 ? gap * gap : gap) * (1 - 1e-12) > bound)
            return INFINITY;
        widest = gap > widest ? gap : widest;
        sum += t == 2 ? gap * gap : gap;
    }
    if (t == 1 || t == 2)
        return sum;
    return isinf(t) ? widest : power_distance(gaps, model->dim, t);
}

static bool ranks_before(const nearpair_pair *x, const nearpair_pair *y) {
    return x->key != y->key ? x->key < y->key : x->a != y->a ? x->a < y->a : x->b < y->b;
}

size_t model_closest(const Model *model, size_t wanted, nearpair_pair *pairs) {
    size_t dim = model->dim;
    double *points = malloc((model->count + 1) * dim * sizeof *points);
    if (!points)
        abort();
    for (size_t i = 0; i < model->count * dim; i++) {
        double period = model->options.periodic ? model->options.periodic[i % dim] : 0;
        points[i] = period > 0 ? image(model->points[i], period) : model->points[i];
    }
    size_t found = 0;
    for (size_t i = 0; i < model->count; i++)
        for (size_t j = 0; j < i; j++) {
            double bound = found == wanted ? pairs[found - 1].key : INFINITY;
            double key = key_between(model, points + i * dim, points + j * dim, bound);
            if (key > bound || (key == 0 && model->options.distinct))
                continue;
            uint64_t a = model->ids[i];
            uint64_t b = model->ids[j];
            nearpair_pair pair = {model->options.metric == 2 ? sqrt(key) : key, a < b ? a : b,
                                  a < b ? b : a, key};
            if (found == wanted && !ranks_before(&pair, &pairs[found - 1]))
                continue;
            size_t at = found < wanted ? found++ : found - 1;
            for (; at && ranks_before(&pair, &pairs[at - 1]); at--)
                pairs[at] = pairs[at - 1];
            pairs[at] = pair;
        }
    free(points);
    return found;
}

enum { MOST_WANTED = 512 };

static const char *compare(const Model *model, size_t wanted, const nearpair_pair *pairs,
                           size_t found) {
    static char message[200];
    nearpair_pair expected[MOST_WANTED];
    if (model_closest(model, wanted, expected) != found)
        return "the number of pairs differs";
    for (size_t i = 0; i < found; i++)
        if (ranks_before(&pairs[i], &expected[i]) || ranks_before(&expected[i], &pairs[i]) ||
            pairs[i].distance != expected[i].distance) {
            (void)snprintf(message, sizeof message,
                           "pair %zu is (%.17g, %lu, %lu), not (%.17g, %lu, %lu)", i,
                           pairs[i].distance, pairs[i].a, pairs[i].b, expected[i].distance,
                           expected[i].a, expected[i].b);
            return message;
        }
    return NULL;
}

const char *model_disagreement(const Model *model, nearpair_set *set, size_t wanted) {
    static nearpair_error error;
    nearpair_pair pairs[MOST_WANTED];
    nearpair_pair first;
    uint64_t found;
    if (nearpair_size(set) != model->count)
        return "the size differs";
    bool any = nearpair_closest(set, &first);
    if (nearpair_validate(set, &error) ||
        nearpair_closest_pairs(set, wanted, pairs, &found, &error))
        return error.message;
    if (any != (found > 0) || (any && (ranks_before(&first, pairs) || ranks_before(pairs, &first))))
        return "the closest pair is not the first of the closest pairs";
    return compare(model, wanted, pairs, found);
}

const char *model_find_disagreement(const Model *model, size_t wanted) {
    static nearpair_error error;
    nearpair_pair pairs[MOST_WANTED];
    uint64_t found;
    if (nearpair_find(model->dim, model->count, model->ids, model->points, &model->options, wanted,
                      pairs, &found, &error))
        return error.message;
    return compare(model, wanted, pairs, found);
}
