/* The C API in a simulation loop: balls drift in a periodic box, and those that have just come into
 * contact bounce.   cc simulation.c $(pkg-config --cflags --libs nearpair) */
#include <nearpair.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 20000, DIM = 3, STEPS = 5 };
static const double DIAMETER = 0.01;
static const double TIME_STEP = 0.001;

static uint64_t ids[COUNT];
static double positions[COUNT * DIM];
static double velocities[COUNT * DIM];

static double uniform(void) {
    static uint64_t state = 1;
    state = state * UINT64_C(6364136223846793005) + 1;
    return (double)(state >> 11) / 9007199254740992.0;
}

/* The library calls it when a list is too short. The arrays are kept from step to step. */
static int grow(nearpair_list *list) {
    uint64_t *both = realloc(list->a, 4 * list->count * sizeof *both);
    if (!both)
        return 1;
    list->capacity = 2 * list->count;
    list->a = both;
    list->b = both + list->capacity;
    return 0;
}

static void bounce(uint64_t a, uint64_t b) {
    for (size_t axis = 0; axis < DIM; axis++) {
        double held = velocities[a * DIM + axis];
        velocities[a * DIM + axis] = velocities[b * DIM + axis];
        velocities[b * DIM + axis] = held;
    }
}

static nearpair_status take_step(nearpair_set *set, int step, nearpair_list *formed,
                                 nearpair_error *error) {
    for (size_t i = 0; i < (size_t)COUNT * DIM; i++)
        positions[i] += TIME_STEP * velocities[i];
    nearpair_list broken = {.capacity = UINT64_MAX}; /* with no arrays, it is only counted */
    uint64_t probed;
    const double probe[DIM] = {0.5, 0.5, 0.5};
    const nearpair_nearest_table table = {.wanted = 1, .within = INFINITY, .ids = &probed};
    nearpair_status status = nearpair_move(set, COUNT, ids, positions, error);
    if (!status)
        status = nearpair_changes(set, formed, &broken, error);
    if (!status)
        status = nearpair_ask_nearest(set, 1, probe, NULL, &table, error);
    nearpair_pair pair;
    if (status || !nearpair_closest(set, &pair))
        return status;
    for (size_t i = 0; i < formed->count; i++)
        bounce(formed->a[i], formed->b[i]);
    printf("step %d: %" PRIu64 " and %" PRIu64 " are %.6g apart; %" PRIu64
           " contacts began and %" PRIu64 " ended; %" PRIu64 " is nearest to the centre\n",
           step, pair.a, pair.b, pair.distance, formed->count, broken.count, probed);
    return NEARPAIR_OK;
}

int main(void) {
    for (size_t i = 0; i < (size_t)COUNT * DIM; i++) {
        ids[i / DIM] = i / DIM;
        positions[i] = uniform();
        velocities[i] = uniform() - 0.5;
    }
    const double box[DIM] = {1, 1, 1};
    nearpair_options options = nearpair_default_options();
    options.periodic = box;

    nearpair_set *set;
    nearpair_error error;
    nearpair_list formed = {.count = 1, .grow = grow};
    if (grow(&formed))
        return EXIT_FAILURE;
    nearpair_status status = nearpair_create(DIM, &options, &set, &error);
    if (!status)
        status = nearpair_insert(set, COUNT, ids, positions, &error);
    if (!status)
        status = nearpair_watch(set, DIAMETER, &error);
    for (int step = 0; !status && step < STEPS; step++)
        status = take_step(set, step, &formed, &error);
    if (status)
        (void)fprintf(stderr, "%s\n", error.message);
    nearpair_destroy(set);
    free(formed.a);
    return status ? EXIT_FAILURE : EXIT_SUCCESS;
}
