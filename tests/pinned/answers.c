/* Prints a hash of the answers to every question in every space. answers.txt has what it must print
 * on any machine, with any instruction set and any number of threads. It needs the library alone,
 * so that it can be built for other processors, and it makes its points without libm. */
#include "nearpair.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COUNT = 3000, MOST_WIDTH = 12, TOP = 5, BATCH = 1000 };

typedef struct Place {
    const char *name;
    uint64_t dim;
    double metric, within;
    const double *periodic, *cell;
    double sphere;
    int32_t distinct;
    uint64_t labelled;
} Place;

static const double BOX[] = {1, 0, 0.7};
static const double CELL[] = {1, 0.1, 0, 0.6, 0.9, 0, -0.4, 0.3, 0.8};
static const Place PLACES[] = {
    {.name = "line", .dim = 1, .metric = 2, .within = 0.0004},
    {.name = "plane", .dim = 2, .metric = 2, .within = 0.015},
    {.name = "l2", .dim = 3, .metric = 2, .within = 0.06},
    {.name = "l2-7d", .dim = 7, .metric = 2, .within = 0.35},
    {.name = "l2-11d", .dim = 11, .metric = 2, .within = 0.6},
    {.name = "l1", .dim = 3, .metric = 1, .within = 0.08},
    {.name = "linf", .dim = 3, .metric = INFINITY, .within = 0.05},
    {.name = "l1.5", .dim = 3, .metric = 1.5, .within = 0.06},
    {.name = "periodic", .dim = 3, .metric = 2, .within = 0.06, .periodic = BOX},
    {.name = "cell", .dim = 3, .metric = 2, .within = 0.06, .cell = CELL},
    {.name = "sphere", .dim = 2, .metric = 2, .within = 3, .sphere = NEARPAIR_DEGREES},
    {.name = "earth", .dim = 2, .metric = 2, .within = 300, .sphere = NEARPAIR_EARTH_KM},
    {.name = "distinct", .dim = 3, .metric = 2, .within = 0.06, .distinct = 1},
    {.name = "labels", .dim = 3, .metric = 2, .within = 0.06, .labelled = 1}};

static uint64_t hash;
static uint64_t ids[COUNT], numbers[TOP * COUNT];
static double points[2][COUNT * MOST_WIDTH], values[COUNT], reals[TOP * COUNT];
static bool flags[COUNT];
static nearpair_error error;

static uint64_t mix(uint64_t word) {
    word = (word ^ word >> 31) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return (word ^ word >> 29) * UINT64_C(0xd6e8feb86659fd93);
}

/* Processors differ in the sign of a NaN that they make. */
static void add_words(const void *words, uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        uint64_t word;
        memcpy(&word, (const char *)words + 8 * i, sizeof word);
        hash = mix(hash + (word == UINT64_C(0xfff8) << 48 ? UINT64_C(0x7ff8) << 48 : word));
    }
}

static void add_flags(void) {
    for (size_t i = 0; i < COUNT; i++)
        hash = mix(hash + flags[i]);
}

static void must(nearpair_status status) {
    if (status == NEARPAIR_OK)
        return;
    (void)fprintf(stderr, "%s\n", error.message);
    exit(1);
}

static void show(const Place *place, const char *question) {
    printf("%s %s %016" PRIx64 "\n", place->name, question, hash);
    hash = 0;
}

/* Every fifth point is on a coarse lattice, so that there are ties and equal points. */
static void make_points(const Place *place) {
    uint64_t state = place->dim;
    uint64_t steps = place->dim > 2 ? 16 : place->dim > 1 ? 80 : 4000;
    size_t width = place->dim + place->labelled;
    for (size_t i = 0; i < 2 * (size_t)COUNT; i++) {
        double *point = points[i / COUNT] + i % COUNT * width;
        for (size_t axis = 0; axis < width; axis++) {
            state = mix(state + i);
            double unit = i % 5 ? (double)(state >> 11) * 0x1p-53
                                : (double)((state >> 11) % steps) * (0.8 / (double)steps);
            point[axis] = axis == place->dim  ? (double)(i % 3)
                          : place->sphere > 0 ? (unit - 0.5) * (axis ? 180 : 720)
                                              : unit;
        }
        ids[i % COUNT] = i % COUNT * 7919 % COUNT * 3;
        values[i % COUNT] = (double)(state >> 40) * 0x1p-24 * place->within;
    }
}

static int take_pairs(void *context, const nearpair_pair *pairs, uint64_t count) {
    (void)context;
    add_words(pairs, 4 * count);
    return 0;
}

static int take_images(void *context, const nearpair_pair *pairs, const int64_t *shifts,
                       uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        (void)take_pairs(context, &pairs[i], 1);
        add_words(shifts + 3 * i, 3);
    }
    return 0;
}

static int begin_groups(void *context, uint64_t count) {
    (void)context;
    add_words(&count, 1);
    return 0;
}

static int take_groups(void *context, const nearpair_group *groups, const double *centers,
                       uint64_t count) {
    uint64_t dim = ((const Place *)context)->dim;
    for (uint64_t i = 0; i < count; i++) {
        add_words(&groups[i], 5);
        add_words(centers + dim * i, dim);
    }
    return 0;
}

