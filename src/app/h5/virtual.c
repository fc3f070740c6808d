#include "h5/virtual.h"

#include "base/array.h"

#include <limits.h>
#include <string.h>

typedef struct Mapping {
    size_t index; /* among the dataset's */
    Slab target;
} Mapping;

/* Whether the selection is one box, which it then writes. Axes are counted from the last. */
static bool selected_box(hid_t selection, int rank, Slab *box) {
    hsize_t first[H5S_MAX_RANK];
    hsize_t last[H5S_MAX_RANK];
    int own = H5Sget_simple_extent_ndims(selection);
    hssize_t points = H5Sget_select_npoints(selection);
    if (own < 1 || own > rank || points <= 0 || H5Sget_select_bounds(selection, first, last) < 0)
        return false;
    *box = (Slab){{0}, {1, 1, 1}};
    hsize_t volume = 1;
    for (int axis = 0; axis < own; axis++) {
        box->start[rank - own + axis] = first[axis];
        volume *= box->extent[rank - own + axis] = last[axis] - first[axis] + 1;
    }
    return volume == (hsize_t)points;
}

static bool overlap(const Slab *one, const Slab *other, int rank) {
    for (int axis = 0; axis < rank; axis++)
        if (one->start[axis] >= other->start[axis] + other->extent[axis] ||
            other->start[axis] >= one->start[axis] + one->extent[axis])
            return false;
    return true;
}

/* Lists none unless they are boxes that tile the dataset, since HDF5 lets a later mapping hide an
 * earlier one. */
static bool list_mappings(VirtualReader *self, const SlabReader *whole, Failure *failure) {
    hid_t properties = H5Dget_create_plist(whole->dataset);
    size_t count = 0;
    bool plain = H5Pget_virtual_count(properties, &count) >= 0;
    bool ok = RESERVE(self->mappings, count) || FAIL_MEMORY(failure);
    double room = 1;
    for (int axis = 0; axis < whole->rank; axis++)
        room *= (double)whole->dims[axis];
    for (size_t i = 0; ok && plain && i < count; i++) {
        hid_t target = H5Pget_virtual_vspace(properties, i);
        hssize_t points = H5Sget_select_npoints(target);
        self->mappings[self->count].index = i;
        plain = !points || selected_box(target, whole->rank, &self->mappings[self->count++].target);
        for (size_t earlier = 0; plain && points && earlier + 1 < self->count; earlier++)
            plain = !overlap(&self->mappings[earlier].target,
                             &self->mappings[self->count - 1].target, whole->rank);
        room -= (double)points;
        h5_close(target);
    }
    self->count = plain && room == 0 ? self->count : 0;
    self->listed = true;
    h5_close(properties);
    return ok;
}

static void close_source(VirtualReader *self) {
    hid_t file = self->source.file;
    slab_reader_close(&self->source);
    h5_close(file);
}

void virtual_close(VirtualReader *self) {
    close_source(self);
    array_free(self->mappings);
    *self = (VirtualReader){0};
}

/* `slab` in the terms of the open source, which may lack the first axis. */
static Slab in_source(const VirtualReader *self, const SlabReader *whole, const Slab *slab) {
    const Slab *target = &self->mappings[self->current].target;
    int absent = whole->rank - self->source.rank;
    Slab own = {{0}, {1, 1, 1}};
    for (int axis = absent; axis < whole->rank; axis++) {
        own.start[axis - absent] =
            slab->start[axis] - target->start[axis] + self->taken.start[axis];
        own.extent[axis - absent] = slab->extent[axis];
    }
    return own;
}

