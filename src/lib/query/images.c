#include "query/images.h"

#include <stdlib.h>

/* More images than both of these are refused: they would take minutes and gigabytes. */
enum { MOST_IMAGES_A_POINT = 125, MOST_IMAGES_IN_ALL = 1 << 25 };
/* A point this many cells away is rounded by a good part of one. */
#define FARTHEST_CELL 0x1p40

/* The short edges that images are counted along. Each array has a row of dim for each. */
typedef struct Lattice {
    size_t dim, edges;
    double *duals;           /* its product with a point counts the edge */
    double *counts;          /* the rows of the given cell that make the edge */
    double margins[MAX_DIM]; /* the reach, in edges */
} Lattice;

static bool make_lattice(Images *images, const Space *space, const double *rows, Lattice *lattice) {
    size_t dim = lattice->dim = space->dim;
    if (!RESERVE(images->cell, dim * dim) || !RESERVE(lattice->duals, dim * dim) ||
        !RESERVE(lattice->counts, dim * dim))
        return false;
    images->is_diagonal = !rows;
    for (size_t axis = 0; !rows && axis < dim; axis++) {
        if (isinf(space->half[axis]))
            continue;
        images->cell[axis * dim + axis] = 2 * space->half[axis];
        lattice->duals[lattice->edges * dim + axis] = 0.5 / space->half[axis];
        lattice->counts[lattice->edges++ * dim + axis] = 1;
    }
    if (!rows)
        return true;
    Cell cell;
    double counts[3][3];
    (void)cell_init(&cell, dim, rows);
    cell_count_rows(&cell, counts);
    memcpy(images->cell, rows, dim * dim * sizeof *rows);
    for (; lattice->edges < cell.edges; lattice->edges++) {
        memcpy(lattice->duals + lattice->edges * dim, cell.dual[lattice->edges],
               dim * sizeof(double));
        memcpy(lattice->counts + lattice->edges * dim, counts[lattice->edges],
               dim * sizeof(double));
    }
    return true;
}

static inline const double *given_point(const Images *images, const ImageSet *set, size_t item) {
    return set->points + (set->rows ? set->rows[item] : item) * images->open.width;
}

static inline double moved_by(const Images *images, const double *steps, size_t axis, size_t dim) {
    if (images->is_diagonal)
        return steps[axis] * images->cell[axis * dim + axis];
    double sum = 0;
    for (size_t row = 0; row < dim; row++)
        sum += steps[row] * images->cell[row * dim + axis];
    return sum;
}

/* For each edge: the steps that keep a point near the cell, and the one that puts it inside. */
typedef struct StepRange {
    double least[MAX_DIM], most[MAX_DIM], home[MAX_DIM];
} StepRange;

/* Returns how many images that makes. */
static double find_range(const Lattice *lattice, const double *point, bool only_home,
                         StepRange *range) {
    double count = 1;
    for (size_t i = 0; i < lattice->edges; i++) {
        double place = 0;
        for (size_t axis = 0; axis < lattice->dim; axis++)
            place += lattice->duals[i * lattice->dim + axis] * point[axis];
        range->home[i] = -floor(place);
        range->least[i] = only_home ? range->home[i] : ceil(-lattice->margins[i] - place);
        range->most[i] = only_home ? range->home[i] : floor(1 + lattice->margins[i] - place);
        count *= range->most[i] - range->least[i] + 1;
    }
    return count;
}

static void count_rows(const Lattice *lattice, const double *along_edges, double *steps) {
    for (size_t row = 0; row < lattice->dim; row++) {
        steps[row] = 0;
        for (size_t i = 0; i < lattice->edges; i++)
            steps[row] += along_edges[i] * lattice->counts[i * lattice->dim + row];
    }
}

static int compare_steps(const void *one, const void *other, void *dim) {
    for (size_t i = 0; i < *(const size_t *)dim; i++) {
        double gap = ((const double *)one)[i] - ((const double *)other)[i];
        if (gap != 0)
            return gap < 0 ? -1 : 1;
    }
    return 0;
}

/* Writes the steps of a point's images in order, and returns how many. */
static size_t list_steps(const Lattice *lattice, const StepRange *range, double *steps) {
    size_t dim = lattice->dim;
    double at[MAX_DIM];
    memcpy(at, range->least, lattice->edges * sizeof *at);
    size_t count = 0;
    bool is_sorted = true;
    for (bool has_more = true; has_more; count++) {
        count_rows(lattice, at, steps + count * dim);
        is_sorted &=
            !count || compare_steps(steps + (count - 1) * dim, steps + count * dim, &dim) < 0;
        size_t i = lattice->edges;
        for (; i && ++at[i - 1] > range->most[i - 1]; i--)
            at[i - 1] = range->least[i - 1];
        has_more = i;
    }
    if (!is_sorted)
        qsort_r(steps, count, dim * sizeof *steps, compare_steps, &dim);
    return count;
}

