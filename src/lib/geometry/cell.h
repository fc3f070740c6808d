/* A periodic cell of any shape, in 2 or 3 dimensions, under the Euclidean metric.
 *
 * The edges are reduced (Minkowski), so the nearest image of a wrapped point is at most MOST_STEPS
 * edges away along each. The key of two points is the least, over those images, of the squares of
 * (x - y) - shift summed in axis order. Every shortcut here gives that same number. */
#pragma once

#include "base/compiler.h"

enum { MOST_STEPS = 2, STEP_CHOICES = 2 * MOST_STEPS + 1 };
enum { MOST_IMAGES = STEP_CHOICES * STEP_CHOICES * STEP_CHOICES };

typedef struct Cell {
    size_t dim, edges; /* with no edges there is no cell */
    double edge[3][3];
    double dual[3][3];                    /* its product with a point counts edges */
    double given[3][3], given_dual[3][3]; /* the rows as they came, with zeros where open */
    double height[3];                     /* between opposite walls */
    double unique_key;                    /* an image within this is the nearest */
    double farthest_key;                  /* no two points are farther apart */
} Cell;

/* Of whole edges: a point is compared with others less those steps. */
typedef struct Steps {
    int least[3], most[3];
} Steps;

/* `rows` has dim x dim numbers; a row of zeros is open. False if the others are dependent. */
bool cell_init(Cell *cell, size_t dim, const double *rows);
/* How many of each given row add up to each edge. */
void cell_count_rows(const Cell *cell, double counts[3][3]);

/* Moves points of `width` values into the cell. It leaves alone one that it has moved before. */
void cell_wrap(const Cell *cell, double *points, size_t count, size_t width);
/* The same into the cell as it was given, with a corner at the origin. */
void cell_wrap_from_origin(const Cell *cell, double *point);
/* Replaces the gap between two wrapped points by its shortest image. */
void cell_shorten_gap(const Cell *cell, double *gap);
double cell_key(const Cell *cell, const double *x, const double *y);

/* No image of any point is nearer than this, which may be 0. */
double cell_clearance(const Cell *cell, const double *point);
/* The steps that can bring a wrapped point within `reach` of this one. */
Steps cell_steps(const Cell *cell, const double *point, double reach);
/* Goes through the steps. Start with steps->least; false after the last. */
bool cell_next_step(const Steps *steps, int *step);
void cell_shift(const Cell *cell, const int *step, double *shift);

/* Whether each point of the box is itself its nearest image to `point`. It may say no in doubt. */
static inline bool cell_is_direct(const Cell *cell, const double *low, const double *high,
                                  const double *point) {
    double sum = 0;
    for (size_t axis = 0; axis < cell->dim; axis++) {
        double gap = max_real(point[axis] - low[axis], high[axis] - point[axis]);
        sum += gap * gap;
    }
    return sum < cell->unique_key;
}

/* Sets `shift` and is true if it gives every point of the box its nearest image to `point`. */
bool cell_common_shift(const Cell *cell, const double *low, const double *high, const double *point,
                       double *shift);

/* Whether every point of one box is within `limit` of every point of the other. The highs of a box
 * follow its lows by `width`. It may say no in doubt. */
bool cell_boxes_within(const Cell *cell, const double *one, const double *other, size_t width,
                       double limit);

/* Points that differ never have key 0, even when rounding makes one an image of the other. */
#define LEAST_IMAGE_KEY 1e-300
