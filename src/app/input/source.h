/* The user's inputs as one sequence of points: joined in order, numbered, limited, chosen and
 * checked.
 *
 * A row is its coordinates, and then its label if there are labels. Every point that comes out has
 * values that the library accepts, and finite quantities. On a sphere its latitude is from -90
 * to 90. */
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
    uint64_t *kept;   /* the places of those among the rows of the reader's last read */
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

/* Checks all inputs and opens the first. The source must not move afterwards. Call source_close
 * even if it fails. */
bool source_open(Source *source, const Names *paths, const Selector *selector, bool by_frame,
                 Failure *failure);
void source_close(Source *source);

/* Reads rows->count points, or fewer at the end. On failure, counts the good ones before it. */
bool source_read(Source *source, Rows *rows, Failure *failure);
bool source_next_frame(Source *source, bool *exists, Failure *failure);

/* Reads all that is left into arrays (base/array.h) that the caller frees. The ids stay NULL if
 * they are the row numbers. */
bool source_read_all(Source *source, Rows *rows, Failure *failure);

/* Says so if the first input has a box that goes unused, or has angles for coordinates. */
void source_warn_of_space(const Source *source, bool periodic);
/* Says so if the user gave lengths for an input whose cell is skewed. */
void source_warn_of_lengths(const Source *source, const Box *given);

/* Says so if two inputs state different units for an axis, and nothing converts them. */
void warn_of_other_unit(const Selector *selector, const Reader *first, const Reader *second,
                        size_t axis, const char *first_name, const char *second_name);

/* The box of the present input and frame. */
bool source_box(const Source *source, Box *box, Failure *failure);
