/* Times single queries from C: the 8 nearest of one point after another, in a set of 2M uniform
 * points. cc -O2 one_query.c $(pkg-config --cflags --libs nearpair) */
#include <nearpair.h>

#include <math.h>
#include <stdio.h>
#include <time.h>

enum { COUNT = 2000000, QUERIES = 200000, DIM = 3, WANTED = 8 };

static uint64_t ids[COUNT];
static double points[(COUNT + QUERIES) * DIM];

int main(void) {
    uint64_t state = 1;
    for (size_t i = 0; i < sizeof points / sizeof *points; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        points[i] = (double)(state >> 11) * 0x1p-53;
        ids[i % COUNT] = i % COUNT;
    }
    uint64_t found[WANTED];
    double distances[WANTED];
    const nearpair_nearest_table table = {
        .wanted = WANTED, .within = INFINITY, .ids = found, .distances = distances};
    nearpair_set *set;
    if (nearpair_create(DIM, NULL, &set, NULL) || nearpair_insert(set, COUNT, ids, points, NULL) ||
        nearpair_ask_nearest(set, 1, points, NULL, &table, NULL))
        return 1;
    struct timespec start, end;
    (void)timespec_get(&start, TIME_UTC);
    for (size_t row = COUNT; row < COUNT + QUERIES; row++)
        if (nearpair_ask_nearest(set, 1, points + row * DIM, NULL, &table, NULL))
            return 1;
    (void)timespec_get(&end, TIME_UTC);
    nearpair_destroy(set);
    double seconds =
        (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) * 1e-9;
    return printf("%.2f microseconds a query\n", seconds / QUERIES * 1e6) < 0;
}
