/* One point set in one input. Each format has a file that implements this, and open.c picks it.
 *
 * Readers stream: none holds more than a few megabytes of its file. They widen values to float64
 * and give NaN for missing ones; judging values and numbering rows is left to source.h.
 *
 * A row is its coordinates, MAX_DIM at most. Any other column is asked for (values/asked.h), and is
 * then read beside them, piece by piece. */
#pragma once

#include "input/angle_column.h"
#include "input/spool.h"
#include "input/values/labels.h"
#include "util/box.h"
#include "util/names.h"

/* The numbers that a command may need for each point. */
typedef enum Quantity { PRIORITY, RADIUS, MASS, QUANTITIES } Quantity;

/* What the user said about where the points are. Strings are NULL where nothing was said. */
typedef struct Selector {
    const char *dataset, *columns, *ids;
    const char *labels;
    bool labels_rows;                   /* for want of those, each row has a label of its own */
    const char *quantities[QUANTITIES]; /* their columns */
    const Names *where;                 /* NULL, or the conditions that choose the rows */
    const char *topology;
    LabelTable *label_table; /* NULL: a Source makes its own. Sources that share one agree. */
    bool sphere;             /* the coordinates are longitude and latitude, in degrees */
    bool is_earth;           /* lengths on that sphere are km, and not degrees */
    bool follows_rows;       /* a row must be the same atom in every frame */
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
    bool skims;      /* only the rows' places matter: a reader may give zeros for all values */
    bool asks_names; /* for reader_name_row */
    int threads;
    bool in_background; /* those run beside the engine's, and must not be pinned with them */
} Selector;

#define DEFAULT_SELECTOR ((Selector){.frame = UNKNOWN_COUNT, .limit = UNKNOWN_COUNT, .threads = 1})

static inline bool has_labels(const Selector *selector) {
    return selector->labels || selector->labels_rows;
}

#define NO_COLUMN SIZE_MAX

/* A column that is read beside the coordinates. */
typedef struct Asked {
    char name[256];
    size_t column; /* NO_COLUMN for one of the format's others, which go by name */
    size_t mask;   /* NO_COLUMN, or the asked one that is true where this is missing */
    char unit[UNIT_BYTES];
    const char *problem; /* why it cannot be read, or NULL */
    Values values;       /* of the last read */
} Asked;

/* A piece of what the file calls a point: a cell, and the words before it unless it is empty. */
typedef struct NamePart {
    const char *prefix;
    size_t column, asked;
} NamePart;
enum { MOST_NAME_PARTS = 6 };

/* Where the rows are records of one length: their place in the file, after any gzip. */
typedef struct Stored {
    uint64_t lead;           /* bytes at the start of the file that every copy needs */
    uint64_t header, start;  /* of the records' own header, and of the records */
    uint64_t stride, layout; /* the second is equal for files whose records mean the same */
} Stored;

typedef struct Reader Reader;

struct Reader {
    const char *format;
    size_t dim;
    uint64_t rows, frames; /* UNKNOWN_COUNT until the file is read */
    uint64_t first_frame;  /* the frame meant when the user names none */
    bool frame_follows; /* where `frames` is unknown: set at the end of one that is not the last */
    bool is_cut;        /* a seek has failed because the file ends within a frame */
    bool has_ids;
    bool is_guessed;      /* no name or option chose the coordinates */
    const char *own_mass; /* NULL, or the value that gives a snapshot's masses */
    const char *no_box;   /* why `box` is not set, or NULL */
    Box box;
    uint64_t snapshot;    /* nonzero, and the same for all the pieces of a split snapshot */
    uint64_t residues;    /* counted so far; a Source carries it on to the next input */
    Names files;          /* all that it reads, if that is more than its input */
    Names columns;        /* the names that --columns can take, if any */
    size_t width;         /* how many columns there are, named or not */
    size_t axes[MAX_DIM]; /* the column that each coordinate comes from */
    Asked *asked;
    size_t asked_count;
    NamePart name_parts[MOST_NAME_PARTS]; /* up to the first with no prefix */
    Stored stored;
    char units[MAX_DIM][UNIT_BYTES]; /* by axis, where the file states them */
    AngleColumn angles[MAX_DIM];     /* by axis; a Source sets them before any read */
    uint64_t sexagesimal_axes;       /* a bit for each whose first rows are written so */

    /* Comes before any read. Frames are asked for in increasing order. Sets dim, rows and box. */
    bool (*seek_frame)(Reader *reader, uint64_t frame, bool *exists, Failure *failure);
    /* Reads up to rows->count rows and sets it to how many: 0 only at the end of the frame. */
    bool (*read)(Reader *reader, Rows *rows, Failure *failure);
    /* Says where row `index` of the last read is, such as "line 12". NULL: by its row number. */
    void (*locate)(const Reader *reader, size_t index, char *text, size_t size);
    /* Optional: lists the columns that it has beyond `columns`. */
    bool (*list_others)(Reader *reader, Names *names, Failure *failure);
    /* Optional: gets ready for the last asked column, and sets its unit or its problem. False, with
     * no failure, if there is no such column. */
    bool (*prepare)(Reader *reader, Asked *asked, Failure *failure);
    /* Fills the asked columns with some rows of the last read. NULL if `read` fills them with all.
     */
    bool (*fetch)(Reader *reader, size_t first, size_t count, Failure *failure);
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

/* Adds a column, which may be NO_COLUMN, to what the file calls a point. */
void reader_name_by(Reader *reader, const char *prefix, size_t column);
/* Ends a failure's message with the --dataset option for each set. It is false. */
bool append_sets(const Names *sets, Failure *failure);

/* Sets the box from three row vectors. `components` says which of x, y and z each coordinate is,
 * with more than 2 for none. */
void reader_take_box(Reader *reader, const double edges[9], const size_t *components);
