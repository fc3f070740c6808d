/* A new format needs a line in FORMATS. */
#include "input/open.h"

#include "input/foreign.h"
#include "input/format.h"
#include "input/hdf5/points.h"

#include <string.h>

/* In the order tried; any other text is a table. */
static const Format *const FORMATS[] = {&npy_format,    &tipsy_format, &pbbs_format,
                                        &tsplib_format, &xyz_format,   &table_format};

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
    reader->reader.close = byte_reader_close;
    if (format->open(reader, selector, failure))
        return &reader->reader;
    reader_free(&reader->reader);
    return NULL;
}

bool list_point_sets(const char *path, Names *datasets, Failure *failure) {
    return is_hdf5_input(path) ? hdf5_list_point_sets(path, datasets, failure)
                               : names_add(datasets, failure, "%s", "");
}
