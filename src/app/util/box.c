#include "util/box.h"

/* Cells made from lengths and right angles have rounding errors off the diagonal. */
static bool leans(const double *edges, size_t width, size_t row, size_t column) {
    return row != column &&
           !(fabs(edges[row * width + column]) <= 1e-7 * fabs(edges[row * (width + 1)]));
}

static size_t component(const size_t *axes, size_t axis) {
    return axes ? axes[axis] : axis;
}

const char *box_from_edges(const double *edges, size_t width, const size_t *axes, size_t dim,
                           Box *box) {
    *box = (Box){0};
    bool skewed = false;
    for (size_t row = 0; row < width; row++) {
        bool is_kept = false;
        bool row_leans = false;
        for (size_t axis = 0; axis < dim; axis++) {
            size_t column = component(axes, axis);
            is_kept |= column == row;
            row_leans |= column < width && leans(edges, width, row, column);
        }
        if (row_leans && !is_kept)
            return "its cell is skewed along an axis that is not among the coordinates";
        skewed |= row_leans;
    }
    if (skewed && dim > 3)
        return "its cell is skewed, which needs points of 2 or 3 coordinates";
    box->is_skewed = skewed;
    for (size_t i = 0; i < dim; i++) {
        size_t row = component(axes, i);
        if (row < width && !skewed)
            box->periods[i] = fabs(edges[row * (width + 1)]);
        for (size_t j = 0; row < width && skewed && j < dim; j++)
            if (component(axes, j) < width)
                box->cell[i * dim + j] = edges[row * width + component(axes, j)];
    }
    bool is_reversed = false;
    for (size_t i = 0; !skewed && dim > 1 && dim <= 3 && i < dim; i++)
        is_reversed |= component(axes, i) < width && edges[component(axes, i) * (width + 1)] < 0;
    for (size_t i = 0; is_reversed && i < dim; i++)
        box->cell[i * (dim + 1)] =
            component(axes, i) < width ? edges[component(axes, i) * (width + 1)] : 0;
    return NULL;
}

bool box_has_rows(const Box *box) {
    bool has_rows = false;
    for (size_t i = 0; i < LENGTH(box->cell); i++)
        has_rows |= box->cell[i] != 0;
    return has_rows;
}

bool box_equals(const Box *one, const Box *other) {
    bool equal = one->is_skewed == other->is_skewed;
    for (size_t axis = 0; axis < MAX_DIM; axis++)
        equal &= one->periods[axis] == other->periods[axis];
    for (size_t i = 0; one->is_skewed && i < LENGTH(one->cell); i++)
        equal &= one->cell[i] == other->cell[i];
    return equal;
}

bool box_is_periodic(const Box *box) {
    bool periodic = box->is_skewed;
    for (size_t axis = 0; axis < MAX_DIM; axis++)
        periodic |= box->periods[axis] > 0;
    return periodic;
}

double cosine_of_degrees(double degrees) {
    return degrees == 90 ? 0 : cos(degrees * (M_PI / 180));
}

bool edges_from_angles(const double lengths[3], const double cosines[3], double edges[9]) {
    double sine = sqrt(1 - cosines[2] * cosines[2]);
    double lean = (cosines[0] - cosines[1] * cosines[2]) / sine;
    double rise = sqrt(1 - cosines[1] * cosines[1] - lean * lean);
    const double units[9] = {1, 0, 0, cosines[2], sine, 0, cosines[1], lean, rise};
    for (size_t i = 0; i < LENGTH(units); i++)
        edges[i] = lengths[i / 3] * units[i];
    return rise > 0;
}