static bool place_images(Context *context, Images *images, const Lattice *lattice, size_t side) {
    ImageSet *set = &images->sets[side];
    size_t dim = lattice->dim;
    size_t width = images->open.width;
    double *coords = NULL;
    if (!RESERVE(set->origins, set->image_count) || !RESERVE(set->steps, set->image_count * dim) ||
        (set->radii && !RESERVE(set->image_radii, set->image_count)) ||
        !RESERVE(coords, set->image_count * width))
        return false;
    for (size_t item = 0, image = 0; item < set->count; item++) {
        const double *point = given_point(images, set, item);
        StepRange range;
        (void)find_range(lattice, point, !side, &range);
        for (size_t end = image + list_steps(lattice, &range, set->steps + image * dim);
             image < end; image++) {
            const double *steps = set->steps + image * dim;
            set->origins[image] = (uint32_t)item;
            for (size_t axis = 0; axis < width; axis++)
                coords[image * width + axis] =
                    flush_tiny(point[axis] + (axis < dim ? moved_by(images, steps, axis, dim) : 0));
            if (set->radii)
                set->image_radii[image] = set->radii[item];
            if (side && images->homes &&
                !compare_steps(steps, images->sets[0].steps + item * dim, &dim))
                images->homes[item] = (uint32_t)image;
        }
    }
    bool ok = point_index_build(context, &set->index, &(Points){.coords = coords, .dim = width},
                                NULL, set->image_count);
    array_free(coords);
    return ok;
}

double images_key(const Images *images, uint32_t query, uint32_t image, int64_t *shift) {
    size_t dim = images->open.dim;
    const ImageSet *sets = images->sets;
    const double *from = given_point(images, &sets[0], query);
    const double *to = given_point(images, &sets[1], sets[1].origins[image]);
    double steps[MAX_DIM];
    double gaps[MAX_DIM];
    for (size_t row = 0; row < dim; row++)
        steps[row] = sets[1].steps[image * dim + row] - sets[0].steps[query * dim + row];
    for (size_t row = 0; shift && row < dim; row++)
        shift[row] = (int64_t)steps[row];
    for (size_t axis = 0; axis < dim; axis++)
        gaps[axis] = fabs((to[axis] - from[axis]) + moved_by(images, steps, axis, dim));
    return space_key_of_gaps(&images->open, gaps);
}

/* The arithmetic of images_key for three Euclidean axes, with all that is the same along a row
 * held. */
static void measure_in_3d(const Images *images, uint32_t query, const Neighbor *row, size_t count,
                          double *restrict distances, int64_t *restrict shifts) {
    const ImageSet targets = images->sets[1];
    double from[3], home[3], cell[3][3];
    memcpy(from, given_point(images, images->sets, query), sizeof from);
    memcpy(home, images->sets->steps + 3 * (size_t)query, sizeof home);
    memcpy(cell, images->cell, sizeof cell);
    for (size_t i = 0; i < count; i++) {
        const double *to = given_point(images, &targets, targets.origins[row[i].id]);
        const double *own = targets.steps + 3 * row[i].id;
        const double steps[3] = {own[0] - home[0], own[1] - home[1], own[2] - home[2]};
        double key = -0.0;
        for (size_t axis = 0; axis < 3; axis++) {
            double gap =
                (to[axis] - from[axis]) +
                (steps[0] * cell[0][axis] + steps[1] * cell[1][axis] + steps[2] * cell[2][axis]);
            key += gap * gap;
            shifts[3 * i + axis] = (int64_t)steps[axis];
        }
        distances[i] = sqrt(key);
    }
}

void images_measure(const Images *images, uint32_t query, const Neighbor *row, size_t count,
                    double *distances, int64_t *shifts) {
    size_t dim = images->open.dim;
    if (dim == 3 && images->open.norm == NORM_L2 && distances && shifts) {
        measure_in_3d(images, query, row, count, distances, shifts);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        double key =
            images_key(images, query, (uint32_t)row[i].id, shifts ? shifts + i * dim : NULL);
        if (distances)
            distances[i] = space_reported(&images->open, key);
    }
}

static bool is_within(const void *job, uint32_t query, uint32_t image) {
    const Images *images = job;
    double key = images_key(images, query, image, NULL);
    if (key == 0 && images->is_distinct)
        return false;
    if (!images->sets[0].radii)
        return key <= images->limit;
    return space_reported(&images->open, key) <=
           (images->sets[0].radii[query] + images->sets[1].image_radii[image]) + images->within;
}

