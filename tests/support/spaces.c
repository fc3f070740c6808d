#include "support/spaces.h"

#include <stdlib.h>
#include <string.h>

static void *take(size_t count, size_t bytes) {
    void *memory = calloc(count + 1, bytes);
    if (!memory)
        abort();
    return memory;
}

static size_t draw_space(Case *drawn, unsigned kind, Random *random) {
    static const size_t dims[] = {1, 2, 2, 3, 3, 3, 5, 9, 64};
    static const double metrics[] = {2, 2, 1, INFINITY, 3, 1.5};
    size_t dim = kind < 4   ? dims[random_below(random, LENGTH(dims))]
                 : kind < 7 ? 2 + random_below(random, 2)
                            : 2;
    nearpair_options *options = &drawn->options;
    options->metric = kind < 4 && dim < 9 ? metrics[random_below(random, LENGTH(metrics))] : 2;
    options->periodic = kind == 2 || kind == 3 ? drawn->box : NULL;
    for (size_t axis = 0; options->periodic && axis < dim; axis++)
        drawn->box[axis] = (double)random_below(random, 4) * 0.75;
    space_init(&drawn->space, dim, options->metric, options->periodic, ISA_PORTABLE);
    options->cell = kind >= 4 && kind < 7 ? drawn->box : NULL;
    for (bool good = !options->cell; !good; good = space_add_cell(&drawn->space, drawn->box)) {
        size_t open = random_below(random, 4 * dim);
        for (size_t i = 0; i < dim * dim; i++)
            drawn->box[i] = i / dim == open ? 0
                            : kind == 4     ? (double)random_below(random, 9) - 4
                                            : 3 * random_unit(random) - 1.5;
    }
    if (kind >= 7)
        space_add_sphere(&drawn->space,
                         options->sphere = kind == 7 ? NEARPAIR_DEGREES : NEARPAIR_EARTH_KM);
    if ((options->labelled = !random_below(random, 3)))
        space_add_labels(&drawn->space);
    drawn->space.distinct = options->distinct = !random_below(random, 4);
    return dim;
}

void case_draw(Case *drawn, unsigned kind, size_t count, Random *random) {
    *drawn = (Case){.options = nearpair_default_options()};
    drawn->options.threads = 1 + (int32_t)random_below(random, 4);
    drawn->options.isa = NEARPAIR_ISA_PORTABLE + (int32_t)random_below(random, isa_best() + 1);
    size_t dim = draw_space(drawn, kind, random);
    size_t width = drawn->space.given_width;
    unsigned shape =
        random_below(random, 4) ? (unsigned)random_below(random, SET_KINDS) : SET_UNIFORM;
    uint64_t labels = 1 + random_below(random, random_below(random, 2) ? 3 : count + 1);
    for (size_t set = 0; set < 2; set++) {
        size_t rows = (count - random_below(random, count / 2 + 1)) / (dim > 9 ? 3 : 1);
        double *points = take(rows * width, sizeof(double));
        uint64_t *ids = random_below(random, 2) ? take(rows, sizeof(uint64_t)) : NULL;
        for (size_t row = 0; row < rows; row++) {
            double *point = points + row * width;
            draw_point(shape, dim, row, rows, random, point);
            if (drawn->options.sphere) {
                point[0] = fmod(point[0] * 360, 1000);
                point[1] = fmod(point[1] * 180, 180) / 2;
            }
            if (drawn->options.labelled)
                point[dim] = (double)(labels == 2 ? point[0] > 0.5 : random_below(random, labels));
            if (ids)
                ids[row] = mix_bits(row + set);
        }
        drawn->sets[set] = (nearpair_points){dim, rows, ids, points};
        drawn->normalised[set] = take(rows * drawn->space.width, sizeof(double));
        if (space_normalise(&drawn->space, points, rows, drawn->normalised[set]) != rows)
            abort();
    }
}

void case_free(Case *drawn) {
    for (size_t set = 0; set < 2; set++) {
        free((void *)drawn->sets[set].points);
        free((void *)drawn->sets[set].ids);
        free(drawn->normalised[set]);
    }
}

double case_key(const Case *drawn, size_t row, size_t other, size_t other_row) {
    size_t width = drawn->space.width;
    return !other && row == other_row ? NAN
                                      : space_key(&drawn->space, drawn->normalised[0] + row * width,
                                                  drawn->normalised[other] + other_row * width);
}

