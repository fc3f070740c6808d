/* Calls every function that release 1.1.0 added, and prints all that a later release must keep. */
#include "nearpair.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { COUNT = 300, WIDTH = 3 };

static uint64_t ids[COUNT], numbers[2 * COUNT];
static double points[COUNT][WIDTH], reals[4 * COUNT];

static void must(nearpair_status status) {
    if (status == NEARPAIR_OK)
        return;
    (void)fprintf(stderr, "%s\n", nearpair_status_message(status));
    exit(1);
}

static void show(const char *label, const void *words, uint64_t count) {
    uint64_t sum = 0;
    for (uint64_t i = 0, word; i < count; i++) {
        memcpy(&word, (const char *)words + 8 * i, sizeof word);
        sum = (sum ^ sum >> 29) * 1000003 + word;
    }
    printf("%s: %" PRIu64 " words, %016" PRIx64 "\n", label, count, sum);
}

static int take(void *context, const nearpair_pair *pairs, uint64_t count) {
    for (uint64_t i = 0; i < count; i++)
        *(uint64_t *)context = *(uint64_t *)context * 31 + pairs[i].a * 7 + pairs[i].b;
    return 0;
}

static void ask(const nearpair_options *options) {
    const nearpair_points set = {2, COUNT, ids, *points}, other = {2, 99, NULL, *points + 1};
    nearpair_pair pairs[3];
    uint64_t count, sum = 0;
    bool kept[COUNT];
    must(nearpair_find_against(&set, &other, options, 3, pairs, &count, NULL));
    show("find_against", pairs, 4 * count);
    must(nearpair_count_pairs(&set, NULL, options, 0.1, &count, NULL));
    show("count_pairs", &count, 1);
    must(nearpair_pairs(&set, &other, options, 0.1, &(nearpair_pair_sink){NULL, take, &sum}, NULL));
    show("pairs", &sum, 1);
    must(nearpair_nearest(&set, NULL, options, 2, INFINITY, numbers, reals, NULL));
    show("nearest", numbers, 2 * (uint64_t)COUNT);
    show("distances", reals, 2 * (uint64_t)COUNT);
    must(nearpair_thin(&set, *points, options, 0.1, numbers, NULL));
    show("thin", numbers, COUNT);
    must(nearpair_thin_to(&set, NULL, options, 50, kept, pairs, NULL));
    show("thin_to", pairs, 4);
    must(nearpair_groups(&set, options, 0.04, numbers, NULL));
    show("groups", numbers, COUNT);
    nearpair_set *changing;
    must(nearpair_create(2, options, &changing, NULL));
    must(nearpair_reserve(changing, COUNT, NULL));
    must(nearpair_insert(changing, 200, ids, *points, NULL));
    must(nearpair_apply(
        changing, &(nearpair_batch){50, ids, 50, ids + 50, points[200], 40, ids + 200, points[250]},
        NULL));
    must(nearpair_count_within(changing, 0.1, &count, NULL));
    nearpair_contains(changing, COUNT, ids, kept);
    printf("changing: %" PRIu64 " %d %d\n", count, kept[0], kept[50]);
    nearpair_destroy(changing);
}

int main(void) {
    for (uint64_t i = 0; i < (uint64_t)COUNT * WIDTH; i++) {
        ids[i / WIDTH] = i / WIDTH * 7919 % 1009;
        points[i / WIDTH][i % WIDTH] = (double)(i * i * i % 10007) / 10007;
    }
    /* The options end at a closed page, so a library that takes them for longer ones crashes. */
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *room = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED || mprotect(room + page, page, PROT_NONE))
        abort();
    nearpair_options *options = (nearpair_options *)(room + page) - 1;
    for (int space = 0; space < 4; space++) {
        static const double cell[] = {1, 0.1, 0.3, 0.9};
        *options = nearpair_default_options();
        options->cell = space == 1 ? cell : NULL;
        options->sphere = space == 2 ? NEARPAIR_DEGREES : 0;
        options->labelled = space == 3;
        ask(options);
    }
    for (int method = 0; method <= NEARPAIR_LINKAGE_WARD; method++) {
        must(nearpair_linkage(&(nearpair_points){WIDTH, COUNT, NULL, *points}, NULL,
                              (nearpair_method)method, reals, NULL, NULL));
        show("linkage", reals, 4 * (uint64_t)(COUNT - 1));
    }
    return 0;
}
