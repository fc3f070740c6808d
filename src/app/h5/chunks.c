#include "h5/chunks.h"

#include "base/array.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

enum {
    SHORT_RUN = 4 << 10,     /* in bytes, as are the rest: HDF5 moves shorter runs slowly */
    SMALL_PIECE = 256 << 10, /* below this, a call of H5Dread costs more than its data */
    LARGE_CHUNK = 2 << 20,   /* above this, a raw chunk is read in parts */
    MOST_FRAME_CACHE = 512 << 20,
    VIRTUAL_CACHES = 32 << 20 /* of sources that have been read to their end */
};

static size_t ceil_div(size_t count, size_t unit) {
    return (count + unit - 1) / unit;
}

static size_t volume(const SlabReader *reader, const hsize_t *extent) {
    size_t bytes = reader->value_bytes;
    for (int axis = 0; axis < reader->rank; axis++)
        bytes *= extent[axis];
    return bytes;
}

static bool open_dataset(SlabReader *reader) {
    h5_close(reader->dataset);
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    size_t slots = min_size(20 * reader->cache_chunks + 521, 4000000) | 1;
    reader->dataset = H5Pset_chunk_cache(access, slots, reader->cache_bytes, 0) < 0
                          ? H5I_INVALID_HID
                          : H5Dopen2(reader->file, reader->path, access);
    reader->bytes_since_open = 0;
    h5_close(access);
    return reader->dataset >= 0;
}

/* Addresses of chunks are offsets into the file only with the default driver and no user block. */
static int plain_descriptor(hid_t dataset) {
    hid_t file = H5Iget_file_id(dataset);
    hid_t creation = H5Fget_create_plist(file);
    hid_t access = H5Fget_access_plist(file);
    hsize_t user_block = 1;
    void *handle = NULL;
    bool plain = H5Pget_userblock(creation, &user_block) >= 0 && !user_block &&
                 H5Pget_driver(access) == H5FD_SEC2 &&
                 H5Fget_vfd_handle(file, access, &handle) >= 0;
    int descriptor = plain && handle ? *(int *)handle : -1;
    h5_close(access);
    h5_close(creation);
    h5_close(file);
    return descriptor;
}

/* Reading goes down the rows, so the chunks across them must be held, or each would be read many
 * times. If a chunk spans frames, a whole frame's chunks are held where they fit. */
static void plan_chunks(SlabReader *reader, const Slab *typical, size_t stored_bytes) {
    const hsize_t *chunk = reader->storage.chunk;
    int last = reader->rank - 1;
    hsize_t piece[3];
    reader->across = 1;
    for (int axis = 0; axis < reader->rank; axis++) {
        piece[axis] =
            axis == reader->row_axis ? chunk[axis] : min_size(chunk[axis], typical->extent[axis]);
        if (axis != reader->row_axis)
            reader->across *=
                ceil_div(typical->start[axis] % chunk[axis] + typical->extent[axis], chunk[axis]);
    }
    double each =
        (double)volume(reader, chunk) / (double)reader->value_bytes * (double)stored_bytes;
    size_t down = ceil_div(reader->dims[reader->row_axis], chunk[reader->row_axis]);
    bool spans_frames = reader->frame_axis != NO_AXIS && chunk[reader->frame_axis] > 1;
    reader->down = spans_frames && (double)reader->across * (double)down * each < MOST_FRAME_CACHE
                       ? max_size(down, 1)
                       : 1;

    bool strided = last != reader->row_axis && chunk[last] * reader->value_bytes < SHORT_RUN &&
                   (typical->start[last] % chunk[last] || typical->extent[last] % chunk[last]);
    bool is_short = strided ||
                    volume(reader, piece) < (spans_frames ? SMALL_PIECE / 16 : SMALL_PIECE) ||
                    (last == reader->row_axis && chunk[last] * reader->value_bytes < SHORT_RUN);
    reader->reads_raw &= is_short;
    if (reader->storage.filtered || is_short) {
        reader->cache_chunks = reader->across * (reader->down + 1);
        reader->cache_bytes = (size_t)min_real((double)reader->cache_chunks * each, 0x1p40);
    }
}

