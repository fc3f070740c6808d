#include "h5/field.h"

#include "base/array.h"

#include <math.h>
#include <string.h>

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
    bool ok =
        field->rank >= 1 && axes <= 3 && H5Sget_simple_extent_dims(space, field->dims, NULL) >= 0;
    field->is_flags = ok && kind == H5T_BITFIELD && field->value_bytes == 1;
    ok &= kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM;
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

/* Ordinary types are read as stored and widened here: HDF5's own conversion of other byte orders
 * is very slow. It converts only the unusual ones. */
static hid_t choose_memory_type(Field *field) {
    hid_t stored = number_type(field->reader.dataset, field->member, &field->array_length);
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
    hid_t properties = H5Dget_create_plist(field->reader.dataset);
    H5D_fill_value_t state;
    bool set = H5Pfill_value_defined(properties, &state) >= 0 &&
               state == H5D_FILL_VALUE_USER_DEFINED &&
               H5Pget_fill_value(properties, H5T_NATIVE_DOUBLE, fill) >= 0;
    h5_close(properties);
    return set;
}

/* What NetCDF fills a variable with if it has no _FillValue. Bytes have no such value. */
static bool netcdf_default_fill(const Field *field, hid_t file, double *fill) {
    static const double signed_fills[] = {-32767, -2147483647, -9223372036854775806.0};
    size_t bytes = field->value_bytes;
    if (bytes < 2 || bytes > 8 || *field->member ||
        !(h5_has_attribute(file, "", "_NCProperties") ||
          h5_has_attribute(file, field->path, "_Netcdf4Coordinates") ||
          h5_has_attribute(file, field->path, "_Netcdf4Dimid")))
        return false;
    *fill = field->is_float             ? 9.9692099683868690e36
            : field->scalar.kind == 'i' ? signed_fills[bytes / 4]
                                        : ldexp(1, 8 * (int)bytes) - 1;
    return true;
}

/* _Unsigned overrules the type's sign, also for the attributes that are stored in that type. */
static void apply_sign(Field *field, bool is_unsigned) {
    double range = ldexp(1, 8 * (int)field->scalar.bytes);
    double *values[3 + MOST_FILLS] = {&field->valid[0], &field->valid[1], &field->unwritten};
    for (size_t i = 0; i < field->fill_count; i++)
        values[3 + i] = &field->fills[i];
    for (size_t i = 0; i < 3 + field->fill_count; i++)
        if (is_unsigned ? *values[i] < 0 : *values[i] >= range / 2)
            *values[i] += is_unsigned ? range : -range;
    field->scalar.kind = is_unsigned ? 'u' : 'i';
}

/* NetCDF's attributes, which other writers use too. Returns whether the fill value is missing. */
static bool read_conventions(Field *field, hid_t file) {
    const char *path = field->path;
    size_t count = h5_numbers(file, path, "_FillValue", field->fills, 1);
    double fill;
    bool has_fill = !*field->member && !field->array_length && field_own_fill(field, &fill);
    field->unwritten = has_fill ? fill : 0;
    char sign[8];
    h5_string(file, path, "_Unsigned", sign, sizeof sign);
    bool other_sign =
        !field->is_float && is_one_of(sign, field->scalar.kind == 'i' ? "true" : "false");
    /* Under the other sign, the default is an ordinary value in the middle of the range. */
    if (!count && !other_sign && has_fill && field->value_bytes > 1 &&
        h5_has_attribute(file, path, "DIMENSION_LIST"))
        field->fills[count++] = fill;
    else if (!count && !other_sign)
        count = netcdf_default_fill(field, file, field->fills);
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
    if (other_sign)
        apply_sign(field, field->scalar.kind == 'i');
    field->unwritten = field->unwritten * field->scale + field->offset;
    field->rounds |= field->scale != 1; /* the product is a float anyway */
    return missing;
}

static Slab slab_of(const Field *field, uint64_t frame, uint64_t row, size_t count) {
    Slab slab = {{0}, {1, 1, 1}};
    slab.start[field->row_axis] = row;
    slab.extent[field->row_axis] = count;
    if (field->frame_axis != NO_AXIS)
        slab.start[field->frame_axis] = frame;
    if (field->column_axis != NO_AXIS) {
        slab.start[field->column_axis] = field->first;
        slab.extent[field->column_axis] = field->span;
    }
    return slab;
}

