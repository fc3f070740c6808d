/* One point set in one HDF5 file, ready to read: its chosen columns, its ids and its box. */
#pragma once

#include "input/columns.h"
#include "input/hdf5/layout.h"

typedef struct Extra Extra;

typedef struct Part {
    hid_t file;
    const char *file_name;
    char path[H5_PATH];
    Layout layout;
    Columns columns;
    size_t field_of[MAX_DIM], within[MAX_DIM]; /* by axis */
    bool transpose;
    Field *described; /* the layout's fields and then any offsets, as they were before they were
                         opened */
    Extra **extras;   /* for extra.h, which also closes them */
    size_t extra_count, widest_text;
    Field ids;
    size_t ids_within;
    bool has_ids;
    Field slots; /* H5MD ids whose fill value marks slots that hold no particle */
    bool has_slots;
    double vacant;
    uint64_t rows, frames;
    uint64_t unwritten_rows, first_unwritten; /* rows of this frame that have only fill values */
    double *scratch;
} Part;

/* `file` is borrowed. Call part_close even if it fails. */
bool part_open(Part *part, hid_t file, const char *file_name, const char *path,
               const Selector *selector, Names *sources, Failure *failure);
void part_close(Part *part);

/* Reads up to rows->count rows from `row` on. */
bool part_read(Part *part, uint64_t frame, uint64_t row, Rows *rows, Failure *failure);
/* A dataset or an H5MD series, in the set's group or by its full path. */
bool describe_beside(const Part *part, const char *name, Field *field);
/* Opens a field that must have a value for each point. */
bool part_open_field(Part *part, Field *field, Names *sources, Failure *failure);
