/* Writes an HDF5 file that appears whole or not at all, and carries its format's name and version.
 *
 * The first error goes to the Failure given at the start, and every later call does nothing, so
 * callers look at it once. Groups are made as needed. */
#pragma once

#include "util/output_file.h"
#include "util/provenance.h"
#include "util/values.h"

typedef struct H5Writer {
    int64_t file; /* 0 if it is not open */
    OutputFile output;
    Failure *failure;
} H5Writer;

void h5_writer_open(H5Writer *writer, const char *path, const char *format, uint64_t version,
                    OutputRules rules, Failure *failure);
void h5_writer_flush(H5Writer *writer);
/* Keeps the file, and is true, if its Failure is clear. Harmless on one that was never opened. */
bool h5_writer_close(H5Writer *writer);

/* Attributes, which replace any of the same name. */
void h5_put_text(H5Writer *writer, const char *path, const char *name, const char *text);
void h5_put_texts(H5Writer *writer, const char *path, const char *name, const Names *texts);
void h5_put_count(H5Writer *writer, const char *path, const char *name, uint64_t value);
void h5_put_reals(H5Writer *writer, const char *path, const char *name, const double *values,
                  size_t count);
void h5_put_header(H5Writer *writer, const char *path, const Header *header);

/* With `rows` UINT64_MAX the table grows as it is written. With `columns` 0 it is 1-D. */
void h5_create_table(H5Writer *writer, const char *path, CellType type, uint64_t rows,
                     size_t columns);
typedef struct Chunking {
    uint64_t rows, columns; /* 0 rows: contiguous */
    bool gzip;
} Chunking;

/* The same, stored as `chunking` says. */
void h5_create_chunked(H5Writer *writer, const char *path, CellType type, uint64_t rows,
                       size_t columns, Chunking chunking);
/* A `stride` other than 0 is the bytes from one cell of a 1-D table to the next; not for flags. */
void h5_put_rows(H5Writer *writer, const char *path, CellType type, uint64_t first, size_t count,
                 const void *cells, size_t stride);
/* A table of UTF-8 text, each of at most `longest` bytes, or with 0 of any length. */
void h5_create_text_table(H5Writer *writer, const char *path, size_t longest, uint64_t rows,
                          size_t columns);
/* The values are those of `count` rows, one row after another. */
void h5_put_text_rows(H5Writer *writer, const char *path, size_t longest, uint64_t first,
                      size_t count, const Values *values);
/* A 1-D dataset of strings. */
void h5_put_strings(H5Writer *writer, const char *path, const Names *strings);
