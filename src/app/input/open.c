/* A new format needs a place in one of the lists. */
#include "input/open.h"

#include "input/format.h"
#include "input/hdf5/points.h"
#include "input/pieces.h"
#include "input/unsupported.h"

#include <limits.h>
#include <string.h>

/* Each list is in the order tried, and ends with NULL. */
static const Format *const BINARY[] = {&npy_format, &gadget_format,     &fits_format,
                                       &las_format, &ply_binary_format, &xtc_format,
                                       &dcd_format, &tipsy_format,      NULL};
static const Format *const MARKED[] = {&pbbs_format, &tsplib_format, NULL};
/* With --skip-lines the user says where a table starts in one of these, whatever surrounds it. */
static const Format *const STRUCTURED[] = {&ply_text_format,
                                           &lammps_dump_format,
                                           &lammps_data_format,
                                           &gro_format,
                                           &pdb_format,
                                           &obj_format,
                                           NULL};

static const Format *first_match(const Format *const *formats, const Bytes *bytes) {
    while (*formats && !(*formats)->recognises(bytes))
        formats++;
    return *formats;
}

static const Format *recognise(Bytes *bytes, const Selector *selector, Failure *failure) {
    if (!refuse_unsupported_binary(bytes, failure))
        return NULL;
    const Format *format = first_match(BINARY, bytes);
    if (format || !bytes_become_text(bytes, failure))
        return format;
    format = first_match(MARKED, bytes);
    if (!format && !selector->skip_lines && !(format = first_match(STRUCTURED, bytes)) &&
        !refuse_unsupported_text(bytes, failure))
        return NULL;
    if (format)
        return format;
    bool is_xyz =
        xyz_format.recognises(bytes) && !(selector->skip_lines && xyz_may_be_table(bytes));
    return is_xyz ? &xyz_format : &table_format;
}

static bool refuse_unused(const char *name, const Format *format, const Selector *selector,
                          Failure *failure) {
    const char *unused =
        selector->dataset && format != &tipsy_format && format != &fits_format && !format->list_sets
            ? "--dataset"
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

static bool is_gadget_file(const char *path) {
    Bytes bytes = {0};
    Failure ignored = {0};
    bool is = is_rereadable(path) && bytes_open(&bytes, path, &ignored) &&
              gadget_format.recognises(&bytes);
    bytes_close(&bytes);
    return is;
}

/* A folder stands for its binary snapshot, unless it has one in HDF5. */
static const char *look_in_folder(const char *path, char first[PATH_MAX]) {
    Failure ignored = {0};
    return is_hdf5_input(path) && !find_first_piece(path, is_hdf5_input, first, &ignored) &&
                   find_first_piece(path, is_gadget_file, first, &ignored)
               ? first
               : path;
}

Reader *reader_open(const char *path, const Selector *selector, Failure *failure) {
    char first[PATH_MAX];
    path = look_in_folder(path, first);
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
    char first[PATH_MAX];
    path = look_in_folder(path, first);
    if (is_hdf5_input(path))
        return hdf5_list_point_sets(path, datasets, failure);
    Bytes bytes = {0};
    bool ok = true;
    if (is_rereadable(path) && (ok = bytes_open(&bytes, path, failure))) {
        const Format *format = first_match(BINARY, &bytes);
        ok = !format || !format->list_sets || format->list_sets(&bytes, datasets, failure);
    }
    bytes_close(&bytes);
    return ok && (datasets->count || names_add(datasets, failure, "%s", ""));
}