uint64_t case_id(const Case *drawn, size_t set, size_t row) {
    return drawn->sets[set].ids ? drawn->sets[set].ids[row] : row;
}

double case_within(const Case *drawn, Random *random) {
    size_t count = drawn->sets[0].count;
    double key = INFINITY;
    for (uint64_t tries = UINT64_C(1) << random_below(random, 11); count && tries; tries--)
        key =
            fmin(key, case_key(drawn, random_below(random, count), 0, random_below(random, count)));
    uint64_t odd = random_below(random, 12);
    return odd == 0 ? 0 : odd == 1 ? 1e200 : space_reported(&drawn->space, key);
}

/* Every pair that counts, from each of its ends in the first set. */
typedef struct Judge {
    const Case *drawn;
    size_t other, rows, columns;
    double within;
    double *keys;
    uint8_t *is_within;
    nearpair_pair *pairs; /* those within, once each, in the order of (a, b) */
    size_t count, taken;
    bool differs;
} Judge;

static int by_ids(const void *one, const void *other) {
    const nearpair_pair *x = one;
    const nearpair_pair *y = other;
    return x->a != y->a ? (x->a > y->a) - (x->a < y->a) : (x->b > y->b) - (x->b < y->b);
}

static int by_rank(const void *one, const void *other) {
    const nearpair_pair *x = one;
    const nearpair_pair *y = other;
    return x->key != y->key ? (x->key > y->key) - (x->key < y->key) : by_ids(one, other);
}

static nearpair_pair pair_of(const Judge *judge, size_t row, size_t column) {
    double key = judge->keys[row * judge->columns + column];
    return (nearpair_pair){space_reported(&judge->drawn->space, key), case_id(judge->drawn, 0, row),
                           case_id(judge->drawn, judge->other, column), key};
}

static bool same_pairs(const nearpair_pair *one, const nearpair_pair *other, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (by_rank(one + i, other + i) || one[i].distance != other[i].distance)
            return false;
    return true;
}

static int begin_pairs(void *job, uint64_t count) {
    Judge *judge = job;
    return judge->differs |= count != judge->count;
}

static int take_pairs(void *job, const nearpair_pair *pairs, uint64_t count) {
    Judge *judge = job;
    judge->differs |= judge->taken + count > judge->count ||
                      !same_pairs(pairs, judge->pairs + judge->taken, count);
    judge->taken += count;
    return judge->differs;
}

static const char *judge_pairs(Judge *judge, const nearpair_points *against) {
    const Case *drawn = judge->drawn;
    uint64_t count;
    if (nearpair_count_pairs(drawn->sets, against, &drawn->options, judge->within, &count, NULL) ||
        count != judge->count)
        return "the count of pairs";
    if (nearpair_pairs(drawn->sets, against, &drawn->options, judge->within,
                       &(nearpair_pair_sink){begin_pairs, take_pairs, judge}, NULL) ||
        judge->taken != count)
        return "the list of pairs";
    nearpair_pair least[40];
    qsort(judge->pairs, judge->count, sizeof *least, by_rank);
    size_t wanted = min_size(judge->count % 2 ? LENGTH(least) : 1, judge->count);
    return nearpair_find_against(drawn->sets, against, &drawn->options, wanted, least, &count,
                                 NULL) ||
                   count != wanted || !same_pairs(least, judge->pairs, wanted)
               ? "the closest pairs"
               : NULL;
}

static const char *judge_nearest(const Judge *judge, const nearpair_points *against, size_t wanted,
                                 bool bounded) {
    const Case *drawn = judge->drawn;
    uint64_t *ids = take(judge->rows * wanted, sizeof *ids);
    double *distances = take(judge->rows * wanted, sizeof *distances);
    nearpair_pair *own = take(judge->columns, sizeof *own);
    bool differs = nearpair_nearest(drawn->sets, against, &drawn->options, wanted,
                                    bounded ? judge->within : INFINITY, ids, distances, NULL);
    for (size_t row = 0; row < judge->rows; row++) {
        size_t count = 0;
        for (size_t column = 0, at = row * judge->columns; column < judge->columns; column++, at++)
            if (bounded ? judge->is_within[at] : !isnan(judge->keys[at]))
                own[count++] = pair_of(judge, row, column);
        qsort(own, count, sizeof *own, by_rank);
        for (size_t k = 0, at = row * wanted; k < wanted; k++, at++)
            differs |= k < count ? ids[at] != own[k].b || distances[at] != own[k].distance
                                 : ids[at] != NEARPAIR_NO_ID || !isnan(distances[at]);
    }
    free(ids);
    free(distances);
    free(own);
    return differs ? "the nearest neighbours" : NULL;
}

