#include "h5/writer.h"

#include "base/array.h"
#include "h5/h5.h"

#include <string.h>

enum { CHUNK_CELLS = 1 << 10, POINT_CHUNK_CELLS = 1 << 15 };

static bool begin(H5Writer *writer) {
    if (!writer->file || writer->failure->status)
        return false;
    h5_enter(NULL);
    return true;
}

/* Notes the failure, if `result` is one, before anything else clears HDF5's error stack. */
static bool checked(H5Writer *writer, int64_t result) {
    return result >= 0 || fail_write(writer->output.name, h5_reason(), writer->failure);
}

static hid_t memory_type(CellType type) {
    return type == CELL_REAL      ? H5T_NATIVE_DOUBLE
           : type == CELL_FLAG    ? H5T_NATIVE_UINT8
           : type == CELL_INTEGER ? H5T_NATIVE_INT64
                                  : H5T_NATIVE_UINT64;
}

static hid_t making_groups(void) {
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    return H5Pset_create_intermediate_group(links, 1) >= 0 ? links : H5I_INVALID_HID;
}

static hid_t text_type(size_t longest) {
    hid_t type = H5Tcopy(H5T_C_S1);
    return H5Tset_size(type, longest ? longest : H5T_VARIABLE) >= 0 &&
                   (!longest || H5Tset_strpad(type, H5T_STR_NULLPAD) >= 0) &&
                   H5Tset_cset(type, H5T_CSET_UTF8) >= 0
               ? type
               : H5I_INVALID_HID;
}

