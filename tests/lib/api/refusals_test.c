/* Arguments that each function must refuse, with a message, before it touches anything. */
#include "support/model.h"
#include "support/suite.h"

static const double SQUARE[] = {0, 0, 3, 4, 10, 0, 10, 5};
static const nearpair_points FOUR = {.dim = 2, .count = 4, .points = SQUARE};
static nearpair_error error;

#define REFUSED(status, words, function, ...)                                                      \
    expect_refusal(function(__VA_ARGS__, &error), NEARPAIR_##status, words)
#define INVALID(words, ...) REFUSED(INVALID_ARGUMENT, words, __VA_ARGS__)

static void expect_refusal(nearpair_status status, nearpair_status expected, const char *words) {
    ck_assert_msg(status == expected && strstr(error.message, words),
                  "expected \"%s\", got %d: \"%s\"", words, status, error.message);
    error = (nearpair_error){0};
}

static int take_groups(void *context, const nearpair_group *groups, const double *centers,
                       uint64_t count) {
    (void)context, (void)groups, (void)centers, (void)count;
    return 1;
}

START_TEST(missing_pointers) {
    uint64_t count;
    nearpair_set *set;
    ck_assert(!nearpair_create(2, NULL, &set, NULL));
    INVALID("NULL", nearpair_create, 2, NULL, NULL);
    INVALID("NULL", nearpair_apply, set, NULL);
    INVALID("NULL", nearpair_reserve, NULL, 1);
    INVALID("NULL", nearpair_validate, NULL);
    INVALID("NULL", nearpair_restore, NULL, 0, NULL, NULL);
    INVALID("NULL", nearpair_closest_pairs, NULL, 1, NULL, &count);
    INVALID("NULL", nearpair_closest_pairs, set, 1, NULL, &count);
    INVALID("NULL", nearpair_count_within, set, 1, NULL);
    INVALID("NULL", nearpair_ask_nearest, NULL, 1, SQUARE, NULL, NULL);
    INVALID("NULL", nearpair_ask_nearest, set, 1, SQUARE, NULL, NULL);
    INVALID("offsets", nearpair_ask_neighbors, set, 1, SQUARE, NULL, 1, NULL);
    INVALID("NULL", nearpair_watch, NULL, 1);
    INVALID("NULL", nearpair_changes, set, NULL, NULL);
    nearpair_destroy(set);
    INVALID("set must", nearpair_count_pairs, NULL, NULL, NULL, 1, &count);
    INVALID("points must", nearpair_count_pairs, &(nearpair_points){.dim = 2, .count = 1}, NULL,
            NULL, 1, &count);
    INVALID("NULL", nearpair_count_pairs, &FOUR, NULL, NULL, 1, NULL);
    INVALID("NULL", nearpair_survey_pairs, &FOUR, NULL, NULL, 1, &count, NULL);
    INVALID("NULL", nearpair_count_pairs_at, &FOUR, NULL, NULL, 1, NULL, &count);
    INVALID("NULL", nearpair_pairs, &FOUR, NULL, NULL, 1, NULL);
    INVALID("NULL", nearpair_images, &FOUR, NULL, NULL, 1, NULL);
    INVALID("NULL", nearpair_match, &FOUR, NULL, NULL, 1, NULL);
    INVALID("list", nearpair_list_pairs, &FOUR, NULL, NULL, 1, NULL);
    INVALID("list", nearpair_list_images, &FOUR, NULL, NULL, 1, NULL);
    INVALID("list", nearpair_list_matches, &FOUR, NULL, NULL, 1, NULL);
    INVALID("offsets", nearpair_neighbors, &FOUR, NULL, NULL, 1, &(nearpair_list){0});
    INVALID("NULL", nearpair_nearest, &FOUR, NULL, NULL, 1, 1, NULL, NULL);
    INVALID("NULL", nearpair_index_create, &FOUR, NULL, NULL);
    INVALID("NULL", nearpair_index_nearest, NULL, 1, SQUARE, NULL);
    INVALID("NULL", nearpair_thin, &FOUR, NULL, NULL, 1, NULL);
    INVALID("NULL", nearpair_groups, &FOUR, NULL, 1, NULL);
    INVALID("NULL", nearpair_linkage, &FOUR, NULL, NEARPAIR_LINKAGE_WARD, NULL, NULL);
    INVALID("NULL", nearpair_catalog, &FOUR, NULL, NULL, NULL, NULL);
}
END_TEST

START_TEST(numbers_that_are_out_of_range) {
    uint64_t counts[4] = {0};
    bool core[4];
    double matrix[12];
    const double with_nan[] = {1, NAN, 1, 1};
    INVALID("0 or more", nearpair_count_pairs, &FOUR, NULL, NULL, -1, counts);
    INVALID("2 and 1 dim", nearpair_count_pairs, &FOUR, &(nearpair_points){.dim = 1}, NULL, 1,
            counts);
    INVALID("fall", nearpair_count_pairs_at, &FOUR, NULL, NULL, 2, (double[]){2, 1}, counts);
    INVALID("priority", nearpair_thin, &FOUR, with_nan, NULL, 1, counts);
    INVALID("min_samples", nearpair_dbscan, &FOUR, NULL, 1, 0, counts, core);
    INVALID("min_samples", nearpair_reachability_linkage, &FOUR, NULL, 0, matrix, NULL);
    INVALID("2 or more", nearpair_select_clusters, 4, matrix, 1, counts);
    INVALID("mass of id 1", nearpair_catalog, &FOUR, counts, with_nan, NULL,
            &(nearpair_group_sink){.take = take_groups});
    nearpair_index *index;
    REFUSED(BAD_COORDINATE, "id 0", nearpair_index_create,
            &(nearpair_points){.dim = 2, .count = 2, .points = with_nan}, NULL, &index);
    ck_assert_ptr_null(index);
}
END_TEST

START_TEST(options_that_do_not_go_together) {
    static const double cell[] = {20, 0, 5, 20};
    static const char *const words[] = {"progress_seconds", "threads",    "not both",
                                        "the number inf",   "a positive", "no periodic box",
                                        "against_radii"};
    nearpair_options options[LENGTH(words)];
    for (size_t i = 0; i < LENGTH(options); i++)
        options[i] = nearpair_default_options();
    options[0].progress_seconds = NAN;
    options[1].threads = -1;
    options[2].cell = cell;
    options[2].periodic = options[5].periodic = cell;
    options[3].cell = (double[]){INFINITY, 0, 1, 1};
    options[4].sphere = -1;
    options[5].sphere = 1;
    options[6].against_radii = SQUARE;
    uint64_t count;
    for (size_t i = 0; i < LENGTH(options); i++)
        INVALID(words[i], nearpair_count_pairs, &FOUR, NULL, &options[i], 1, &count);
    nearpair_pair pair;
    INVALID("radii are not", nearpair_find, 2, 4, NULL, SQUARE, &options[6], 1, &pair, &count);
    INVALID("2 or 3", nearpair_find, 1, 4, NULL, SQUARE, &options[3], 1, &pair, &count);
    options[4].sphere = 1;
    options[4].algorithm = NEARPAIR_ALGORITHM_RABIN;
    INVALID("sphere", nearpair_list_images, &FOUR, NULL, &options[4], 1, &(nearpair_list){0});
    INVALID("two sets", nearpair_find_against, &FOUR, &FOUR, &options[4], 1, &pair, &count);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, missing_pointers);
    tcase_add_test(tests, numbers_that_are_out_of_range);
    tcase_add_test(tests, options_that_do_not_go_together);
}
