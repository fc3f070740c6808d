/* Recognises formats. A new one needs a line in FORMATS. */
#include "io/formats.h"

#include "base/array.h"
#include "io/hdf5/points.h"

#include <string.h>
#include <sys/stat.h>

/* In the order tried; any other text is a table. */
static const Format *const FORMATS[] = {&npy_format,    &tipsy_format, &pbbs_format,
                                        &tsplib_format, &xyz_format,   &table_format};

static const struct {
    const char *magic, *advice;
} FOREIGN[] = {
    {"\211HDF", "HDF5, which cannot be read from a pipe or through gzip; name an unpacked file"},
    {"CDF\1", "classic NetCDF; convert it with `nccopy -k nc4`"},
    {"CDF\2", "classic NetCDF; convert it with `nccopy -k nc4`"},
    {"CDF\5", "classic NetCDF; convert it with `nccopy -k nc4`"},
    {"MATLAB 5.0", "a MATLAB 5 file; save it again with -v7.3"},
    {"MATLAB 7.3", "a MATLAB 7.3 file that is cut short, packed or piped; name the whole file"},
    {"PK\3\4", "a zip archive (.zip, .npz or .xlsx); unpack it, or save the sheet as CSV"},
    {"\320\317\21\340", "an Excel workbook; save the sheet as CSV"},
    {"BZh9", "packed with bzip2; pipe it in: bzcat FILE | nearpair ... -"},
    {"\3757zXZ", "packed with xz; pipe it in: xzcat FILE | nearpair ... -"},
    {"\50\265\57\375", "packed with zstd; pipe it in: zstdcat FILE | nearpair ... -"},
    {"PAR1", "Parquet; save it as CSV, .npy or HDF5"}};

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

static const Format *recognise(Bytes *bytes, Failure *failure) {
    for (size_t i = 0; i < LENGTH(FOREIGN); i++)
        if (bytes_start_with(bytes, FOREIGN[i].magic)) {
            (void)FAIL_INPUT(failure, "%s is %s", bytes->name, FOREIGN[i].advice);
            return NULL;
        }
    for (size_t i = 0; i < LENGTH(FORMATS); i++) {
        if (FORMATS[i]->is_text && !bytes->is_text && !bytes_become_text(bytes, failure))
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

Reader *reader_open(const char *path, const Selector *selector, Failure *failure) {
    if (is_hdf5_input(path))
        return hdf5_points_open(path, selector, failure);
    Bytes bytes;
    const Format *format = bytes_open(&bytes, path, failure) ? recognise(&bytes, failure) : NULL;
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
