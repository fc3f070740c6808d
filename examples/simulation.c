/* The C API in a simulation loop: particles drift in a periodic box, and after each step the
 * closest pair sets the next time step.   cc simulation.c $(pkg-config --cflags --libs nearpair) */
#include <nearpair.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 20000, DIM = 3, STEPS = 5 };

static uint64_t ids[COUNT];
static double positions[COUNT * DIM];
static double velocities[COUNT * DIM];

static double uniform(void) {
    static uint64_t state = 1;
    state = state * UINT64_C(6364136223846793005) + 1;
    return (double)(state >> 11) / 9007199254740992.0;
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
    nearpair_status status = nearpair_create(DIM, &options, &set, &error);
    if (!status)
        status = nearpair_insert(set, COUNT, ids, positions, &error);
    nearpair_pair pair;
    for (int step = 0; !status && step < STEPS && nearpair_closest(set, &pair); step++) {
        printf("step %d: %" PRIu64 " and %" PRIu64 " are %.6g apart\n", step, pair.a, pair.b,
               pair.distance);
        double time_step = pair.distance / 4; /* short enough that no two can meet */
        for (size_t i = 0; i < (size_t)COUNT * DIM; i++)
            positions[i] += time_step * velocities[i];
        status = nearpair_move(set, COUNT, ids, positions, &error);
    }
    if (status)
        (void)fprintf(stderr, "%s\n", error.message);
    nearpair_destroy(set);
    return status ? EXIT_FAILURE : EXIT_SUCCESS;
}