bool slab_reader_open(SlabReader *reader, const Slab *typical) {
    const Storage *storage = &reader->storage;
    reader->value_bytes = H5Tget_size(reader->memory_type);
    reader->descriptor = -1;
    hid_t stored = H5Dget_type(reader->dataset);
    reader->reads_raw = !storage->is_virtual && !storage->filtered && storage->chunk[0] &&
                        H5Tequal(stored, reader->memory_type) > 0;
    if (storage->is_virtual) {
        reader->cache_chunks = storage->source_cache_chunks;
        reader->cache_bytes = storage->source_cache_bytes;
    } else if (storage->chunk[0]) {
        plan_chunks(reader, typical, H5Tget_size(stored));
    }
    h5_close(stored);
    if (!reader->value_bytes || !open_dataset(reader))
        return false;
    if (reader->reads_raw && volume(reader, storage->chunk) > LARGE_CHUNK &&
        reader->row_axis < reader->rank - 1)
        reader->descriptor = plain_descriptor(reader->dataset);
    return true;
}

void slab_reader_close(SlabReader *reader) {
    h5_close(reader->dataset);
    array_free(reader->held);
    array_free(reader->held_numbers);
    *reader = (SlabReader){0};
}

static bool read_by_library(SlabReader *reader, const Slab *slab, void *to) {
    hid_t stored = H5Dget_space(reader->dataset);
    hid_t memory = H5Screate_simple(reader->rank, slab->extent, NULL);
    bool ok =
        H5Sselect_hyperslab(stored, H5S_SELECT_SET, slab->start, NULL, slab->extent, NULL) >= 0 &&
        H5Dread(reader->dataset, reader->memory_type, memory, stored, H5P_DEFAULT, to) >= 0;
    hid_t errors = ok ? H5I_INVALID_HID : H5Eget_current_stack(); /* closing would clear them */
    h5_close(memory);
    h5_close(stored);
    if (errors >= 0)
        (void)H5Eset_current_stack(errors);
    return ok;
}

/* Where `at` lies in an array that holds `box`, in bytes. */
static size_t offset_in(const SlabReader *reader, const Slab *box, const hsize_t *at) {
    size_t offset = 0;
    for (int axis = 0; axis < reader->rank; axis++)
        offset = offset * box->extent[axis] + (at[axis] - box->start[axis]);
    return offset * reader->value_bytes;
}

SPECIALISED void copy_runs(size_t bytes, size_t count, const char *from, size_t from_stride,
                           char *to, size_t to_stride) {
    for (size_t i = 0; i < count; i++)
        memcpy(to + i * to_stride, from + i * from_stride, bytes);
}

/* Copies `piece` between two arrays with these extents. Both pointers are at its first value. */
static void copy_piece(const SlabReader *reader, const Slab *piece, const char *from,
                       const hsize_t *from_extent, char *to, const hsize_t *to_extent) {
    int last = reader->rank - 1;
    size_t run = piece->extent[last] * reader->value_bytes;
    size_t from_stride = from_extent[last] * reader->value_bytes;
    size_t to_stride = to_extent[last] * reader->value_bytes;
    size_t runs = last ? piece->extent[last - 1] : 1;
    for (size_t plane = 0; plane < (last == 2 ? piece->extent[0] : 1); plane++) {
        const char *source = from + plane * from_extent[1] * from_stride;
        char *target = to + plane * to_extent[1] * to_stride;
        if (run == from_stride && run == to_stride)
            memcpy(target, source, runs * run);
        else if (run == 4)
            copy_runs(4, runs, source, from_stride, target, to_stride);
        else if (run == 8)
            copy_runs(8, runs, source, from_stride, target, to_stride);
        else if (run == 16)
            copy_runs(16, runs, source, from_stride, target, to_stride);
        else
            copy_runs(run, runs, source, from_stride, target, to_stride);
    }
}

/* The stored values of `piece`, from its first on, read straight from the file. */
static const char *load_part(SlabReader *reader, const Slab *chunk, const Slab *piece) {
    hsize_t last[3];
    for (int axis = 0; axis < reader->rank; axis++)
        last[axis] = piece->start[axis] + piece->extent[axis] - 1;
    size_t first = offset_in(reader, chunk, piece->start);
    size_t bytes = offset_in(reader, chunk, last) + reader->value_bytes - first;
    unsigned filters;
    haddr_t address;
    hsize_t size;
    bool ok =
        RESERVE(reader->held, bytes) &&
        H5Dget_chunk_info_by_coord(reader->dataset, chunk->start, &filters, &address, &size) >= 0 &&
        address != HADDR_UNDEF && size == volume(reader, chunk->extent) &&
        pread(reader->descriptor, reader->held, bytes, (off_t)(address + first)) == (ssize_t)bytes;
    return ok ? reader->held : NULL;
}

