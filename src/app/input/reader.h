/* One point set in one input. Each format has a file that implements this, and formats.c picks it.
 *
 * Readers stream: none holds more than a few megabytes of its file. They widen values to float64
 * and give NaN for missing ones; judging values and numbering rows is left to source.h. */
#pragma once

#include "util/names.h"
#include "util/rows.h"
#include "util/scalar.h"

/* What the user said about where the points are. Strings are NULL where nothing was said. */
typedef struct Selector {
    const char *dataset, *columns, *ids;
    const char *header;  /* "yes" or "no" */
    const char *decimal; /* "point" or "comma" */
    uint64_t frame;      /* UNKNOWN_COUNT: not given */
    uint64_t limit, skip_lines;
    bool transpose, skip_invalid, round_integers;
    int threads;
    bool in_background; /* those run beside the engine's, and must not be pinned with them */
} Selector;

#define DEFAULT_SELECTOR ((Selector){.frame = UNKNOWN_COUNT, .limit = UNKNOWN_COUNT, .threads = 1})

typedef struct Reader Reader;

struct Reader {
    const char *format;
    size_t dim;
    uint64_t rows, frames; /* UNKNOWN_COUNT until the file is read */
    uint64_t first_frame;  /* the frame meant when the user names none */
    bool frame_follows; /* where `frames` is unknown: set at the end of one that is not the last */
    bool has_ids;
    const char *no_box; /* why `box` is not set, or NULL */
    double box[MAX_DIM];
    uint64_t snapshot;    /* nonzero, and the same for all the pieces of a split snapshot */
    Names files;          /* all that it reads, if that is more than its input */
    Names columns;        /* the names that --columns can take, if any */
    size_t axes[MAX_DIM]; /* the column that each coordinate comes from */

    /* Comes before any read. Frames are asked for in increasing order. Sets dim, rows and box. */
    bool (*seek_frame)(Reader *reader, uint64_t frame, bool *exists, Failure *failure);
    /* Reads up to rows->count rows and sets it to how many: 0 only at the end of the frame. */
    bool (*read)(Reader *reader, Rows *rows, Failure *failure);
    /* Says where row `index` of the last read is, such as "line 12". NULL: by its row number. */
    void (*locate)(const Reader *reader, size_t index, char *text, size_t size);
    /* Frees what the format added to this struct. */
    void (*close)(Reader *reader);
};

/* The name of the column that a coordinate comes from, or "". */
static inline const char *reader_axis_name(const Reader *reader, size_t axis) {
    return reader->axes[axis] < reader->columns.count ? reader->columns.items[reader->axes[axis]]
                                                      : "";
}

/* `bytes` zeroed bytes that start with this struct: one frame, rows unknown, no box. */
Reader *reader_new(size_t bytes, const char *format, Failure *failure);
void reader_free(Reader *reader);

/* Whether the input can be read a second time. */
bool is_rereadable(const char *path);
/* What messages call the input. */
const char *input_name(const char *path);

#define TRICLINIC_BOX "its box is triclinic"

/* Whether a dim x dim matrix of edge vectors has anything off its diagonal, beyond rounding. */
static inline bool box_is_triclinic(const double *edges, size_t dim) {
    for (size_t i = 0; i < dim * dim; i++)
        if (i / dim != i % dim && !(fabs(edges[i]) <= 1e-7 * fabs(edges[i / dim * (dim + 1)])))
            return true;
    return false;
}