void h5_writer_open(H5Writer *writer, const char *path, const char *format, uint64_t version,
                    OutputRules rules, Failure *failure) {
    *writer = (H5Writer){.failure = failure};
    if (!output_begin(&writer->output, path, rules, failure))
        return;
    if (strcmp(path, "-") == 0) {
        (void)FAIL_INPUT(failure, "HDF5 cannot go to standard output; name a file");
        return;
    }
    h5_enter(NULL);
    hid_t access = h5_file_access();
    hid_t file = H5Fcreate(writer->output.partial, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    writer->file = checked(writer, file) ? file : 0;
    h5_close(access);
    h5_leave();
    if (!writer->file)
        output_abandon(&writer->output);
    h5_put_text(writer, "/", "format", format);
    h5_put_count(writer, "/", "format_version", version);
}

void h5_writer_flush(H5Writer *writer) {
    if (!begin(writer))
        return;
    (void)checked(writer, H5Fflush(writer->file, H5F_SCOPE_LOCAL));
    h5_leave();
}

bool h5_writer_close(H5Writer *writer) {
    if (!writer->file)
        return false;
    h5_writer_flush(writer);
    h5_enter(NULL);
    (void)checked(writer, H5Fclose(writer->file));
    h5_leave();
    writer->file = 0;
    if (!writer->failure->status)
        return output_commit(&writer->output, writer->failure);
    output_abandon(&writer->output);
    return false;
}

/* With `count` 0 it is a scalar. */
static void put_attribute(H5Writer *writer, const char *path, const char *name, hid_t type,
                          const void *values, hsize_t count) {
    hid_t links = making_groups();
    hid_t object = h5_kind(writer->file, path) == H5I_BADID
                       ? H5Gcreate2(writer->file, path, links, H5P_DEFAULT, H5P_DEFAULT)
                       : H5Oopen(writer->file, path, H5P_DEFAULT);
    if (checked(writer, object) &&
        (H5Aexists(object, name) <= 0 || checked(writer, H5Adelete(object, name)))) {
        hid_t space = count ? H5Screate_simple(1, &count, NULL) : H5Screate(H5S_SCALAR);
        hid_t attribute = H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
        (void)(checked(writer, attribute) && checked(writer, H5Awrite(attribute, type, values)));
        h5_close(attribute);
        h5_close(space);
    }
    h5_close(object);
    h5_close(links);
}

static void put_text(H5Writer *writer, const char *path, const char *name, const void *texts,
                     size_t count) {
    if (!begin(writer))
        return;
    hid_t type = text_type(0);
    put_attribute(writer, path, name, type, texts, count);
    h5_close(type);
    h5_leave();
}

void h5_put_text(H5Writer *writer, const char *path, const char *name, const char *text) {
    put_text(writer, path, name, &text, 0);
}

void h5_put_texts(H5Writer *writer, const char *path, const char *name, const Names *texts) {
    put_text(writer, path, name, texts->items, texts->count);
}

void h5_put_count(H5Writer *writer, const char *path, const char *name, uint64_t value) {
    if (!begin(writer))
        return;
    put_attribute(writer, path, name, H5T_NATIVE_UINT64, &value, 0);
    h5_leave();
}

void h5_put_reals(H5Writer *writer, const char *path, const char *name, const double *values,
                  size_t count) {
    if (!begin(writer))
        return;
    put_attribute(writer, path, name, H5T_NATIVE_DOUBLE, values, count > 1 ? count : 0);
    h5_leave();
}

void h5_put_header(H5Writer *writer, const char *path, const Header *header) {
    for (size_t i = 0; i < header->names.count; i++)
        h5_put_text(writer, path, header->names.items[i], header->values.items[i]);
}

static hid_t create_dataset(H5Writer *writer, const char *path, hid_t type, uint64_t rows,
                            size_t columns, Chunking chunking) {
    bool grows = rows == UINT64_MAX;
    int rank = columns ? 2 : 1;
    hsize_t dims[2] = {grows ? 0 : rows, columns};
    hsize_t most[2] = {grows ? H5S_UNLIMITED : rows, columns};
    hsize_t chunk[2] = {chunking.rows, chunking.columns};
    hid_t links = making_groups();
    hid_t space = H5Screate_simple(rank, dims, most);
    hid_t properties = H5Pcreate(H5P_DATASET_CREATE);
    /* Without times in it, the same content gives the same bytes. */
    hid_t dataset =
        H5Pset_obj_track_times(properties, false) >= 0 &&
                (!chunking.rows || H5Pset_chunk(properties, rank, chunk) >= 0) &&
                (!chunking.gzip || H5Pset_deflate(properties, 1) >= 0)
            ? H5Dcreate2(writer->file, path, type, space, links, properties, H5P_DEFAULT)
            : H5I_INVALID_HID;
    (void)checked(writer, dataset);
    h5_close(properties);
    h5_close(space);
    h5_close(links);
    return dataset;
}

/* Closing writes what is cached, so it can fail too. */
static void close_dataset(H5Writer *writer, hid_t dataset) {
    if (dataset >= 0)
        (void)checked(writer, H5Dclose(dataset));
}

void h5_create_chunked(H5Writer *writer, const char *path, CellType type, uint64_t rows,
                       size_t columns, Chunking chunking) {
    if (!begin(writer))
        return;
    close_dataset(writer, create_dataset(writer, path, memory_type(type), rows, columns, chunking));
    h5_leave();
}

static Chunking chunking_for(uint64_t rows, size_t columns) {
    Chunking growing = {columns ? max_size(POINT_CHUNK_CELLS / columns, 1) : CHUNK_CELLS, columns,
                        false};
    return rows == UINT64_MAX ? growing : (Chunking){0};
}

void h5_create_table(H5Writer *writer, const char *path, CellType type, uint64_t rows,
                     size_t columns) {
    h5_create_chunked(writer, path, type, rows, columns, chunking_for(rows, columns));
}

void h5_create_text_table(H5Writer *writer, const char *path, size_t longest, uint64_t rows,
                          size_t columns) {
    if (!begin(writer))
        return;
    hid_t type = text_type(longest);
    close_dataset(writer,
                  create_dataset(writer, path, type, rows, columns, chunking_for(rows, columns)));
    h5_close(type);
    h5_leave();
}

static void write_rows(H5Writer *writer, hid_t dataset, hid_t type, uint64_t first, size_t count,
                       const void *cells, size_t stride) {
    hsize_t dims[2] = {0, 1};
    hid_t stored = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_dims(stored, dims, NULL);
    h5_close(stored);
    hsize_t needed[2] = {first + count, dims[1]};
    if (needed[0] > dims[0] && !checked(writer, H5Dset_extent(dataset, needed)))
        return;
    hsize_t step = stride ? stride / sizeof(double) : 1;
    hsize_t extent[2] = {count, dims[1]};
    stored = H5Dget_space(dataset);
    hid_t memory = H5Screate_simple(rank, (hsize_t[]){count * step, dims[1]}, NULL);
    (void)(checked(writer, H5Sselect_hyperslab(stored, H5S_SELECT_SET, (hsize_t[]){first, 0}, NULL,
                                               extent, NULL)) &&
           checked(writer, H5Sselect_hyperslab(memory, H5S_SELECT_SET, (hsize_t[]){0, 0},
                                               (hsize_t[]){step, 1}, extent, NULL)) &&
           checked(writer, H5Dwrite(dataset, type, memory, stored, H5P_DEFAULT, cells)));
    h5_close(memory);
    h5_close(stored);
}

void h5_put_rows(H5Writer *writer, const char *path, CellType type, uint64_t first, size_t count,
                 const void *cells, size_t stride) {
    if (!count || !begin(writer))
        return;
    hid_t dataset = H5Dopen2(writer->file, path, H5P_DEFAULT);
    if (checked(writer, dataset))
        write_rows(writer, dataset, memory_type(type), first, count, cells, stride);
    close_dataset(writer, dataset);
    h5_leave();
}

/* Each is padded to the longest, or else ends in a zero and is listed in `starts`. */
static bool lay_out_texts(const Values *values, size_t longest, char **letters, char ***starts) {
    if (!RESERVE(*letters, longest ? values->count * longest
                                   : values->words[values->count] + values->count) ||
        !RESERVE(*starts, longest ? 0 : values->count))
        return false;
    char *at = *letters;
    for (size_t i = 0, length; i < values->count; i++, at += longest ? longest : length + 1) {
        const char *text = values_text(values, i, &length);
        memcpy(at, text, length);
        if (!longest)
            (*starts)[i] = at;
    }
    return true;
}

void h5_put_text_rows(H5Writer *writer, const char *path, size_t longest, uint64_t first,
                      size_t count, const Values *values) {
    char *letters = NULL;
    char **starts = NULL;
    if (count &&
        (lay_out_texts(values, longest, &letters, &starts) || FAIL_MEMORY(writer->failure)) &&
        begin(writer)) {
        hid_t type = text_type(longest);
        hid_t dataset = H5Dopen2(writer->file, path, H5P_DEFAULT);
        if (checked(writer, dataset))
            write_rows(writer, dataset, type, first, count,
                       longest ? (void *)letters : (void *)starts, 0);
        close_dataset(writer, dataset);
        h5_close(type);
        h5_leave();
    }
    array_free(letters);
    array_free(starts);
}

void h5_put_strings(H5Writer *writer, const char *path, const Names *strings) {
    if (!begin(writer))
        return;
    hid_t type = text_type(0);
    hid_t dataset = create_dataset(writer, path, type, strings->count, 0, (Chunking){0});
    if (dataset >= 0 && strings->count)
        (void)checked(writer,
                      H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, strings->items));
    close_dataset(writer, dataset);
    h5_close(type);
    h5_leave();
}
