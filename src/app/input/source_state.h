/* The state of a Source (source.h), which its parts share. Others may read it. */
#pragma once

#include "input/source_columns.h"

/* Sees each point that a Source gives, with its place among the rows of the reader's last read. */
typedef struct Visitor {
    bool (*visit)(void *job, Reader *reader, size_t index, uint64_t id, const double *point,
                  Failure *failure);
    void *job;
} Visitor;

typedef struct Source {
    Selector selector; /* with labels, its label_table is set, and lasts until source_close */
    LabelTable *own_labels;
    bool by_frame; /* the inputs are parts of one trajectory, and a frame ends as an input would */
    size_t dim;    /* the values of a row */
    uint64_t rows; /* of all inputs, or by_frame of the first; may be UNKNOWN_COUNT */
    uint64_t skipped; /* invalid rows so far */
    uint64_t chosen;  /* by --where, until it has been told */
    bool told_of_choice;
    SourceColumns columns;
    double *quantities[QUANTITIES]; /* NULL, or of the rows that were last given (base/array.h) */
    bool has_moved; /* the rows of the last read, whose places in it are then in `kept` */
    uint64_t *kept;
    Names files;      /* everything that is read */
    Names inputs;     /* the paths, less further pieces of a snapshot that is already among them */
    Names axis_names; /* of the first input's coordinates; each may be "" */
    Reader **waiting; /* inputs that cannot be opened twice stay open here */
    size_t input;
    Reader *reader;
    uint64_t frame, row, row_in_input;
    size_t odd_box; /* an input whose box is not that of the first, or 0 */
    bool told_of_frames;
    uint64_t
        radian_rows; /* of the present input, while all would fit radians; else UNKNOWN_COUNT */
    Space space;
    Visitor visitor; /* optional; set it after source_open */
} Source;

static inline size_t source_axes(const Source *source) {
    return source->dim - has_labels(&source->selector);
}
