#include "h5/text_field.h"

#include "base/array.h"

#include <string.h>

static hid_t string_type(hid_t dataset, const char *member) {
    hid_t type = H5Dget_type(dataset);
    if (!*member)
        return type;
    int index = H5Tget_class(type) == H5T_COMPOUND ? H5Tget_member_index(type, member) : -1;
    hid_t inner = index < 0 ? H5I_INVALID_HID : H5Tget_member_type(type, (unsigned)index);
    h5_close(type);
    return inner;
}

bool text_field_describe(hid_t file, const char *path, const char *member, TextField *field) {
    *field = (TextField){0};
    format_text(field->path, sizeof field->path, "%s", path);
    format_text(field->member, sizeof field->member, "%s", member ? member : "");
    hid_t dataset = H5Dopen2(file, path, H5P_DEFAULT);
    if (dataset < 0)
        return false;
    hid_t space = H5Dget_space(dataset);
    hid_t type = string_type(dataset, field->member);
    hsize_t rows = 0;
    hsize_t width = 1;
    if (H5Tget_class(type) == H5T_ARRAY && H5Tget_array_ndims(type) == 1 &&
        H5Tget_array_dims2(type, &width) == 1 && width && width < 1 << 16) {
        hid_t inner = H5Tget_super(type);
        h5_close(type);
        type = inner;
    }
    field->width = width;
    bool ok = H5Tget_class(type) == H5T_STRING && H5Sget_simple_extent_ndims(space) == 1 &&
              H5Sget_simple_extent_dims(space, &rows, NULL) == 1;
    field->rows = rows;
    field->is_padded = ok && H5Tget_strpad(type) == H5T_STR_SPACEPAD;
    field->is_variable = ok && H5Tis_variable_str(type) > 0;
    field->bytes = field->is_variable ? sizeof(char *) : H5Tget_size(type);
    h5_close(type);
    h5_close(space);
    h5_close(dataset);
    return ok && field->bytes;
}

bool text_field_open(TextField *field, hid_t file, const char *file_name, Names *sources,
                     Failure *failure) {
    field->file = file_name;
    if ((field->dataset = H5Dopen2(file, field->path, H5P_DEFAULT)) < 0)
        return h5_fail_read(file_name, field->path, failure);
    field->memory_type = string_type(field->dataset, field->member);
    if (*field->member) {
        hid_t string = field->memory_type;
        field->memory_type = H5Tcreate(H5T_COMPOUND, field->bytes * field->width);
        bool ok = H5Tinsert(field->memory_type, field->member, 0, string) >= 0 ||
                  h5_fail_read(file_name, field->path, failure);
        h5_close(string);
        if (!ok)
            return false;
    }
    /* What was never written reads as empty strings, which are missing values. */
    Storage storage;
    return check_dataset(field->dataset, file_name, field->path, true, &storage, sources, failure);
}

static void free_strings(TextField *field) {
    for (size_t i = 0; field->is_variable && i < field->fetched; i++)
        (void)H5free_memory(((char **)field->buffer)[i]);
    field->fetched = 0;
}

void text_field_close(TextField *field) {
    free_strings(field);
    h5_close(field->memory_type);
    h5_close(field->dataset);
    array_free(field->buffer);
    *field = (TextField){0};
}

bool text_field_fetch(TextField *field, uint64_t row, size_t count, Failure *failure) {
    free_strings(field);
    if (!RESERVE(field->buffer, count * field->bytes * field->width))
        return FAIL_MEMORY(failure);
    hsize_t start = row;
    hsize_t extent = count;
    hid_t stored = H5Dget_space(field->dataset);
    hid_t wanted = H5Screate_simple(1, &extent, NULL);
    bool ok = (H5Sselect_hyperslab(stored, H5S_SELECT_SET, &start, NULL, &extent, NULL) >= 0 &&
               H5Dread(field->dataset, field->memory_type, wanted, stored, H5P_DEFAULT,
                       field->buffer) >= 0) ||
              h5_fail_read(field->file, field->path, failure);
    field->fetched = ok ? count * field->width : 0;
    h5_close(wanted);
    h5_close(stored);
    return ok;
}

const char *text_field_at(const TextField *field, size_t index, size_t *length) {
    index = index * field->width + field->within;
    const char *text =
        field->is_variable ? ((char **)field->buffer)[index] : field->buffer + index * field->bytes;
    text = text ? text : "";
    *length = field->is_variable ? strlen(text) : strnlen(text, field->bytes);
    while (field->is_padded && *length && text[*length - 1] == ' ')
        --*length;
    return text;
}