static const char *judge_thin(const Judge *judge, unsigned levels, Random *random) {
    const Case *drawn = judge->drawn;
    size_t rows = judge->rows;
    double *priorities = take(rows, sizeof(double));
    uint64_t *kept_by = take(rows, sizeof(uint64_t));
    size_t *kept = take(rows, sizeof(size_t));
    for (size_t row = 0; row < rows; row++)
        priorities[row] = (double)random_below(random, levels);
    bool differs = nearpair_thin(drawn->sets, levels > 1 ? priorities : NULL, &drawn->options,
                                 judge->within, kept_by, NULL);
    for (size_t level = levels, count = 0; level--;)
        for (size_t row = 0; row < rows; row++) {
            if (priorities[row] != (double)level)
                continue;
            size_t first = 0;
            while (first < count && !judge->is_within[row * rows + kept[first]])
                first++;
            if (first == count)
                kept[count++] = row;
            differs |= kept_by[row] != case_id(drawn, 0, kept[first]);
        }
    free(priorities);
    free(kept_by);
    free(kept);
    return differs ? "thinning" : NULL;
}

/* By flooding, which shares nothing with the library's union-find. */
static const char *judge_groups(const Judge *judge) {
    const Case *drawn = judge->drawn;
    size_t rows = judge->rows;
    uint64_t *groups = take(rows, sizeof(uint64_t));
    size_t *members = take(rows, sizeof(size_t));
    bool *seen = take(rows, sizeof(bool));
    bool differs = nearpair_groups(drawn->sets, &drawn->options, judge->within, groups, NULL);
    for (size_t start = 0; start < rows; start++) {
        size_t count = !seen[start];
        uint64_t least = UINT64_MAX;
        members[0] = start;
        seen[start] = true;
        for (size_t i = 0; i < count; i++) {
            least = min_size(least, case_id(drawn, 0, members[i]));
            for (size_t row = 0; row < rows; row++)
                if (!seen[row] && (seen[row] = judge->is_within[members[i] * rows + row]))
                    members[count++] = row;
        }
        for (size_t i = 0; i < count; i++)
            differs |= groups[members[i]] != least;
    }
    free(groups);
    free(members);
    free(seen);
    return differs ? "the groups" : NULL;
}

const char *case_disagreement(const Case *drawn, bool has_against, double within, Random *random) {
    Judge judge = {.drawn = drawn,
                   .other = has_against,
                   .rows = drawn->sets[0].count,
                   .columns = drawn->sets[has_against].count,
                   .within = within};
    size_t cells = judge.rows * judge.columns;
    judge.keys = take(cells, sizeof(double));
    judge.is_within = take(cells, 1);
    judge.pairs = take(cells, sizeof(nearpair_pair));
    for (size_t at = 0; at < cells; at++) {
        judge.keys[at] = case_key(drawn, at / judge.columns, has_against, at % judge.columns);
        nearpair_pair pair = pair_of(&judge, at / judge.columns, at % judge.columns);
        judge.is_within[at] = !isnan(pair.key) && pair.distance <= within;
        if (judge.is_within[at] && (has_against || pair.a < pair.b))
            judge.pairs[judge.count++] = pair;
    }
    qsort(judge.pairs, judge.count, sizeof(nearpair_pair), by_ids);
    const nearpair_points *against = has_against ? &drawn->sets[1] : NULL;
    size_t wanted = random_below(random, 2) ? 1 : 1 + random_below(random, 50);
    const char *problem = judge_pairs(&judge, against);
    problem = problem ? problem : judge_nearest(&judge, against, wanted, random_below(random, 2));
    if (!problem && !has_against)
        problem = judge_thin(&judge, 1 + (unsigned)random_below(random, 3), random);
    if (!problem && !has_against)
        problem = judge_groups(&judge);
    free(judge.keys);
    free(judge.is_within);
    free(judge.pairs);
    return problem;
}