static void ask_of_pairs(const Place *place, const nearpair_points *sets,
                         nearpair_options options) {
    const nearpair_pair_sink sink = {.take = take_pairs};
    nearpair_pair pairs[400];
    uint64_t found;
    for (const nearpair_points *against = NULL;; against = &sets[1]) {
        must(nearpair_find_against(sets, against, &options, 400, pairs, &found, &error));
        add_words(pairs, 4 * found);
        show(place, against ? "find-against" : "find");
        must(nearpair_pairs(sets, against, &options, place->within, &sink, &error));
        show(place, against ? "pairs-against" : "pairs");
        must(nearpair_nearest(sets, against, &options, TOP, INFINITY, numbers, reals, &error));
        add_words(numbers, TOP * (uint64_t)COUNT);
        add_words(reals, TOP * (uint64_t)COUNT);
        show(place, against ? "nearest-against" : "nearest");
        must(nearpair_match(sets, against, &options, (against ? 2 : 1) * place->within, &sink,
                            &error));
        show(place, against ? "match-against" : "match");
        if (against)
            break;
    }
    const double edges[] = {0, place->within / 2, place->within, 2 * place->within};
    must(nearpair_count_pairs_at(sets, NULL, &options, 4, edges, numbers, &error));
    add_words(numbers, 4);
    show(place, "bins");
    if (place->periodic || place->cell) {
        must(nearpair_images(sets, NULL, &options, place->within,
                             &(nearpair_image_sink){.take = take_images}, &error));
        show(place, "images");
    }
    options.radii = values;
    must(nearpair_pairs(sets, NULL, &options, 0, &sink, &error));
    show(place, "radii");
}

static void ask_of_points(const Place *place, const nearpair_points *set,
                          const nearpair_options *options) {
    must(nearpair_thin(set, values, options, place->within, numbers, &error));
    add_words(numbers, COUNT);
    must(nearpair_thin_to(set, NULL, options, COUNT - 900, flags, NULL, &error));
    add_flags();
    show(place, "thin");
    must(nearpair_groups(set, options, place->within / 2, numbers, &error));
    add_words(numbers, COUNT);
    show(place, "groups");
    must(nearpair_catalog(set, numbers, values, options,
                          &(nearpair_group_sink){begin_groups, take_groups, (void *)place},
                          &error));
    show(place, "catalog");
    must(nearpair_dbscan(set, options, place->within, 6, numbers, flags, &error));
    add_words(numbers, COUNT);
    add_flags();
    show(place, "dbscan");
    if (place->distinct || place->labelled)
        return;
    bool is_flat = place->metric == 2 && !place->periodic && !place->cell && place->sphere == 0;
    for (int method = 0; method <= (is_flat ? NEARPAIR_LINKAGE_WARD : NEARPAIR_LINKAGE_SINGLE);
         method++) {
        must(nearpair_linkage(set, options, (nearpair_method)method, reals, NULL, &error));
        add_words(reals, 4 * (uint64_t)(COUNT - 1));
        show(place, (const char *[]){"single", "centroid", "ward"}[method]);
    }
    must(nearpair_reachability_linkage(set, options, 5, reals, NULL, &error));
    add_words(reals, 4 * (uint64_t)(COUNT - 1));
    must(nearpair_select_clusters(COUNT, reals, 10, numbers, &error));
    add_words(numbers, COUNT);
    show(place, "hdbscan");
}

static void ask_of_a_changing_set(const Place *place, const nearpair_options *options) {
    enum { ROOM = 1 << 20 };
    static uint64_t ends[4][ROOM];
    size_t width = place->dim + place->labelled;
    nearpair_set *set;
    must(nearpair_create(place->dim, options, &set, &error));
    must(nearpair_watch(set, place->within, &error));
    for (size_t step = 0; step < 3 * COUNT / BATCH; step++) {
        size_t first = step * BATCH % COUNT, phase = step * BATCH / COUNT;
        must(phase == 2 ? nearpair_delete(set, BATCH, ids + first, &error)
                        : (phase ? nearpair_move : nearpair_insert)(
                              set, BATCH, ids + first, points[phase] + first * width, &error));
        nearpair_pair pairs[TOP];
        uint64_t found;
        must(nearpair_closest_pairs(set, TOP, pairs, &found, &error));
        add_words(pairs, 4 * found);
        nearpair_list lists[2] = {{.capacity = ROOM, .a = ends[0], .b = ends[1]},
                                  {.capacity = ROOM, .a = ends[2], .b = ends[3]}};
        must(nearpair_changes(set, &lists[0], &lists[1], &error));
        for (size_t i = 0; i < 4; i++)
            add_words(ends[i], lists[i / 2].count);
        nearpair_nearest_table table = {
            .wanted = 2, .within = INFINITY, .ids = numbers, .distances = reals};
        must(nearpair_ask_nearest(set, 100, points[1], NULL, &table, &error));
        add_words(numbers, 200);
        add_words(reals, 200);
    }
    nearpair_destroy(set);
    show(place, "run");
}

/* An argument names one space. */
int main(int count, char **words) {
    for (const Place *place = PLACES; place < PLACES + sizeof PLACES / sizeof *PLACES; place++) {
        if (count > 1 && strcmp(words[1], place->name) != 0)
            continue;
        nearpair_options options = nearpair_default_options();
        options.metric = place->metric;
        options.periodic = place->periodic;
        options.cell = place->cell;
        options.sphere = place->sphere;
        options.distinct = place->distinct;
        options.labelled = place->labelled;
        make_points(place);
        const nearpair_points sets[2] = {{place->dim, COUNT, ids, points[0]},
                                         {place->dim, COUNT / 2, NULL, points[1]}};
        ask_of_pairs(place, sets, options);
        ask_of_points(place, sets, &options);
        ask_of_a_changing_set(place, &options);
    }
    return fflush(stdout) != 0;
}
