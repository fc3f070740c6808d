#include "io/hdf5/field.h"

#include "base/array.h"
#include "io/hdf5/integrity.h"

#include <math.h>
#include <string.h>

enum { LEAST_CACHE = 4 << 20, MOST_FRAME_CACHE = 512 << 20 };

/* The type of one number, with arrays and enums taken off. */
static hid_t number_type(hid_t dataset, const char *member, size_t *array_length) {
    hid_t type = H5Dget_type(dataset);
    *array_length = 0;
    if (*member) {
        int index = H5Tget_member_index(type, member);
        hid_t inner = index < 0 ? H5I_INVALID_HID : H5Tget_member_type(type, (unsigned)index);
        h5_close(type);
        type = inner;
    }
    hsize_t length;
    if (H5Tget_class(type) == H5T_ARRAY && H5Tget_array_ndims(type) == 1 &&
        H5Tget_array_dims2(type, &length) == 1 && length < 1 << 20) {
        hid_t inner = H5Tget_super(type);
        h5_close(type);
        type = inner;
        *array_length = length;
    }
    return type;
}

bool field_describe(hid_t file, const char *path, const char *member, Field *field) {
    *field =
        (Field){.scale = 1, .row_axis = NO_AXIS, .column_axis = NO_AXIS, .frame_axis = NO_AXIS};
    format_text(field->path, sizeof field->path, "%s", path);
    format_text(field->member, sizeof field->member, "%s", member ? member : "");
    hid_t dataset = H5Dopen2(file, path, H5P_DEFAULT);
    if (dataset < 0)
        return false;
    hid_t space = H5Dget_space(dataset);
    hid_t type = number_type(dataset, field->member, &field->array_length);
    H5T_class_t kind = H5Tget_class(type);
    field->is_float = kind == H5T_FLOAT;
    field->value_bytes = H5Tget_size(type);
    field->rank = H5Sget_simple_extent_ndims(space);
    int axes = field->rank + (field->array_length || member);
    bool ok = (kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM) && field->rank >= 1 &&
              axes <= 3 && H5Sget_simple_extent_dims(space, field->dims, NULL) >= 0;
    field->row_axis = axes == 3;
    field->frame_axis = axes == 3 ? 0 : NO_AXIS;
    field->column_axis = axes > 1 && axes == field->rank ? axes - 1 : NO_AXIS;
    h5_close(type);
    h5_close(space);
    h5_close(dataset);
    return ok;
}

bool list_members(hid_t file, const char *path, Names *members, Failure *failure) {
    hid_t dataset = H5Dopen2(file, path, H5P_DEFAULT);
    hid_t type = H5Dget_type(dataset);
    int count = H5Tget_class(type) == H5T_COMPOUND ? H5Tget_nmembers(type) : 0;
    bool ok = true;
    for (int i = 0; ok && i < count; i++) {
        char *name = H5Tget_member_name(type, (unsigned)i);
        ok = name ? names_add(members, failure, "%s", name) : FAIL_MEMORY(failure);
        (void)H5free_memory(name);
    }
    h5_close(type);
    h5_close(dataset);
    return ok;
}

/* Reading goes down the rows, so the cache must hold the chunks across them, or each would be
 * unpacked many times. If a chunk spans frames, it holds a whole frame's chunks where it can. */
static hid_t access_with_cache(const Field *field, hid_t file) {
    hid_t dataset = H5Dopen2(file, field->path, H5P_DEFAULT);
    hid_t properties = H5Dget_create_plist(dataset);
    hid_t type = H5Dget_type(dataset);
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    hsize_t chunk[3];
    double bytes = 64 << 20; /* for the sources of a virtual dataset */
    double chunks = 1000;
    if (H5Pget_layout(properties) == H5D_CHUNKED &&
        H5Pget_chunk(properties, 3, chunk) == field->rank) {
        double each = (double)H5Tget_size(type);
        for (int axis = 0; axis < field->rank; axis++)
            each *= (double)chunk[axis];
        chunks = field->column_axis == NO_AXIS
                     ? 1
                     : ceil((double)field_width(field) / (double)chunk[field->column_axis]);
        double down = ceil((double)field_rows(field) / (double)chunk[field->row_axis]);
        bool spans_frames = field->frame_axis != NO_AXIS && chunk[field->frame_axis] > 1;
        chunks *= spans_frames && chunks * down * each < MOST_FRAME_CACHE ? down + 1 : 2;
        bytes =
            H5Pget_nfilters(properties) || each < 65536 ? max_real(chunks * each, LEAST_CACHE) : 0;
    }
    (void)H5Pset_chunk_cache(access, (size_t)min_real(20 * chunks + 521, 4e6) | 1,
                             (size_t)min_real(bytes, 0x1p40), 0);
    h5_close(type);
    h5_close(properties);
    h5_close(dataset);
    return access;
}

