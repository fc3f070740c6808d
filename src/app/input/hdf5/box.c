#include "input/hdf5/box.h"

#include <stdlib.h>
#include <string.h>

/* One frame of an H5MD series of edges, as a vector or a matrix. Returns how many numbers. */
static size_t read_edges(hid_t file, const char *path, uint64_t frame, uint64_t frames,
                         double *edges) {
    Field field;
    Names sources = {0};
    Failure ignored = {0};
    bool matrix = field_describe(file, path, NULL, &field) && field.rank == 3;
    size_t rows = matrix ? field.dims[1] : 1;
    size_t width = field_width(&field);
    bool ok = field.rank > 1 && rows <= MAX_DIM && width <= MAX_DIM && field.dims[0] == frames &&
              field_open(&field, file, "", &sources, &ignored) &&
              field_fetch(&field, frame, matrix ? 0 : frame, rows, NULL, &ignored);
    for (size_t column = 0; ok && column < width; column++)
        field_values(&field, column, rows, edges + column, width);
    field_close(&field);
    names_free(&sources);
    return ok ? rows * width : 0;
}

static const char *h5md_box(const Part *part, uint64_t frame, size_t width, Box *box) {
    char group[H5_PATH];
    char path[H5_PATH];
    double stored[MAX_DIM * MAX_DIM];
    h5_join(group, part->layout.group, "box");
    size_t count =
        h5_numbers(part->file, h5_join(path, group, "edges"), NULL, stored, LENGTH(stored));
    count = count ? count : h5_numbers(part->file, group, "edges", stored, LENGTH(stored));
    count = count ? count
                  : read_edges(part->file, h5_join(path, group, "edges/value"), frame, part->frames,
                               stored);
    Names boundary = {0};
    Failure ignored = {0};
    (void)h5_strings(part->file, group, "boundary", &boundary, &ignored);
    double edges[MAX_DIM * MAX_DIM];
    bool known = true;
    memset(edges, 0, width * width * sizeof *edges);
    for (size_t axis = 0; axis < width; axis++) {
        if (axis < boundary.count && strncmp(boundary.items[axis], "periodic", 8) != 0)
            continue;
        if (count == width)
            edges[axis * (width + 1)] = stored[axis];
        else if (count == width * width)
            memcpy(edges + axis * width, stored + axis * width, width * sizeof *edges);
        else
            known = false;
    }
    names_free(&boundary);
    return known ? box_from_edges(edges, width, part->columns.index, part->columns.count, box)
                 : "its box has no edges for each axis and frame";
}

/* Gadget-4 divides a side of the box by a power of two, and AREPO multiplies it. */
static double stretch_of(hid_t file, size_t axis) {
    static const char *const names[][2] = {
        {"LONG_X_BITS", "LONG_X"}, {"LONG_Y_BITS", "LONG_Y"}, {"LONG_Z_BITS", "LONG_Z"}};
    double values[2] = {0, 1};
    for (size_t i = 0; axis < LENGTH(names) && i < LENGTH(values); i++) {
        char text[40];
        h5_string(file, "Config", names[axis][i], text, sizeof text);
        values[i] =
            *text ? strtod(text, NULL) : h5_number(file, "Config", names[axis][i], values[i]);
    }
    return values[1] * exp2(-values[0]);
}

const char *part_box(const Part *part, uint64_t frame, Box *box) {
    const Layout *layout = &part->layout;
    const Columns *columns = &part->columns;
    size_t width = layout_width(layout);
    double lengths[MAX_DIM];
    char path[H5_PATH];
    if (width <= MAX_DIM && h5_kind(part->file, h5_join(path, layout->group, "box")) == H5I_GROUP)
        return h5md_box(part, frame, width, box);
    if ((width == 2 || width == 3) &&
        h5_numbers(part->file, part->path, "cell", lengths, MAX_DIM) == width * width)
        return box_from_edges(lengths, width, columns->index, columns->count, box);
    size_t count = h5_numbers(part->file, "Header", "BoxSize", lengths, MAX_DIM);
    count = count ? count : h5_numbers(part->file, "", "Period", lengths, MAX_DIM);
    count = count ? count : h5_numbers(part->file, part->path, "box", lengths, MAX_DIM);
    if (count != 1 && count != width)
        return "it has no box";
    *box = (Box){0};
    for (size_t axis = 0; axis < columns->count; axis++)
        box->periods[axis] = count == 1 ? lengths[0] * stretch_of(part->file, columns->index[axis])
                                        : lengths[columns->index[axis]];
    return NULL;
}
