/* A value that each point has beside its coordinates, such as a label or a priority. It is a column
 * of the set, or a dataset or an H5MD series beside it. */
#pragma once

#include "h5/text_field.h"
#include "input/columns.h"
#include "input/hdf5/layout.h"

typedef struct Extra {
    Field numbers;
    size_t within; /* the column of `numbers` */
    TextField text;
    bool is_text;
    LabelTable *label_table; /* NULL unless it is a label */
} Extra;

/* A dataset or an H5MD series, in the set's group or by its full path. */
bool describe_beside(hid_t file, const Layout *layout, const char *name, bool transpose,
                     Field *field);

/* Finds what `name` means. Only a label may be text. False if there is no such thing. */
bool extra_describe(Extra *extra, hid_t file, const Layout *layout, const ColumnOffer *offer,
                    const char *name, bool transpose);
void extra_close(Extra *extra);

bool extra_read(Extra *extra, uint64_t frame, uint64_t row, size_t count, double *to, size_t stride,
                Failure *failure);
