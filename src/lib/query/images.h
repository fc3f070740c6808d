/* Every periodic image within a distance, as a search in open space.
 *
 * The queries are moved into the cell, and the targets are copied to all their images that come
 * near it. Those copies are rounded, so the search reaches a little farther, and each pair's key
 * comes from the coordinates as given. A point's images are numbered in the order of their shifts.
 */
#pragma once

#include "query/point_index.h"
#include "query/row_search.h"

typedef struct ImageSet {
    const double *points; /* as given, by row */
    const uint32_t *rows; /* NULL, or of each item */
    const double *radii;  /* NULL, or by item */
    size_t count;
    size_t image_count;
    uint32_t *origins; /* the item that each image is of */
    double *steps;     /* whole numbers: how many of each row of the cell each image has moved */
    double *image_radii;
    PointIndex index;
} ImageSet;

typedef struct Images {
    Space open;
    bool is_distinct;
    double within, limit;
    double *cell; /* dim x dim */
    bool is_diagonal;
    ImageSet sets[2]; /* the queries, which have one image each, and the targets */
    uint32_t *homes;  /* in one set: the image that is each query itself */
    RowSearch rule;
} Images;

typedef enum ImageStatus {
    IMAGES_READY,
    IMAGES_UNFINISHED,
    IMAGES_TOO_MANY,
    IMAGES_TOO_FAR
} ImageStatus;

/* The first four fields of each set and `within` must be set. `rows` is NULL, or the cell as given.
 * It makes the context's space open. Call images_free even if it fails. */
ImageStatus images_build(Context *context, Images *images, const double *rows, bool is_one_set);
void images_free(Images *images);

/* The key of a query and an image. `shift` is NULL, or gets their dim shifts. */
double images_key(const Images *images, uint32_t query, uint32_t image, int64_t *shift);
/* The same for a row of images, with distances for keys. Both outputs may be NULL. */
void images_measure(const Images *images, uint32_t query, const Neighbor *row, size_t count,
                    double *distances, int64_t *shifts);
