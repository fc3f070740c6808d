#include "input/synthetic/synthetic.h"

#include "base/array.h"

#include <string.h>

/* Gan and Tao's seed spreader, with their constants: 100 points a step, about 10 restarts, a domain
 * of side 100,000, and one point in 10,000 as noise, at the end. */
enum { POINTS_PER_STEP = 100, RESTARTS = 10, DOMAIN = 100000, NOISE_ONE_IN = 10000 };
enum { HALOS = 4096 };
static const double FIELD_SHARE = 0.3;

/* Streams 0 to count - 1 are the points'. */
static Random ball_stream(const Synthetic *set, uint64_t ball) {
    return random_stream(set->seed, ~ball);
}

/* Adds a vector of this length and a uniform direction, from normals by Marsaglia's method. */
static void add_offset(Random *random, size_t dim, double length, double *point) {
    double normals[MAX_DIM + 1];
    double norm = 0;
    for (size_t axis = 0; axis < dim;) {
        double x = 2 * random_unit(random) - 1;
        double y = 2 * random_unit(random) - 1;
        double square = x * x + y * y;
        if (square >= 1)
            continue;
        double scale = sqrt(-2 * log(square) / square);
        normals[axis++] = x * scale;
        normals[axis++] = y * scale;
    }
    for (size_t axis = 0; axis < dim; axis++)
        norm += normals[axis] * normals[axis];
    for (size_t axis = 0; axis < dim; axis++)
        point[axis] += normals[axis] * (length / sqrt(norm));
}

static void draw_in_cube(Random *random, size_t dim, double side, double *point) {
    for (size_t axis = 0; axis < dim; axis++)
        point[axis] = side * random_unit(random);
}

static void take_step(Synthetic *set) {
    Random random = ball_stream(set, set->steps);
    if (!set->steps++ || random_unit(&random) * (double)set->count < RESTARTS * POINTS_PER_STEP) {
        set->walker[0] = 100 * (double)(set->restarts++ % 10 + 1);
        draw_in_cube(&random, set->dim, DOMAIN, set->walker + 1);
    } else {
        add_offset(&random, set->dim, set->walker[0] * (double)set->dim / 2, set->walker + 1);
    }
}

static bool walk(Synthetic *set, size_t count) {
    uint64_t first = set->next / POINTS_PER_STEP;
    uint64_t last = (set->next + count - 1) / POINTS_PER_STEP;
    if (!RESERVE(set->balls, (last - first + 1) * (set->dim + 1)))
        return false;
    for (uint64_t step = first; step <= last; step++) {
        if (step == set->steps)
            take_step(set);
        memcpy(set->balls + (step - first) * (set->dim + 1), set->walker,
               (set->dim + 1) * sizeof(double));
    }
    return true;
}

/* Masses fall off as a power of the rank. Each halo is about 200 times as dense as the mean. */
static bool place_halos(Synthetic *set) {
    if (!RESERVE(set->balls, HALOS * (set->dim + 1)) || !RESERVE(set->halo_shares, HALOS))
        return false;
    double side = sqrt((double)set->count);
    double total = 0;
    for (size_t halo = 0; halo < HALOS; halo++)
        set->halo_shares[halo] = total += pow((double)halo + 4, -0.9);
    for (size_t halo = 0; halo < HALOS; halo++) {
        Random random = ball_stream(set, halo);
        double *ball = set->balls + halo * (set->dim + 1);
        double mass = (1 - FIELD_SHARE) * pow((double)halo + 4, -0.9) / total;
        ball[0] = 0.6 * side * pow(mass / 200, 1 / (double)set->dim);
        draw_in_cube(&random, set->dim, side, ball + 1);
        set->halo_shares[halo] /= total;
    }
    return true;
}

/* Hernquist's profile with a concentration of 10: the density rises as 1 / r at the centre. */
static void draw_in_halo(const Synthetic *set, Random *random, double *point) {
    double share = random_unit(random);
    size_t halo = 0;
    for (size_t step = HALOS / 2; step; step /= 2)
        halo += set->halo_shares[halo + step - 1] < share ? step : 0;
    const double *ball = set->balls + halo * (set->dim + 1);
    double root = pow(random_unit(random), 1 / max_real((double)set->dim - 1, 0.7)) * 10 / 11;
    double side = sqrt((double)set->count);
    memcpy(point, ball + 1, set->dim * sizeof *point);
    add_offset(random, set->dim, ball[0] / 10 * root / (1 - root), point);
    for (size_t axis = 0; axis < set->dim; axis++)
        point[axis] -= side * floor(point[axis] / side);
}

typedef struct Drawing {
    const Synthetic *set;
    double *points;
} Drawing;

static void draw_range(void *job, size_t begin, size_t end) {
    const Synthetic *set = ((Drawing *)job)->set;
    size_t dim = set->dim;
    double side = sqrt((double)set->count);
    for (uint64_t index = set->next + begin; index < set->next + end; index++) {
        Random random = random_stream(set->seed, index);
        double *point = ((Drawing *)job)->points + (index - set->next) * dim;
        if (set->kind >= SYNTHETIC_HARD) {
            hard_point((HardSet)(set->kind - SYNTHETIC_HARD), dim, index, set->count, &random,
                       point);
        } else if (set->kind == SYNTHETIC_HALOS && random_unit(&random) > FIELD_SHARE) {
            draw_in_halo(set, &random, point);
        } else if (set->kind == SYNTHETIC_VARDEN &&
                   index < set->count - set->count / NOISE_ONE_IN) {
            const double *ball =
                set->balls + (index / POINTS_PER_STEP - set->next / POINTS_PER_STEP) * (dim + 1);
            memcpy(point, ball + 1, dim * sizeof *point);
            add_offset(&random, dim, ball[0] * pow(random_unit(&random), 1 / (double)dim), point);
        } else {
            draw_in_cube(&random, dim, set->kind == SYNTHETIC_VARDEN ? DOMAIN : side, point);
        }
    }
}

bool synthetic_draw(Synthetic *set, size_t count, double *points, Failure *failure) {
    if ((set->kind == SYNTHETIC_VARDEN && count && !walk(set, count)) ||
        (set->kind == SYNTHETIC_HALOS && !set->halo_shares && !place_halos(set)))
        return FAIL_MEMORY(failure);
    parallel_for(&set->team, count, GRAIN_PROBE, draw_range, &(Drawing){set, points});
    set->next += count;
    return true;
}

void synthetic_free(Synthetic *set) {
    RELEASE(set->balls);
    RELEASE(set->halo_shares);
}