/* False if the source does not have the shape of its target, or cannot be opened. */
static bool open_source(VirtualReader *self, const SlabReader *whole, const Slab *typical) {
    const Mapping *mapping = &self->mappings[self->current];
    SlabReader *source = &self->source;
    char name[PATH_MAX] = "";
    char found[PATH_MAX];
    hid_t properties = H5Dget_create_plist(whole->dataset);
    bool ok =
        H5Pget_virtual_filename(properties, mapping->index, name, sizeof name) >= 0 &&
        H5Pget_virtual_dsetname(properties, mapping->index, self->path, sizeof self->path) >= 0;
    hid_t taken = H5Pget_virtual_srcspace(properties, mapping->index);
    h5_close(properties);
    find_virtual_source(whole->dataset, name, found);
    Failure ignored = {0};
    Names files = {0};
    *source = (SlabReader){.file = h5_open_file(found, &ignored),
                           .memory_type = whole->memory_type,
                           .path = self->path};
    source->dataset = H5Dopen2(source->file, self->path, H5P_DEFAULT);
    hid_t space = H5Dget_space(source->dataset);
    source->rank = H5Sget_simple_extent_ndims(space);
    int absent = whole->rank - source->rank;
    source->row_axis = whole->row_axis - absent;
    source->frame_axis = absent ? NO_AXIS : whole->frame_axis;
    ok = ok && absent >= 0 && source->row_axis >= 0 &&
         H5Sget_simple_extent_dims(space, source->dims, NULL) >= 0 &&
         selected_box(H5Sget_select_type(taken) == H5S_SEL_ALL ? space : taken, whole->rank,
                      &self->taken) &&
         memcmp(self->taken.extent, mapping->target.extent, sizeof self->taken.extent) == 0 &&
         check_dataset(source->dataset, found, self->path, false, &source->storage, &files,
                       &ignored);
    Slab own = ok ? in_source(self, whole, typical) : *typical;
    ok = ok && slab_reader_open(source, &own);
    names_free(&files);
    h5_close(space);
    h5_close(taken);
    return ok;
}

/* Whether the mapping has the slab's first row, whole. */
static bool has_first_row(const Mapping *mapping, const SlabReader *whole, const Slab *slab) {
    bool has = true;
    for (int axis = 0; axis < whole->rank; axis++)
        has &= mapping->target.start[axis] <= slab->start[axis] &&
               slab->start[axis] + (axis == whole->row_axis ? 1 : slab->extent[axis]) <=
                   mapping->target.start[axis] + mapping->target.extent[axis];
    return has;
}

static bool enter_source(VirtualReader *self, const SlabReader *whole, const Slab *slab) {
    for (size_t step = 0; step < self->count; step++) {
        size_t index = (self->current + step) % self->count;
        if (!has_first_row(&self->mappings[index], whole, slab))
            continue;
        if (!step && self->source.dataset > 0)
            return true;
        close_source(self);
        self->current = index;
        if (open_source(self, whole, slab))
            return true;
        break;
    }
    close_source(self);
    self->count = 0;
    return false;
}

bool virtual_read(VirtualReader *self, SlabReader *whole, const Slab *slab, char *to,
                  const char *file_name, Failure *failure) {
    if (!self->listed && !list_mappings(self, whole, failure))
        return false;
    int rows = whole->row_axis;
    size_t row_bytes = whole->value_bytes;
    bool rows_are_outermost = true;
    for (int axis = 0; axis < whole->rank; axis++) {
        row_bytes *= axis > rows ? slab->extent[axis] : 1;
        rows_are_outermost &= axis >= rows || slab->extent[axis] == 1;
    }
    for (Slab rest = *slab; rest.extent[rows];) {
        if (!rows_are_outermost || !enter_source(self, whole, &rest))
            return slab_read(whole, &rest, to, file_name, failure);
        const Slab *target = &self->mappings[self->current].target;
        Slab piece = rest;
        piece.extent[rows] = min_size(
            rest.extent[rows], target->start[rows] + target->extent[rows] - rest.start[rows]);
        Slab own = in_source(self, whole, &piece);
        if (!slab_read(&self->source, &own, to, file_name, failure))
            return false;
        to += piece.extent[rows] * row_bytes;
        rest.start[rows] += piece.extent[rows];
        rest.extent[rows] -= piece.extent[rows];
    }
    return true;
}
