/* The columns that a dataset or a group offers, under the conventions of whoever wrote it. */
#pragma once

#include "h5/field.h"

typedef struct Layout {
    const char *format;
    Field *fields; /* their columns, in order, are the layout's */
    size_t count;
    Field *offsets;      /* NULL, or for each field one that is added to it (openPMD) */
    Names names;         /* of the columns; may be empty */
    bool *unfit;         /* NULL, or one for each name */
    bool unrelated;      /* see ColumnOffer */
    bool is_listed;      /* likewise */
    char group[H5_PATH]; /* where the set's ids and box are looked for */
} Layout;

/* Call layout_free even if it fails. */
bool layout_read(hid_t file, const char *file_name, const char *path, bool transpose,
                 Layout *layout, Failure *failure);
void layout_free(Layout *layout);

size_t layout_width(const Layout *layout);
/* The index of the field that has `column`; *within gets its place there. */
size_t layout_field_of(const Layout *layout, size_t column, size_t *within);

/* The unit that the file states for a column, or "". */
void layout_unit(hid_t file, const Layout *layout, size_t column, char *unit, size_t size);

/* Whether the group is a point set by some convention, so that its insides need no search. */
bool is_particle_group(hid_t file, const char *path);
/* Describes a dataset that has one value for each row, in each frame or for all. */
bool describe_column(hid_t file, const char *path, bool transpose, Field *field);
/* The axis whose NetCDF dimension is time, going by its name, or NO_AXIS. */
int time_axis(hid_t file, const Field *field);