/* Sets the margins, and *doubt to more than rounding can move a distance. */
static ImageStatus measure_reach(const Images *images, Lattice *lattice, double *doubt) {
    size_t dim = lattice->dim;
    double reach = images->within;
    double magnitude = 0;
    for (const ImageSet *set = images->sets; set < images->sets + 2; set++) {
        double radius = 0;
        for (size_t item = 0; item < set->count; item++) {
            radius = set->radii ? max_real(radius, set->radii[item]) : 0;
            for (size_t axis = 0; axis < dim; axis++)
                magnitude = max_real(magnitude, fabs(given_point(images, set, item)[axis]));
        }
        reach += radius;
    }
    double terms = magnitude + reach; /* the most that is summed for a coordinate of an image */
    for (size_t i = 0; i < lattice->edges; i++) {
        double density = 0;
        double length = 0;
        for (size_t k = 0; k < dim; k++) {
            density += lattice->duals[i * dim + k] * lattice->duals[i * dim + k];
            for (size_t axis = 0; axis < dim; axis++)
                length += fabs(lattice->counts[i * dim + k] * images->cell[k * dim + axis]);
        }
        lattice->margins[i] = sqrt(density);
        if (magnitude * lattice->margins[i] > FARTHEST_CELL)
            return IMAGES_TOO_FAR;
        terms += (2 + (2 * magnitude + reach) * lattice->margins[i]) * length;
    }
    *doubt = isinf(reach) ? 0 : terms * (double)dim * 0x1p-48 + MIN_MAGNITUDE * (double)dim;
    for (size_t i = 0; i < lattice->edges; i++)
        lattice->margins[i] = lattice->margins[i] * (reach + 2 * *doubt) * (1 + 1e-9) + 1e-9;
    return IMAGES_READY;
}

static ImageStatus count_images(Images *images, const Lattice *lattice) {
    ImageSet *targets = &images->sets[1];
    double total = 0;
    StepRange range;
    for (size_t item = 0; item < targets->count; item++)
        total += find_range(lattice, given_point(images, targets, item), false, &range);
    double most = max_real(MOST_IMAGES_IN_ALL, MOST_IMAGES_A_POINT * (double)targets->count);
    if (!(total <= min_real(most, (double)NEARPAIR_MAX_POINTS)))
        return IMAGES_TOO_MANY;
    images->sets[0].image_count = images->sets[0].count;
    targets->image_count = (size_t)total;
    return IMAGES_READY;
}

static bool index_images(Context *context, Images *images, const Lattice *lattice, bool is_one_set,
                         double doubt) {
    if (is_one_set && !RESERVE(images->homes, images->sets->count))
        return false;
    for (size_t side = 0; side < 2; side++) {
        ImageSet *set = &images->sets[side];
        if (!place_images(context, images, lattice, side))
            return false;
        if (set->radii)
            point_index_add_radii(context, &set->index, set->image_radii,
                                  images->within * (1 + 0x1p-40) + doubt);
    }
    bool is_ever_sure = images->within > doubt && !images->is_distinct && !images->sets->radii;
    images->rule = (RowSearch){
        .limit = space_rough_limit(&images->open, images->within + doubt),
        .only_later = is_one_set,
        .floors = images->homes,
        .counts = is_within,
        .counts_job = images,
        .sure_limit = is_ever_sure
                          ? space_key_at(&images->open, images->within - doubt) * (1 - 0x1p-36)
                          : -1};
    return true;
}

ImageStatus images_build(Context *context, Images *images, const double *rows, bool is_one_set) {
    const Space *space = &context->space;
    space_init(&images->open, space->dim, space->power, NULL, context->isa);
    if (space->labelled)
        space_add_labels(&images->open);
    images->is_distinct = space->distinct;
    images->limit = space_limit(space, images->within);
    Lattice lattice = {0};
    double doubt = 0;
    ImageStatus status = make_lattice(images, space, rows, &lattice)
                             ? measure_reach(images, &lattice, &doubt)
                             : IMAGES_UNFINISHED;
    status = status ? status : count_images(images, &lattice);
    context->space = images->open;
    if (!status && !index_images(context, images, &lattice, is_one_set, doubt))
        status = IMAGES_UNFINISHED;
    array_free(lattice.duals);
    array_free(lattice.counts);
    return status;
}

void images_free(Images *images) {
    for (ImageSet *set = images->sets; set < images->sets + 2; set++) {
        array_free(set->origins);
        array_free(set->steps);
        array_free(set->image_radii);
        point_index_free(&set->index);
    }
    array_free(images->cell);
    array_free(images->homes);
}