/* Ordinary types are read as stored and widened here: HDF5's own conversion of other byte orders
 * is very slow. It converts only the unusual ones. */
static hid_t choose_memory_type(Field *field) {
    hid_t stored = number_type(field->dataset, field->member, &field->array_length);
    hid_t plain = H5Tget_class(stored) == H5T_ENUM ? H5Tget_super(stored) : H5Tcopy(stored);
    bool big = H5Tget_order(plain) == H5T_ORDER_BE;
    char kind = (char)(field->is_float ? 'f' : H5Tget_sign(plain) == H5T_SGN_NONE ? 'u' : 'i');
    field->scalar = (Scalar){kind, field->value_bytes, big != HOST_IS_BIG_ENDIAN};
    bool ordinary = field->is_float ? H5Tequal(plain, big ? H5T_IEEE_F32BE : H5T_IEEE_F32LE) > 0 ||
                                          H5Tequal(plain, big ? H5T_IEEE_F64BE : H5T_IEEE_F64LE) > 0
                                    : H5Tget_precision(plain) == 8 * field->value_bytes;
    h5_close(plain);
    hid_t type = stored;
    if (!ordinary || !scalar_is_supported(field->scalar)) {
        h5_close(stored);
        type = H5Tcopy(kind == 'f'   ? H5T_NATIVE_DOUBLE
                       : kind == 'u' ? H5T_NATIVE_UINT64
                                     : H5T_NATIVE_INT64);
        field->scalar = (Scalar){kind, 8, false};
    }
    if (field->array_length) {
        hid_t array = H5Tarray_create2(type, 1, &(hsize_t){field->array_length});
        h5_close(type);
        type = array;
    }
    if (!*field->member)
        return type;
    hid_t record = H5Tcreate(H5T_COMPOUND, H5Tget_size(type));
    bool ok = H5Tinsert(record, field->member, 0, type) >= 0;
    h5_close(type);
    if (!ok)
        h5_close(record);
    return ok ? record : H5I_INVALID_HID;
}

bool field_own_fill(const Field *field, double *fill) {
    hid_t properties = H5Dget_create_plist(field->dataset);
    H5D_fill_value_t state;
    bool set = H5Pfill_value_defined(properties, &state) >= 0 &&
               state == H5D_FILL_VALUE_USER_DEFINED &&
               H5Pget_fill_value(properties, H5T_NATIVE_DOUBLE, fill) >= 0;
    h5_close(properties);
    return set;
}

/* NetCDF's attributes, which other writers use too. Returns whether the fill value is missing. */
static bool read_conventions(Field *field, hid_t file) {
    const char *path = field->path;
    size_t count = h5_numbers(file, path, "_FillValue", field->fills, 1);
    double fill;
    bool has_fill = !*field->member && !field->array_length && field_own_fill(field, &fill);
    if (!count && has_fill && field->value_bytes > 1 &&
        h5_has_attribute(file, path, "DIMENSION_LIST"))
        field->fills[count++] = fill;
    count += h5_numbers(file, path, "missing_value", field->fills + count, MOST_FILLS - count);
    field->fill_count = count;
    if (h5_numbers(file, path, "valid_range", field->valid, 2) != 2) {
        field->valid[0] = h5_number(file, path, "valid_min", -INFINITY);
        field->valid[1] = h5_number(file, path, "valid_max", INFINITY);
    }
    field->scale *= h5_number(file, path, "scale_factor", 1);
    field->offset = h5_number(file, path, "add_offset", 0);
    field->masked = count || isfinite(field->valid[0]) || isfinite(field->valid[1]);
    bool missing = has_fill && isnan(fill);
    for (size_t i = 0; i < count; i++) {
        if (field->is_float && field->value_bytes == 4) /* the attribute may be float64 */
            field->fills[i] = (float)field->fills[i];
        missing |= has_fill && field->fills[i] == fill;
    }
    return missing;
}

