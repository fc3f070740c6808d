#include "output/kept/kept.h"

#include "base/array.h"
#include "input/hdf5/points.h"
#include "input/open.h"
#include "input/reread.h"
#include "input/text/text_reader.h"
#include "output/point_writer.h"

typedef struct Kind {
    const Format *format;
    const char *suffixes; /* NULL: any that is no other format's */
    KeptWriter *write;
} Kind;

static const Kind KINDS[] = {{&table_format, NULL, write_kept_table},
                             {&las_format, ".las", write_kept_las},
                             {&ply_text_format, ".ply", write_kept_ply},
                             {&ply_binary_format, ".ply", write_kept_ply},
                             {&fits_format, FITS_SUFFIXES, write_kept_fits}};

static const Kind *kind_of(const Reader *reader) {
    for (const Kind *kind = KINDS; reader && kind < KINDS + LENGTH(KINDS); kind++)
        if (reader->format == kind->format->name)
            return kind;
    return NULL;
}

/* One header must serve the rows of all inputs. */
static bool fits_under(const Reader *first, const Reader *other) {
    if (!other->dim)
        return true;
    bool fits = first->width == other->width &&
                memcmp(first->axes, other->axes, sizeof first->axes) == 0 &&
                first->stored.stride == other->stored.stride &&
                first->stored.layout == other->stored.layout;
    for (size_t i = 0; fits && i < min_size(other->columns.count, first->columns.count); i++)
        fits = is_same_axis(other->columns.items[i], first->columns.items[i]);
    return fits && (first->format != table_format.name ||
                    ((const TextReader *)first)->dialect.separator ==
                        ((const TextReader *)other)->dialect.separator);
}

/* Opens the first input that has rows, or else the first; or none, unless all have one format whose
 * rows can be copied. *odd gets an input that does not fit under its header, or stays NULL. */
static bool open_model(const Source *source, Reader **model, const char **odd, Failure *failure) {
    for (size_t i = 0; i < source->inputs.count; i++) {
        const char *path = source->inputs.items[i];
        Reader *reader = is_hdf5_input(path) ? NULL : reader_open(path, &source->selector, failure);
        if (!kind_of(reader) || (*model && kind_of(reader) != kind_of(*model))) {
            reader_free(reader);
            reader_free(*model);
            *model = NULL;
            return !failure->status;
        }
        if (*model && (*model)->dim && !fits_under(*model, reader))
            *odd = path;
        bool replaces = !*model || (!(*model)->dim && reader->dim);
        reader_free(replaces ? *model : reader);
        *model = replaces ? reader : *model;
    }
    return true;
}

bool plan_kept_rows(const Source *source, const char *path, bool *copies, Failure *failure) {
    Reader *model = NULL;
    const char *odd = NULL;
    set_quiet(true);
    bool ok = open_model(source, &model, &odd, failure);
    set_quiet(false);
    const Kind *kind = kind_of(model);
    reader_free(model);
    const char *suffix = suffix_of(path);
    bool is_hdf5 = is_one_of(suffix, ".h5 .hdf5");
    *copies = kind && (kind->suffixes ? is_one_of(suffix, kind->suffixes)
                                      : !is_hdf5 && !is_one_of(suffix, NEVER_TEXT));
    if (ok && *copies && odd)
        return FAIL_INPUT(
            failure,
            "%s has other columns%s than the input before it, so their rows cannot make one table; "
            "join them with `nearpair convert`",
            input_name(odd), kind->suffixes ? ", types or scales" : " or separators");
    if (!ok || *copies)
        return ok;
    if (!can_write_points(path))
        return FAIL_INPUT(failure,
                          "cannot write %s: --rows writes whole rows in the input's own format, if "
                          "that is a text table, "
                          "LAS (.las), PLY (.ply) or FITS (.fits), and the coordinates of any "
                          "input as .h5, .csv or .pbbs",
                          path);
    if (kind && kind->suffixes)
        note("%s gets only the coordinates; a name that ends in %.*s keeps all that the input has",
             path, (int)strcspn(kind->suffixes, " "), kind->suffixes);
    else if (!is_hdf5)
        note("%s gets only the coordinates, since the input is no text table; -o writes which rows "
             "are "
             "kept, and --with adds their columns",
             path);
    return true;
}

typedef struct Marking {
    Source source;
    Kept *kept;
    size_t point;
} Marking;

static bool mark_row(void *job, Reader *reader, size_t index, uint64_t id, const double *point,
                     Failure *failure) {
    (void)reader;
    (void)id;
    (void)point;
    (void)failure;
    Marking *marking = job;
    if (marking->point < marking->kept->given)
        marking->kept->rows[marking->source.row + index] = marking->kept->points[marking->point++];
    return true;
}

/* Where rows were left out, a second reading tells which. */
static bool mark_rows(Kept *kept, Failure *failure) {
    const Source *first = kept->source;
    if (!RESERVE(kept->rows, first->row))
        return FAIL_MEMORY(failure);
    if (kept->given == first->row) {
        memcpy(kept->rows, kept->points, first->row);
        return true;
    }
    Marking marking = {.kept = kept};
    bool ok = source_open(&marking.source, &first->inputs, &kept->selector, false, failure);
    marking.source.visitor = (Visitor){mark_row, &marking};
    ok = ok && visit_points(&marking.source, NULL, failure);
    source_close(&marking.source);
    return ok;
}

bool write_kept_rows(Kept *kept, Failure *failure) {
    kept->selector = kept->source->selector;
    kept->selector.label_table = NULL;
    kept->selector.limit = kept->source->row; /* in case a file has grown since */
    set_quiet(true);
    bool ok = open_model(kept->source, &kept->model, &(const char *){NULL}, failure) &&
              mark_rows(kept, failure);
    set_quiet(false);
    ok = ok && (kept->model
                    ? kind_of(kept->model)->write(kept, failure)
                    : FAIL_INPUT(failure,
                                 "the input has changed since it was read; run the command again"));
    reader_free(kept->model);
    array_free(kept->rows);
    return ok;
}
