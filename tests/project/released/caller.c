/* Calls every function of release 1.0.0, and prints all that a later release must keep. */
#include "nearpair.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { COUNT = 500, DIM = 3, TOP = 3 };

static uint64_t ids[COUNT];
static double points[COUNT][DIM];

/* Room that ends at a closed page, so a library that takes a struct for a longer one crashes. */
static void *fenced(size_t bytes) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *room = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED || mprotect(room + page, page, PROT_NONE))
        abort();
    return room + page - bytes;
}

static void must(nearpair_status status) {
    if (status == NEARPAIR_OK)
        return;
    (void)fprintf(stderr, "%s\n", nearpair_status_message(status));
    exit(1);
}

static void show(const char *label, const nearpair_pair *pairs, uint64_t count) {
    for (uint64_t i = 0; i < count; i++)
        printf("%s: %" PRIu64 " %" PRIu64 " %a %a\n", label, pairs[i].a, pairs[i].b,
               pairs[i].distance, pairs[i].key);
}

static void find(const char *label, const nearpair_options *options) {
    nearpair_pair *pairs = fenced(TOP * sizeof *pairs);
    uint64_t found;
    must(nearpair_find(DIM, COUNT, ids, *points, options, TOP, pairs, &found, NULL));
    show(label, pairs, found);
}

static void refusals(nearpair_set *set) {
    nearpair_error *error = fenced(sizeof *error);
    nearpair_status status = nearpair_insert(set, 2, (uint64_t[]){1, ids[400]}, *points, error);
    printf("present: %d %" PRIu64 " %" PRIu64 "\n", status, error->index, error->id);
    status = nearpair_delete(set, 2, (uint64_t[]){ids[400], 1}, error);
    printf("absent: %d %" PRIu64 " %" PRIu64 "\n", status, error->index, error->id);
    status = nearpair_move(set, 1, &ids[400], (double[DIM]){NAN}, error);
    printf("coordinate: %d %" PRIu64 " %" PRIu64 "\n", status, error->index, error->id);
    printf("repeated: %d\n", nearpair_insert(set, 2, (uint64_t[]){1, 1}, *points, error));
    printf("explained: %d\n", strlen(error->message) > 0 && *nearpair_status_message(status));
}

static void look_into(const nearpair_set *set) {
    double point[DIM];
    bool present[2];
    bool found = nearpair_lookup(set, ids[400], point);
    nearpair_contains(set, 2, (uint64_t[]){ids[0], ids[400]}, present);
    printf("lookup: %d %a, contains: %d %d\n", found, point[2], present[0], present[1]);
    uint64_t some[64];
    uint64_t cursor = 0;
    uint64_t sum = 0;
    for (uint64_t count; (count = nearpair_export(set, &cursor, 64, some, NULL));)
        while (count)
            sum += some[--count];
    printf("size: %" PRIu64 " x %" PRIu64 ", ids: %" PRIu64 "\n", nearpair_size(set),
           nearpair_dim(set), sum);
    nearpair_stats *stats = fenced(sizeof *stats);
    stats->size = sizeof *stats;
    nearpair_get_stats(set, stats);
    printf("stats: %d %" PRIu64 " %" PRIu64 "\n", stats->size == sizeof *stats, stats->isa,
           stats->threads);
}

static void change(const nearpair_options *options) {
    nearpair_set *set;
    nearpair_pair *pairs = fenced(TOP * sizeof *pairs);
    uint64_t found;
    must(nearpair_create(DIM, options, &set, NULL));
    must(nearpair_insert(set, COUNT, ids, *points, NULL));
    show("inserted", &pairs[TOP - 1], nearpair_closest(set, &pairs[TOP - 1]));
    must(nearpair_delete(set, 200, ids, NULL));
    must(nearpair_move(set, 100, &ids[200], *points, NULL));
    refusals(set);
    must(nearpair_closest_pairs(set, TOP, pairs, &found, NULL));
    show("changed", pairs, found);
    must(nearpair_validate(set, NULL));
    look_into(set);
    nearpair_destroy(set);
}

int main(void) {
    uint64_t state = 1;
    for (uint64_t i = 0; i < COUNT; i++) {
        ids[i] = 7 * i;
        for (int axis = 0; axis < DIM; axis++) {
            state = state * 6364136223846793005U + 1;
            points[i][axis] = (double)(state >> 11) * 0x1p-53;
        }
    }
    memcpy(points[9], points[5], sizeof *points);
    printf("major: %.2s\n", nearpair_version());

    nearpair_options *options = fenced(sizeof *options);
    nearpair_init_options(options, sizeof *options);
    find("no options", NULL);
    for (; options->algorithm <= NEARPAIR_ALGORITHM_BRUTE; options->algorithm++)
        find("algorithm", options);
    *options = nearpair_default_options();
    options->metric = INFINITY;
    options->periodic = (const double[DIM]){0.5, 0, 0.25};
    options->distinct = 1;
    options->threads = 2;
    options->isa = NEARPAIR_ISA_PORTABLE;
    find("options", options);
    options->metric = 2;
    for (; options->engine <= NEARPAIR_ENGINE_FULL; options->engine++)
        change(options);
    return 0;
}