bool field_open(Field *field, hid_t file, const char *file_name, Names *sources, Failure *failure) {
    field->file = file_name;
    if (field->is_constant || field->dataset > 0)
        return true;
    /* Parts of short rows are slower to read than whole ones. */
    if (!field->span || field->array_length ||
        (field->column_axis > field->row_axis && field_width(field) <= 64)) {
        field->first = 0;
        field->span = field_width(field);
    }
    hid_t access = access_with_cache(field, file);
    field->dataset = H5Dopen2(file, field->path, access);
    bool ok = field->dataset >= 0 || h5_fail_read(file_name, field->path, failure);
    h5_close(access);
    if (!ok)
        return false;
    if ((field->memory_type = choose_memory_type(field)) < 0)
        return FAIL_INPUT(failure, "%s: /%s has a type that cannot be read; save it as float64",
                          file_name, field->path);
    return check_dataset(field->dataset, file_name, field->path, read_conventions(field, file),
                         &field->patchy, sources, failure);
}

void field_close(Field *field) {
    h5_close(field->memory_type);
    h5_close(field->dataset);
    RELEASE(field->buffer);
    field->dataset = field->memory_type = 0;
}

bool field_fetch(Field *field, uint64_t frame, uint64_t row, size_t count, void *to,
                 Failure *failure) {
    if (field->is_constant || !count)
        return true;
    hsize_t start[3] = {0};
    hsize_t extent[3] = {1, 1, 1};
    start[field->row_axis] = row;
    extent[field->row_axis] = count;
    if (field->frame_axis != NO_AXIS)
        start[field->frame_axis] = frame;
    if (field->column_axis != NO_AXIS) {
        start[field->column_axis] = field->first;
        extent[field->column_axis] = field->span;
    }
    bool by_column = field->column_axis != NO_AXIS && field->column_axis < field->row_axis;
    field->row_stride = field->scalar.bytes * (by_column ? 1 : field->span);
    field->column_stride = field->scalar.bytes * (by_column ? count : 1);
    if (!to && !RESERVE(field->buffer, count * field->span * field->scalar.bytes))
        return FAIL_MEMORY(failure);
    if (field->patchy &&
        !check_chunks(field->dataset, field->file, field->path, start, extent, failure))
        return false;
    hid_t stored = H5Dget_space(field->dataset);
    hid_t memory = H5Screate_simple(field->rank, extent, NULL);
    bool ok = (H5Sselect_hyperslab(stored, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0 &&
               H5Dread(field->dataset, field->memory_type, memory, stored, H5P_DEFAULT,
                       to ? to : field->buffer) >= 0) ||
              h5_fail_read(field->file, field->path, failure);
    h5_close(memory);
    h5_close(stored);
    return ok;
}

static bool is_rescaled(const Field *field) {
    return field->scale != 1 || field->offset != 0;
}

bool field_is_plain(const Field *field) {
    return !field->is_constant && field->scalar.kind == 'f' && field->scalar.bytes == 8 &&
           !field->scalar.swapped && !field->masked && !is_rescaled(field) &&
           field->span == field_width(field) &&
           (field->column_axis == NO_AXIS || field->column_axis > field->row_axis);
}

static const char *fetched_column(const Field *field, size_t column) {
    return field->buffer + (column - field->first) * field->column_stride;
}

void field_values(const Field *field, size_t column, size_t count, double *to, size_t stride) {
    if (field->is_constant) {
        for (size_t i = 0; i < count; i++)
            to[i * stride] = field->constant * field->scale;
        return;
    }
    widen_values(field->scalar, fetched_column(field, column), field->row_stride, count, to,
                 stride);
    for (size_t i = 0; (field->masked || is_rescaled(field)) && i < count; i++) {
        double value = to[i * stride];
        bool missing = value < field->valid[0] || value > field->valid[1];
        for (size_t k = 0; k < field->fill_count; k++)
            missing |= value == field->fills[k];
        to[i * stride] = missing ? NAN : value * field->scale + field->offset;
    }
}

bool field_id(const Field *field, size_t column, size_t index, uint64_t *id) {
    return widen_id(field->scalar, fetched_column(field, column) + index * field->row_stride, id);
}
