#include "support/questions.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_QUERIES = 150, MOST_WANTED = 140, MOST_WATCHED = 1000 };

static void *resized(void *array, size_t count) {
    void *larger = realloc(array, 8 * count + 8);
    if (!larger)
        abort();
    return larger;
}

static int grow(nearpair_list *list) {
    list->capacity = list->count;
    list->a = resized(list->a, list->count);
    list->b = resized(list->b, list->count);
    list->distances = resized(list->distances, list->count);
    return 0;
}

nearpair_list growing_list(void) {
    nearpair_list list = {.grow = grow};
    grow(&list);
    return list;
}

void growing_list_free(nearpair_list *list) {
    free(list->a);
    free(list->b);
    free(list->distances);
    *list = (nearpair_list){0};
}

void questioner_free(Questioner *questioner) {
    growing_list_free(&questioner->pairs);
}

static bool are_same(const void *one, const void *other, size_t words) {
    return memcmp(one, other, 8 * words) == 0;
}

/* Whether `part` is the pairs of `all` that are not in `others`. */
static bool is_difference(const nearpair_list *part, const nearpair_list *all,
                          const nearpair_list *others) {
    size_t count = 0;
    for (size_t i = 0, k = 0; i < all->count; i++) {
        while (k < others->count && (others->a[k] < all->a[i] ||
                                     (others->a[k] == all->a[i] && others->b[k] < all->b[i])))
            k++;
        if (k < others->count && others->a[k] == all->a[i] && others->b[k] == all->b[i])
            continue;
        if (count == part->count || part->a[count] != all->a[i] || part->b[count] != all->b[i])
            return false;
        count++;
    }
    return count == part->count;
}

static bool changes_agree(Questioner *questioner, nearpair_set *set,
                          const nearpair_options *options, const nearpair_points *held) {
    nearpair_list lists[3] = {growing_list(), growing_list(), growing_list()};
    bool agree = !nearpair_list_pairs(held, NULL, options, questioner->within, lists, NULL);
    if (questioner->watches)
        agree &= !nearpair_changes(set, &lists[1], &lists[2], NULL) &&
                 is_difference(&lists[1], lists, &questioner->pairs) &&
                 is_difference(&lists[2], &questioner->pairs, lists);
    else
        agree &= !nearpair_watch(set, questioner->within, NULL);
    questioner->watches = true;
    growing_list_free(&questioner->pairs);
    questioner->pairs = lists[0];
    growing_list_free(&lists[1]);
    growing_list_free(&lists[2]);
    return agree;
}

static bool neighbors_agree(nearpair_set *set, const nearpair_options *options,
                            const nearpair_points *held, const nearpair_points *queries,
                            double within, bool has_distances) {
    uint64_t offsets[MOST_QUERIES + 1];
    nearpair_list expected = growing_list();
    nearpair_list found = growing_list();
    found.offsets = offsets;
    if (!has_distances) {
        free(found.distances);
        found.distances = NULL;
    }
    bool agree =
        !nearpair_list_pairs(queries, held, options, within, &expected, NULL) &&
        !nearpair_ask_neighbors(set, queries->count, queries->points, NULL, within, &found, NULL) &&
        found.count == expected.count && offsets[queries->count] == found.count &&
        are_same(found.a, expected.a, found.count) && are_same(found.b, expected.b, found.count) &&
        (!has_distances || are_same(found.distances, expected.distances, found.count));
    growing_list_free(&expected);
    growing_list_free(&found);
    return agree;
}

const char *questions_disagreement(Questioner *questioner, nearpair_set *set,
                                   const nearpair_options *options, const nearpair_points *held,
                                   const nearpair_points *others, Random *random) {
    static uint64_t ids[2][MOST_QUERIES * MOST_WANTED];
    static double distances[2][MOST_QUERIES * MOST_WANTED];
    static const size_t counts[] = {1, 3, 40, MOST_QUERIES};
    static const size_t wanted[] = {1, 1, 2, 8, 33, MOST_WANTED};
    nearpair_points queries = {
        .dim = others->dim,
        .count = min_size(counts[random_below(random, LENGTH(counts))], others->count)};
    queries.points = others->points + random_below(random, others->count - queries.count + 1) *
                                          (others->dim + !!options->labelled);
    nearpair_nearest_table table = {.wanted = wanted[random_below(random, LENGTH(wanted))],
                                    .within = INFINITY,
                                    .ids = ids[0],
                                    .distances = distances[0]};
    size_t cells = queries.count * table.wanted;
    for (size_t turn = 0; turn < 2; turn++) {
        if (nearpair_ask_nearest(set, queries.count, queries.points, NULL, &table, NULL) ||
            nearpair_nearest(&queries, held, options, table.wanted, table.within, ids[1],
                             distances[1], NULL) ||
            !are_same(ids[0], ids[1], cells) || !are_same(distances[0], distances[1], cells))
            return "the set's nearest points are wrong";
        double some = cells ? distances[0][random_below(random, cells)] : NAN;
        table.within = isnan(some) ? 0.1 : some;
    }
    if (!neighbors_agree(set, options, held, &queries, table.within, random_below(random, 2)))
        return "the set's neighbours are wrong";
    if (held->count > MOST_WATCHED) {
        nearpair_unwatch(set);
        questioner->watches = false;
        return NULL;
    }
    questioner->within = questioner->watches ? questioner->within : table.within;
    return !random_below(random, 4) || changes_agree(questioner, set, options, held)
               ? NULL
               : "the set's changes are wrong";
}