/* The same, from a whole chunk that is kept for the next block. */
static const char *load_chunk(SlabReader *reader, const Slab *chunk, const Slab *piece) {
    uint64_t number = 0;
    size_t slot = 0;
    for (int axis = 0; axis < reader->rank; axis++) {
        size_t index = chunk->start[axis] / chunk->extent[axis];
        number = number * ceil_div(reader->dims[axis], chunk->extent[axis]) + index;
        slot += axis == reader->row_axis     ? index % reader->down * reader->across
                : axis == reader->frame_axis ? 0
                                             : index % reader->across;
    }
    size_t bytes = volume(reader, chunk->extent);
    size_t slots = reader->across * reader->down;
    if (!RESERVE(reader->held, slots * bytes) || !RESERVE(reader->held_numbers, slots))
        return NULL;
    if (reader->held_numbers[slot] != number + 1) {
        uint32_t filters;
        reader->held_numbers[slot] = 0;
        /* The size is the file's word, and H5Dread_chunk writes that many bytes. */
        hsize_t size;
        if (H5Dget_chunk_storage_size(reader->dataset, chunk->start, &size) < 0 || size != bytes ||
            H5Dread_chunk(reader->dataset, H5P_DEFAULT, chunk->start, &filters,
                          reader->held + slot * bytes) < 0)
            return NULL;
        reader->held_numbers[slot] = number + 1;
    }
    return reader->held + slot * bytes + offset_in(reader, chunk, piece->start);
}

/* False if a chunk cannot be had, as when it was never written; HDF5 then fills it or says why. */
static bool read_raw(SlabReader *reader, const Slab *slab, char *to) {
    Slab chunk = {0};
    Slab piece = *slab;
    memcpy(chunk.extent, reader->storage.chunk, sizeof chunk.extent);
    for (int axis = 0; axis >= 0;) {
        for (axis = 0; axis < reader->rank; axis++) {
            chunk.start[axis] = piece.start[axis] / chunk.extent[axis] * chunk.extent[axis];
            piece.extent[axis] = min_size(chunk.start[axis] + chunk.extent[axis],
                                          slab->start[axis] + slab->extent[axis]) -
                                 piece.start[axis];
        }
        const char *from =
            (reader->descriptor >= 0 ? load_part : load_chunk)(reader, &chunk, &piece);
        if (!from)
            return false;
        copy_piece(reader, &piece, from, chunk.extent, to + offset_in(reader, slab, piece.start),
                   slab->extent);
        for (axis = reader->rank - 1; axis >= 0 && (piece.start[axis] += piece.extent[axis]) ==
                                                       slab->start[axis] + slab->extent[axis];
             axis--)
            piece.start[axis] = slab->start[axis];
    }
    return true;
}

static bool read_strips(SlabReader *reader, const Slab *slab, char *to, Failure *failure) {
    int last = reader->rank - 1;
    size_t width = reader->storage.chunk[last];
    size_t end = slab->start[last] + slab->extent[last];
    if (last == reader->row_axis || !width || width * reader->value_bytes >= SHORT_RUN ||
        slab->start[last] / width == (end - 1) / width)
        return read_by_library(reader, slab, to);
    for (Slab strip = *slab; strip.start[last] < end; strip.start[last] += strip.extent[last]) {
        strip.extent[last] = min_size(width - strip.start[last] % width, end - strip.start[last]);
        if (!RESERVE(reader->held, volume(reader, strip.extent)))
            return FAIL_MEMORY(failure);
        if (!read_by_library(reader, &strip, reader->held))
            return false;
        copy_piece(reader, &strip, reader->held, strip.extent,
                   to + offset_in(reader, slab, strip.start), slab->extent);
    }
    return true;
}

bool slab_read(SlabReader *reader, const Slab *slab, void *to, const char *file_name,
               Failure *failure) {
    if (reader->reads_raw && (reader->reads_raw = read_raw(reader, slab, to)))
        return true;
    /* Each source of a virtual dataset keeps its cache until the dataset is closed. */
    bool drops_caches = reader->storage.is_virtual && reader->cache_bytes &&
                        reader->bytes_since_open > VIRTUAL_CACHES + 4 * reader->cache_bytes;
    reader->bytes_since_open += volume(reader, slab->extent);
    return ((!drops_caches || open_dataset(reader)) && read_strips(reader, slab, to, failure)) ||
           h5_fail_read(file_name, reader->path, failure);
}
