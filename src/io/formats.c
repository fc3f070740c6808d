/* Recognises formats. A new one needs a line in FORMATS. */
#include "io/formats.h"

#include "base/array.h"
#include "io/foreign.h"
#include "io/hdf5/points.h"

#include <string.h>
#include <sys/stat.h>

/* In the order tried; any other text is a table. */
static const Format *const FORMATS[] = {&npy_format,    &tipsy_format, &pbbs_format,
                                        &tsplib_format, &xyz_format,   &table_format};

Reader *reader_new(size_t bytes, const char *format, Failure *failure) {
    char *memory = NULL;
    if (!RESERVE(memory, bytes)) {
        (void)FAIL_MEMORY(failure);
        return NULL;
    }
    Reader *reader = (Reader *)memory;
    *reader =
        (Reader){.format = format, .rows = UNKNOWN_COUNT, .frames = 1, .no_box = "it has no box"};
    return reader;
}

void reader_free(Reader *reader) {
    if (!reader)
        return;
    if (reader->close)
        reader->close(reader);
    names_free(&reader->files);
    names_free(&reader->columns);
    array_free(reader);
}

static bool seek_only_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    (void)reader;
    (void)failure;
    *exists = frame == 0;
    return true;
}

const char *input_name(const char *path) {
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool is_rereadable(const char *path) {
    struct stat status;
    return strcmp(path, "-") != 0 &&
           (stat(path, &status) != 0 || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode));
}

static const Format *recognise(Bytes *bytes, const Selector *selector, Failure *failure) {
    if (!refuse_foreign_binary(bytes, failure))
        return NULL;
    for (size_t i = 0; i < LENGTH(FORMATS); i++) {
        if (FORMATS[i]->is_text && !bytes->is_text && !bytes_become_text(bytes, failure))
            return NULL;
        /* With --skip-lines the user says where a table starts, whatever surrounds it. */
        if (FORMATS[i] == &xyz_format && !selector->skip_lines &&
            !refuse_foreign_text(bytes, failure))
            return NULL;
        if (!FORMATS[i]->recognises || FORMATS[i]->recognises(bytes))
            return FORMATS[i];
    }
    return NULL;
}

static bool refuse_unused(const char *name, const Format *format, const Selector *selector,
                          Failure *failure) {
    const char *unused = selector->dataset && format != &tipsy_format   ? "--dataset"
                         : selector->transpose && format != &npy_format ? "--transpose"
                                                                        : NULL;
    return !unused ||
           FAIL_INPUT(failure, "%s is %s, to which %s does not apply", name, format->name, unused);
}

static void warn_of_table_options(const char *name, const char *format, const Selector *selector) {
    const char *const given[] = {selector->skip_lines ? "--skip-lines" : NULL,
                                 selector->header ? "--header" : NULL,
                                 selector->decimal ? "--decimal" : NULL};
    for (size_t i = 0; i < LENGTH(given); i++)
        if (given[i])
            warn("%s has no effect on %s, which is %s and not a text table", given[i], name,
                 format);
}

Reader *reader_open(const char *path, const Selector *selector, Failure *failure) {
    if (is_hdf5_input(path)) {
        warn_of_table_options(path, "HDF5", selector);
        return hdf5_points_open(path, selector, failure);
    }
    Bytes bytes;
    const Format *format =
        bytes_open(&bytes, path, failure) ? recognise(&bytes, selector, failure) : NULL;
    if (format && format != &table_format)
        warn_of_table_options(bytes.name, format->name, selector);
    ByteReader *reader = format && refuse_unused(bytes.name, format, selector, failure)
                             ? (ByteReader *)reader_new(format->reader_bytes, format->name, failure)
                             : NULL;
    if (!reader) {
        bytes_close(&bytes);
        return NULL;
    }
    reader->bytes = bytes;
    reader->reader.seek_frame = seek_only_frame;
    reader->reader.close = byte_reader_close;
    if (format->open(reader, selector, failure))
        return &reader->reader;
    reader_free(&reader->reader);
    return NULL;
}

void byte_reader_close(Reader *reader) {
    bytes_close(&((ByteReader *)reader)->bytes);
}

bool list_point_sets(const char *path, Names *datasets, Failure *failure) {
    return is_hdf5_input(path) ? hdf5_list_point_sets(path, datasets, failure)
                               : names_add(datasets, failure, "%s", "");
}
