/* Reads blocks of rows from a dataset at a cost that hardly depends on the shape of its chunks.
 *
 * HDF5 is fast only where a selection is long runs both in a chunk and in memory. Otherwise it
 * moves a value at a time, by a system call each if the chunk is not cached. So a block is asked
 * for in strips one chunk wide, or plain chunks are read as they are stored, and the values are
 * interleaved here. */
#pragma once

#include "h5/integrity.h"

enum { NO_AXIS = -1 };

/* A hyperslab of up to three axes. */
typedef struct Slab {
    hsize_t start[3], extent[3];
} Slab;

typedef struct SlabReader {
    /* Set by the caller. */
    hid_t file, memory_type;
    const char *path;
    int rank, row_axis, frame_axis;
    hsize_t dims[3];
    Storage storage;
    hid_t dataset; /* which is opened anew, with a cache to suit it */

    size_t value_bytes;
    size_t cache_bytes, cache_chunks; /* of HDF5's own cache */
    uint64_t bytes_since_open;
    bool reads_raw;
    int descriptor;         /* of the file, if parts of chunks are read from it; else -1 */
    size_t across, down;    /* how many raw chunks are held, beside each other and along the rows */
    char *held;             /* those chunks, or one strip */
    uint64_t *held_numbers; /* 1 + the number of each */
} SlabReader;

/* `typical` is a block such as will be read. On failure, h5_reason says why. */
bool slab_reader_open(SlabReader *reader, const Slab *typical);
void slab_reader_close(SlabReader *reader);

/* Fills `to` in the order of the dataset's axes. */
bool slab_read(SlabReader *reader, const Slab *slab, void *to, const char *file_name,
               Failure *failure);
