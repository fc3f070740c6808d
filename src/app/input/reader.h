/* One point set in one input. Each format has a file that implements this, and open.c picks it.
 *
 * Readers stream: none holds more than a few megabytes of its file. They widen values to float64
 * and give NaN for missing ones; judging values and numbering rows is left to source.h.
 *
 * A row is the coordinates, then a label and then a value if the selector names them. `dim`
 * counts them all, and is MAX_DIM at most. */
#pragma once

#include "input/angle_column.h"
#include "input/labels.h"
#include "input/spool.h"
#include "util/box.h"
#include "util/names.h"

/* What the user said about where the points are. Strings are NULL where nothing was said. */
typedef struct Selector {
    const char *dataset, *columns, *ids;
    const char *labels;
    const char *value;       /* a number that each point has, as its priority, radius or mass */
    const char *value_role;  /* which of those words; its option is --priority, --radii or --mass */
    LabelTable *label_table; /* NULL: a Source makes its own. Sources that share one agree. */
    bool sphere;             /* the coordinates are longitude and latitude, in degrees */
    bool in_degrees; /* without a sphere too, columns that are named as angles are converted */
    const char *angle_unit;  /* overrules the file's */
    bool is_second_set;      /* its options start with --against */
    const Names *axis_order; /* NULL, or the order of coordinates that have just these names */
    const char *header;      /* "yes" or "no" */
    const char *decimal;     /* "point" or "comma" */
    uint64_t frame;          /* UNKNOWN_COUNT: not given */
    uint64_t limit, skip_lines;
    uint64_t run_rows, gap_rows; /* for a sample: a reader may leave out a gap after each run */
    bool transpose, skip_invalid, round_integers;
    bool skims;        /* only the rows' places matter: a reader may give zeros for all values */
    bool keeps_header; /* a table keeps the text before its rows */
    int threads;
    bool in_background; /* those run beside the engine's, and must not be pinned with them */
} Selector;

#define DEFAULT_SELECTOR ((Selector){.frame = UNKNOWN_COUNT, .limit = UNKNOWN_COUNT, .threads = 1})

/* How many values of a row are not coordinates. */
static inline size_t extra_columns(const Selector *selector) {
    return (size_t)(selector->labels != NULL) + (selector->value != NULL);
}

static inline const char *value_role(const Selector *selector) {
    return selector->value_role ? selector->value_role : "priority";
}

static inline const char *value_option(const Selector *selector) {
    if (*value_role(selector) == 'r')
        return selector->is_second_set ? "--against-radii" : "--radii";
    return *value_role(selector) == 'm' ? "--mass" : "--priority";
}

typedef struct Reader Reader;

struct Reader {
    const char *format;
    size_t dim, coordinates;
    uint64_t rows, frames; /* UNKNOWN_COUNT until the file is read */
    uint64_t first_frame;  /* the frame meant when the user names none */
    bool frame_follows; /* where `frames` is unknown: set at the end of one that is not the last */
    bool has_ids;
    const char *own_mass; /* NULL, or the value that gives a snapshot's masses */
    const char *no_box;   /* why `box` is not set, or NULL */
    Box box;
    uint64_t snapshot;    /* nonzero, and the same for all the pieces of a split snapshot */
    uint64_t residues;    /* counted so far; a Source carries it on to the next input */
    Names files;          /* all that it reads, if that is more than its input */
    Names columns;        /* the names that --columns can take, if any */
    size_t axes[MAX_DIM]; /* the column that each value comes from */
    char units[MAX_DIM][UNIT_BYTES]; /* by axis, where the file states them */
    AngleColumn angles[MAX_DIM];     /* by axis; a Source sets them before any read */
    uint64_t sexagesimal_axes;       /* a bit for each whose first rows are written so */

    /* Comes before any read. Frames are asked for in increasing order. Sets dim, rows and box. */
    bool (*seek_frame)(Reader *reader, uint64_t frame, bool *exists, Failure *failure);
    /* Reads up to rows->count rows and sets it to how many: 0 only at the end of the frame. */
    bool (*read)(Reader *reader, Rows *rows, Failure *failure);
    /* Says where row `index` of the last read is, such as "line 12". NULL: by its row number. */
    void (*locate)(const Reader *reader, size_t index, char *text, size_t size);
    /* Says what the file calls that row, as it is stored. NULL if the format has no names. */
    void (*name_row)(const Reader *reader, size_t index, char *text, size_t size);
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

/* Ends a failure's message with the --dataset option for each set. It is false. */
bool append_sets(const Names *sets, Failure *failure);

/* Sets the box from three row vectors. `components` says which of x, y and z each coordinate is,
 * with more than 2 for none. */
void reader_take_box(Reader *reader, const double edges[9], const size_t *components);