bool field_open(Field *field, hid_t file, const char *file_name, Names *sources, Failure *failure) {
    field->file = file_name;
    if (field->is_constant || field->reader.dataset > 0)
        return true;
    /* Parts of short rows are slower to read than whole ones. */
    if (!field->span || field->array_length ||
        (field->column_axis > field->row_axis && field_width(field) <= 64)) {
        field->first = 0;
        field->span = field_width(field);
    }
    SlabReader *reader = &field->reader;
    *reader = (SlabReader){.file = file,
                           .path = field->path,
                           .rank = field->rank,
                           .row_axis = field->row_axis,
                           .frame_axis = field->frame_axis};
    memcpy(reader->dims, field->dims, sizeof reader->dims);
    if ((reader->dataset = H5Dopen2(file, field->path, H5P_DEFAULT)) < 0)
        return h5_fail_read(file_name, field->path, failure);
    if ((reader->memory_type = choose_memory_type(field)) < 0)
        return FAIL_INPUT(failure, "%s: /%s has a type that cannot be read; save it as float64",
                          file_name, field->path);
    Slab typical = slab_of(field, 0, 0, 1);
    return check_dataset(reader->dataset, file_name, field->path, read_conventions(field, file),
                         &reader->storage, sources, failure) &&
           (slab_reader_open(reader, &typical) || h5_fail_read(file_name, field->path, failure));
}

void field_close(Field *field) {
    virtual_close(&field->sources);
    h5_close(field->reader.memory_type);
    slab_reader_close(&field->reader);
    RELEASE(field->buffer);
}

bool field_fetch(Field *field, uint64_t frame, uint64_t row, size_t count, void *to,
                 Failure *failure) {
    if (field->is_constant || !count)
        return true;
    Slab slab = slab_of(field, frame, row, count);
    bool by_column = field->column_axis != NO_AXIS && field->column_axis < field->row_axis;
    field->row_stride = field->scalar.bytes * (by_column ? 1 : field->span);
    field->column_stride = field->scalar.bytes * (by_column ? count : 1);
    if (!to && !RESERVE(field->buffer, count * field->span * field->scalar.bytes))
        return FAIL_MEMORY(failure);
    SlabReader *reader = &field->reader;
    if (reader->storage.is_virtual)
        return virtual_read(&field->sources, reader, &slab, to ? to : field->buffer, field->file,
                            failure);
    return (!reader->storage.has_gaps || check_chunks(reader->dataset, field->file, field->path,
                                                      slab.start, slab.extent, failure)) &&
           slab_read(reader, &slab, to ? to : field->buffer, field->file, failure);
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

static const char *field_column(const Field *field, size_t column) {
    return field->buffer + (column - field->first) * field->column_stride;
}

static bool is_masked(const Field *field, double value) {
    bool missing = value < field->valid[0] || value > field->valid[1];
    for (size_t k = 0; k < field->fill_count; k++)
        missing |= value == field->fills[k];
    return missing;
}

void field_values(const Field *field, size_t column, size_t count, double *to, size_t stride) {
    if (field->is_constant) {
        for (size_t i = 0; i < count; i++)
            to[i * stride] = field->constant * field->scale;
        return;
    }
    widen_values(field->scalar, field_column(field, column), field->row_stride, count, to, stride);
    for (size_t i = 0; field->masked && i < count; i++)
        to[i * stride] = is_masked(field, to[i * stride]) ? NAN : to[i * stride];
    check_wide_integers(field->scalar, field_column(field, column), field->row_stride, count, to,
                        stride, field->rounds);
    for (size_t i = 0; is_rescaled(field) && i < count; i++)
        if (!isnan(to[i * stride]))
            to[i * stride] = to[i * stride] * field->scale + field->offset;
}

bool field_exact_values(const Field *field, size_t column, size_t count, Values *values) {
    if (field->is_constant || field->is_float || is_rescaled(field)) {
        if (!values_start(values, CELL_REAL, count))
            return false;
        values->count = count;
        values->is_single = field->value_bytes == 4 && field->is_float && !is_rescaled(field);
        field_values(field, column, count, (double *)values->words, 1);
        return true;
    }
    if (!values_from_binary(values, field->scalar, field_column(field, column), field->row_stride,
                            count))
        return false;
    for (size_t i = 0; field->masked && i < count; i++)
        values->missing[i] = is_masked(field, (double)values_number(values, i));
    return true;
}

bool field_id(const Field *field, size_t column, size_t index, uint64_t *id) {
    return widen_id(field->scalar, field_column(field, column) + index * field->row_stride, id);
}
