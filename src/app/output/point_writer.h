/* Writes points piece by piece, in the format that the file's suffix names: .csv, .pbbs (or .in or
 * .txt), or else HDF5 with /points. "-" is CSV on standard output. */
#pragma once

#include "input/source.h"
#include "output/csv.h"

typedef struct PointWriter {
    size_t dim;
    uint64_t written;
    bool has_ids;
    H5Writer hdf5;
    OutputFile output;
    FILE *text; /* NULL for HDF5 */
    CsvWriter csv;
} PointWriter;

typedef struct PointLayout {
    size_t dim;
    uint64_t rows;        /* or UNKNOWN_COUNT */
    bool has_ids;         /* PBBS cannot hold them */
    const Box *box;       /* or NULL; only HDF5 can hold it */
    const Reader *reader; /* NULL, or whose names and units the coordinates have */
    bool in_degrees;      /* its angles have been converted */
    bool keeps_names;
} PointLayout;

/* Of the coordinates that a source gives. */
PointLayout source_layout(const Source *source, uint64_t rows);
bool can_write_points(const char *path);
bool writes_hdf5_points(const char *path);

/* Call point_writer_close even if it fails. */
bool point_writer_open(PointWriter *writer, const char *path, PointLayout layout, OutputRules rules,
                       int threads, Failure *failure);
bool point_writer_add(PointWriter *writer, const Rows *rows, Failure *failure);
/* Keeps the file only if nothing has failed. */
bool point_writer_close(PointWriter *writer, Failure *failure);
