#include "geometry/cell.h"

#include "geometry/magnitude.h"

#include <math.h>
#include <string.h>

/* The walls stand at an odd place, so that round coordinates avoid them. */
#define LOW_WALL (-0.00123456789)
#define SINGULAR_BELOW 1e-9

static double dot(const double *x, const double *y) {
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

static double nearest_whole(double x) {
    return fabs(x) < 0x1p51 ? x + 0x1.8p52 - 0x1.8p52 : x;
}

static void subtract(double *from, double times, const double *vector) {
    for (size_t axis = 0; axis < 3; axis++)
        from[axis] -= times * vector[axis];
}

/* What is left of each of the first `count` edges once the others are projected out. */
static void find_normals(const Cell *cell, size_t count, double normals[3][3]) {
    for (size_t i = 0; i < count; i++) {
        double rest[3][3];
        for (size_t k = 0; k < count; k++) {
            memcpy(rest[k], cell->edge[(i + 1 + k) % count], sizeof rest[k]);
            for (size_t j = 0; j < k; j++)
                subtract(rest[k], dot(rest[k], rest[j]) / dot(rest[j], rest[j]), rest[j]);
        }
        memcpy(normals[i], rest[count - 1], sizeof normals[i]);
    }
}

/* Takes from an edge the nearest point of the lattice of the edges before it. */
static bool shorten(Cell *cell, size_t index) {
    double *edge = cell->edge[index];
    double normals[3][3];
    double counts[2] = {0, 0};
    find_normals(cell, index, normals);
    for (size_t i = 0; i < index; i++)
        counts[i] = nearest_whole(dot(edge, normals[i]) / dot(normals[i], normals[i]));
    double best[3] = {edge[0], edge[1], edge[2]};
    bool shorter = false;
    for (int trial = 0; trial < (index == 1 ? 3 : 9); trial++) {
        const int offsets[2] = {trial % 3 - 1, trial / 3 - 1};
        double other[3] = {edge[0], edge[1], edge[2]};
        for (size_t i = 0; i < index; i++)
            subtract(other, counts[i] + offsets[i], cell->edge[i]);
        if (dot(other, other) < dot(best, best) * (1 - 1e-12)) {
            memcpy(best, other, sizeof best);
            shorter = true;
        }
    }
    memcpy(edge, best, sizeof best);
    return shorter;
}

/* The greedy reduction, which up to four dimensions gives Minkowski's. */
static void reduce(Cell *cell) {
    for (size_t index = 1; index < cell->edges;) {
        double *edge = cell->edge[index];
        double *before = cell->edge[index - 1];
        if (dot(edge, edge) < dot(before, before)) {
            double held[3];
            memcpy(held, edge, sizeof held);
            memcpy(edge, before, sizeof held);
            memcpy(before, held, sizeof held);
            index = 1;
        } else if (!shorten(cell, index)) {
            index++;
        }
    }
}

bool cell_init(Cell *cell, size_t dim, const double *rows) {
    *cell = (Cell){.dim = dim};
    for (size_t row = 0; row < dim; row++) {
        double *edge = cell->edge[cell->edges];
        memcpy(edge, rows + row * dim, dim * sizeof *rows);
        cell->edges += dot(edge, edge) > 0;
    }
    double normals[3][3];
    find_normals(cell, cell->edges, normals);
    for (size_t i = 0; i < cell->edges; i++)
        if (!(sqrt(dot(normals[i], normals[i]) / dot(cell->edge[i], cell->edge[i])) >
              SINGULAR_BELOW))
            return false;
    for (size_t row = 0, i = 0; row < dim; row++) {
        memcpy(cell->given[row], rows + row * dim, dim * sizeof *rows);
        if (dot(cell->given[row], cell->given[row]) == 0)
            continue;
        subtract(cell->given_dual[row], -1 / dot(normals[i], normals[i]), normals[i]);
        i++;
    }
    reduce(cell);
    find_normals(cell, cell->edges, normals);
    for (size_t i = 0; i < cell->edges; i++) {
        cell->height[i] = sqrt(dot(normals[i], normals[i]));
        subtract(cell->dual[i], -1 / dot(normals[i], normals[i]), normals[i]);
    }
    /* Rounding to the nearest plane of images, edge by edge, leaves half of each step at most. */
    cell->farthest_key = cell->edges < dim ? INFINITY : 0;
    for (size_t i = 0; i < cell->edges; i++) {
        find_normals(cell, i + 1, normals);
        cell->farthest_key += dot(normals[i], normals[i]) / 4 * (1 + 1e-6);
    }
    cell->unique_key = dot(cell->edge[0], cell->edge[0]) / 4 * (1 - 1e-6);
    return true;
}

void cell_count_rows(const Cell *cell, double counts[3][3]) {
    for (size_t i = 0; i < 3; i++)
        for (size_t row = 0; row < 3; row++)
            counts[i][row] = nearest_whole(dot(cell->edge[i], cell->given_dual[row]));
}

void cell_wrap_from_origin(const Cell *cell, double *point) {
    double wrapped[3] = {point[0], point[1], cell->dim > 2 ? point[2] : 0};
    for (size_t row = 0; row < cell->dim; row++)
        subtract(wrapped, floor(dot(wrapped, cell->given_dual[row])), cell->given[row]);
    memcpy(point, wrapped, cell->dim * sizeof *point);
}

typedef struct Fraction {
    double value, doubt; /* in edges from the low wall; more than rounding can have moved it */
} Fraction;

static inline Fraction fraction_of(const Cell *cell, size_t index, const double *point) {
    const double *dual = cell->dual[index];
    double terms[3] = {dual[0] * point[0], dual[1] * point[1],
                       cell->dim > 2 ? dual[2] * point[2] : 0};
    return (Fraction){terms[0] + terms[1] + terms[2] - LOW_WALL,
                      (1 + fabs(terms[0]) + fabs(terms[1]) + fabs(terms[2])) * 0x1p-44};
}

/* Moves the point by whole edges if it is outside, and says whether it was. */
static bool step_inside(const Cell *cell, double *point) {
    size_t dim = cell->dim;
    const double held[3] = {point[0], point[1], dim > 2 ? point[2] : 0};
    double counts[3] = {0};
    bool moves = false;
    for (size_t i = 0; i < cell->edges; i++) {
        Fraction at = fraction_of(cell, i, held);
        bool outside = (at.value < -at.doubt) | (at.value > 1 + at.doubt);
        counts[i] = outside * nearest_whole(at.value - 0.5);
        moves |= outside;
    }
    for (size_t axis = 0; moves && axis < dim; axis++)
        point[axis] = flush_tiny(held[axis] - (counts[0] * cell->edge[0][axis] +
                                               counts[1] * cell->edge[1][axis] +
                                               counts[2] * cell->edge[2][axis]));
    return moves;
}

enum { WRAPPED_AT_ONCE = 64 };

/* Well away from a wall, plain rounding finds the edges to go by, and no second look is needed.
 * This loop has no branch, and becomes vector code. Only those points get a positive slack. */
static void wrap_clear_points(const Cell *restrict cell, double axes[restrict 3][WRAPPED_AT_ONCE],
                              double *restrict slacks) {
    for (size_t i = 0; i < WRAPPED_AT_ONCE; i++) {
        double counts[3];
        double slack = 1;
        for (size_t edge = 0; edge < 3; edge++) {
            const double *dual = cell->dual[edge];
            const double terms[3] = {dual[0] * axes[0][i], dual[1] * axes[1][i],
                                     dual[2] * axes[2][i]};
            double from_middle = terms[0] + terms[1] + terms[2] - LOW_WALL - 0.5;
            counts[edge] = from_middle + 0x1.8p52 - 0x1.8p52;
            double doubt = (1 + fabs(terms[0]) + fabs(terms[1]) + fabs(terms[2])) * 0x1p-24;
            slack = min_real(slack, 0.5 - fabs(from_middle - counts[edge]) - doubt);
        }
        for (size_t axis = 0; axis < 3; axis++) {
            axes[axis][i] -= counts[0] * cell->edge[0][axis] + counts[1] * cell->edge[1][axis] +
                             counts[2] * cell->edge[2][axis];
            slack = min_real(slack, fabs(axes[axis][i]) - MIN_MAGNITUDE);
        }
        slacks[i] = slack;
    }
}

/* One pass does, unless the point is so far away that its rounding spans cells. */
void cell_wrap(const Cell *cell, double *points, size_t count, size_t width) {
    for (size_t some; count; count -= some) {
        double axes[3][WRAPPED_AT_ONCE];
        double slacks[WRAPPED_AT_ONCE];
        some = min_size(count, WRAPPED_AT_ONCE);
        bool is_block = some == WRAPPED_AT_ONCE && cell->edges == 3;
        for (size_t i = 0; is_block && i < some; i++)
            for (size_t axis = 0; axis < 3; axis++)
                axes[axis][i] = points[i * width + axis];
        if (is_block)
            wrap_clear_points(cell, axes, slacks);
        for (size_t i = 0; i < some; i++, points += width) {
            bool is_done = is_block && slacks[i] > 0;
            for (size_t axis = 0; is_done && axis < 3; axis++)
                points[axis] = axes[axis][i];
            for (int pass = 0; !is_done && pass < 24; pass++)
                is_done = !step_inside(cell, points);
        }
    }
}

void cell_shift(const Cell *cell, const int *step, double *shift) {
    for (size_t axis = 0; axis < 3; axis++)
        shift[axis] = step[0] * cell->edge[0][axis] + step[1] * cell->edge[1][axis] +
                      step[2] * cell->edge[2][axis];
}

bool cell_next_step(const Steps *steps, int *step) {
    for (size_t i = 0; i < 3; i++) {
        if (++step[i] <= steps->most[i])
            return true;
        step[i] = steps->least[i];
    }
    return false;
}

static int step_near(double count) {
    return (int)nearest_whole(min_real(max_real(count, -MOST_STEPS), MOST_STEPS));
}

static double key_at_step(const Cell *cell, const double *gap, const int *step) {
    double rest[3];
    cell_shift(cell, step, rest);
    for (size_t axis = 0; axis < 3; axis++)
        rest[axis] = gap[axis] - rest[axis];
    return max_real(dot(rest, rest), LEAST_IMAGE_KEY);
}

double cell_key(const Cell *cell, const double *x, const double *y) {
    const double gap[3] = {x[0] - y[0], x[1] - y[1], cell->dim > 2 ? x[2] - y[2] : 0};
    double key = dot(gap, gap);
    if (key < cell->unique_key)
        return key;
    int step[3] = {0};
    for (size_t i = 0; i < cell->edges; i++)
        step[i] = step_near(dot(cell->dual[i], gap));
    key = min_real(key, key_at_step(cell, gap, step));
    if (key < cell->unique_key)
        return key;
    Steps steps = {{0}, {0}};
    for (size_t i = 0; i < cell->edges; i++) {
        double count = dot(cell->dual[i], gap);
        double spread = sqrt(key) / cell->height[i] * (1 + 1e-9) + 1e-9 - 0.5;
        step[i] = steps.least[i] = step_near(count - spread);
        steps.most[i] = step_near(count + spread);
    }
    do
        key = min_real(key, key_at_step(cell, gap, step));
    while (cell_next_step(&steps, step));
    return key;
}

void cell_shorten_gap(const Cell *cell, double *gap) {
    const double given[3] = {gap[0], gap[1], cell->dim > 2 ? gap[2] : 0};
    double least = dot(given, given);
    if (least < cell->unique_key)
        return;
    Steps steps = {{0}, {0}};
    int step[3] = {0};
    for (size_t i = 0; i < cell->edges; i++) {
        step[i] = steps.least[i] = -MOST_STEPS;
        steps.most[i] = MOST_STEPS;
    }
    double shift[3] = {0};
    do {
        double key = key_at_step(cell, given, step);
        if (key < least)
            cell_shift(cell, step, shift);
        least = min_real(least, key);
    } while (cell_next_step(&steps, step));
    for (size_t axis = 0; axis < cell->dim; axis++)
        gap[axis] -= shift[axis];
}

/* The doubt counts four times: for this point, for the other, and for how far each may be outside.
 */
double cell_clearance(const Cell *cell, const double *point) {
    double clearance = INFINITY;
    for (size_t i = 0; i < cell->edges; i++) {
        Fraction at = fraction_of(cell, i, point);
        clearance = min_real(clearance, (min_real(at.value, 1 - at.value) - 4 * at.doubt - 1e-9) *
                                            cell->height[i]);
    }
    return max_real(clearance, 0);
}

Steps cell_steps(const Cell *cell, const double *point, double reach) {
    Steps steps = {{0}, {0}};
    for (size_t i = 0; i < cell->edges; i++) {
        Fraction at = fraction_of(cell, i, point);
        double spread = reach / cell->height[i] + 4 * at.doubt + 1e-9 - 0.5;
        steps.least[i] = step_near(-at.value - spread);
        steps.most[i] = step_near(1 - at.value + spread);
    }
    return steps;
}

/* Any image bounds the key from above, whether or not it is the nearest. */
bool cell_boxes_within(const Cell *cell, const double *one, const double *other, size_t width,
                       double limit) {
    if (limit >= cell->farthest_key)
        return true;
    double least[3] = {0};
    double most[3] = {0};
    double gaps[3] = {0};
    for (size_t axis = 0; axis < cell->dim; axis++) {
        least[axis] = other[axis] - one[width + axis];
        most[axis] = other[width + axis] - one[axis];
        gaps[axis] = (most[axis] - least[axis]) / 2;
    }
    if (dot(gaps, gaps) > limit)
        return false;
    Steps steps = {{0}, {0}};
    for (size_t i = 0; i < cell->edges; i++) {
        double count = (dot(cell->dual[i], least) + dot(cell->dual[i], most)) / 2;
        double spread = limit < cell->unique_key ? 0 : 0.5;
        steps.least[i] = step_near(count - spread);
        steps.most[i] = step_near(count + spread);
    }
    int step[3] = {steps.least[0], steps.least[1], steps.least[2]};
    do {
        cell_shift(cell, step, gaps);
        for (size_t axis = 0; axis < 3; axis++)
            gaps[axis] = max_real(fabs(least[axis] - gaps[axis]), fabs(most[axis] - gaps[axis]));
        if (max_real(dot(gaps, gaps), LEAST_IMAGE_KEY) <= limit)
            return true;
    } while (cell_next_step(&steps, step));
    return false;
}

bool cell_common_shift(const Cell *cell, const double *low, const double *high, const double *point,
                       double *shift) {
    double gap[3] = {0};
    for (size_t axis = 0; axis < cell->dim; axis++)
        gap[axis] = low[axis] - point[axis];
    int step[3] = {0};
    for (size_t i = 0; i < cell->edges; i++)
        step[i] = step_near(dot(cell->dual[i], gap));
    cell_shift(cell, step, shift);
    for (size_t axis = 0; axis < cell->dim; axis++)
        gap[axis] =
            max_real(fabs(gap[axis] - shift[axis]), fabs(high[axis] - point[axis] - shift[axis]));
    return dot(gap, gap) < cell->unique_key;
}
