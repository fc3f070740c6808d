/* A field: rows of one or more numbers in a dataset, in one member of a compound dataset, or all
 * equal to a constant. It hides the shape, the type, the byte order and NetCDF's conventions. */
#pragma once

#include "h5/virtual.h"
#include "util/values.h"

enum { MOST_FILLS = 8 };

typedef struct Field {
    char path[H5_PATH];
    char member[256]; /* "" unless the type is compound */
    bool is_constant;
    double constant;
    int rank, row_axis, column_axis, frame_axis;
    hsize_t dims[3];
    size_t array_length; /* of an array type, else 0 */
    bool is_float;
    bool is_flags; /* PyTables' booleans: field_describe is false for them, but they can be read */
    size_t value_bytes;
    double scale, offset; /* value = stored x scale + offset */

    bool rounds;         /* integers that float64 cannot hold are accepted */
    const char *problem; /* why it holds no coordinates, whatever its type says; or NULL */

    /* Set by field_open. */
    const char *file;
    SlabReader reader;
    VirtualReader sources;
    Scalar scalar;
    bool masked;
    double unwritten; /* what storage reads as before it is written */
    double fills[MOST_FILLS], valid[2];
    size_t fill_count;
    size_t first, span; /* the columns that are read: the caller sets them, or leaves 0 for all */

    /* Set by field_fetch. Strides are in bytes. */
    char *buffer;
    size_t row_stride, column_stride;
} Field;

static inline uint64_t field_rows(const Field *field) {
    return field->row_axis == NO_AXIS ? 1 : field->dims[field->row_axis];
}

static inline uint64_t field_frames(const Field *field) {
    return field->frame_axis == NO_AXIS ? 1 : field->dims[field->frame_axis];
}

static inline uint64_t field_width(const Field *field) {
    return field->array_length             ? field->array_length
           : field->column_axis == NO_AXIS ? 1
                                           : field->dims[field->column_axis];
}

/* False if `path` is no dataset of numbers with up to three axes. They are taken as rows, rows x
 * columns, or frames x rows x columns; the caller may say otherwise. `member` may be NULL. */
bool field_describe(hid_t file, const char *path, const char *member, Field *field);
/* The names of the members, if `path` is a compound dataset. */
bool list_members(hid_t file, const char *path, Names *members, Failure *failure);

/* `sources` gets the other files that it reads. */
bool field_open(Field *field, hid_t file, const char *file_name, Names *sources, Failure *failure);
void field_close(Field *field);

/* The dataset's fill value, if the writer set one. */
bool field_own_fill(const Field *field, double *fill);

/* Reads rows into the field's buffer, or if `to` is not NULL, there as they are stored. */
bool field_fetch(Field *field, uint64_t frame, uint64_t row, size_t count, void *to,
                 Failure *failure);
/* Whether what is stored is rows of float64 that need no change. */
bool field_is_plain(const Field *field);
/* One column of what was fetched. Missing values are NaN. */
void field_values(const Field *field, size_t column, size_t count, double *to, size_t stride);
/* The same, but integers stay integers. False when memory runs out. */
bool field_exact_values(const Field *field, size_t column, size_t count, Values *values);
/* False if the value is no id. */
bool field_id(const Field *field, size_t column, size_t index, uint64_t *id);
