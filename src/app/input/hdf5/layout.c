#include "input/hdf5/layout.h"

#include "base/array.h"
#include "input/hdf5/pandas.h"
#include "input/text/preamble.h"

#include <math.h>
#include <string.h>

typedef struct Place {
    hid_t file;
    const char *file_name;
    bool transpose;
    Layout *layout;
    Failure *failure;
} Place;

/* Where a group keeps its positions as one dataset, and whose convention that is. */
static const struct {
    const char *child, *format;
} POSITIONS[] = {{"Coordinates", "a Gadget-style snapshot"},
                 {"IntCoordinates", "a Gadget-style snapshot"},
                 {"GroupPos", "a Subfind catalogue"},
                 {"SubhaloPos", "a Subfind catalogue"},
                 {"position/value", "H5MD"},
                 {"position", "H5MD"}};

static bool add_field(const Place *place, const Field *field) {
    Layout *layout = place->layout;
    if (!RESERVE(layout->fields, layout->count + 1))
        return FAIL_MEMORY(place->failure);
    layout->fields[layout->count++] = *field;
    return true;
}

/* Names the columns of the last field: `name`, or name0, name1, ... if it has several. */
static bool name_columns(const Place *place, const Names *given, const char *name) {
    Layout *layout = place->layout;
    size_t width = field_width(&layout->fields[layout->count - 1]);
    if (width > 1 << 20)
        return FAIL_INPUT(place->failure, "%s: %s has too many columns for a table",
                          place->file_name, name);
    bool ok = true;
    for (size_t i = 0; ok && i < width; i++)
        ok = given->count == width
                 ? names_add(&layout->names, place->failure, "%s", given->items[i])
                 : names_add(&layout->names, place->failure, width > 1 ? "%s%zu" : "%s", name, i);
    return ok;
}

static void swap_axes(int *one, int *other) {
    int held = *one;
    *one = *other;
    *other = held;
}

int time_axis(hid_t file, const Field *field) {
    hid_t attribute =
        H5Aopen_by_name(file, field->path, "DIMENSION_LIST", H5P_DEFAULT, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    hid_t type = H5Tvlen_create(H5T_STD_REF_OBJ);
    hvl_t scales[3] = {{0}};
    int found = NO_AXIS;
    if (H5Sget_simple_extent_npoints(space) == field->rank && H5Aread(attribute, type, scales) >= 0)
        for (int axis = 0; axis < field->rank; axis++) {
            hid_t scale = scales[axis].len
                              ? H5Rdereference2(attribute, H5P_DEFAULT, H5R_OBJECT, scales[axis].p)
                              : H5I_INVALID_HID;
            char name[H5_PATH] = "";
            (void)H5Iget_name(scale, name, sizeof name);
            const char *slash = strrchr(name, '/');
            if (slash &&
                (is_one_of(slash + 1, "t time times obs frame frames step steps timestep nt") ||
                 has_suffix(name, "_time")))
                found = axis;
            h5_close(scale);
            (void)H5free_memory(scales[axis].p);
        }
    h5_close(type);
    h5_close(space);
    h5_close(attribute);
    return found;
}

bool describe_column(hid_t file, const char *path, bool transpose, Field *field) {
    if (!field_describe(file, path, NULL, field) || field->array_length || field->rank == 3)
        return false;
    if (field->rank == 1)
        return true;
    field->frame_axis = time_axis(file, field);
    if (field->frame_axis == NO_AXIS) /* n x 1 and 1 x n are plain vectors */
        field->frame_axis = field->dims[1] == 1 || (field->dims[0] != 1 && transpose);
    field->row_axis = !field->frame_axis;
    field->column_axis = NO_AXIS;
    return true;
}

static bool read_compound(const Place *place, const char *path, const Names *members) {
    Layout *layout = place->layout;
    bool ok = true;
    for (size_t i = 0; ok && i < members->count; i++) {
        Field field;
        if (!field_describe(place->file, path, members->items[i], &field))
            continue;
        const char *member = members->items[i];
        size_t first = layout->names.count;
        Names given = {0};
        field.problem = pandas_member_problem(place->file, path, member);
        ok = pandas_member_names(place->file, path, member, &given, place->failure) &&
             add_field(place, &field) && name_columns(place, &given, member) &&
             (RESERVE(layout->unfit, layout->names.count) || FAIL_MEMORY(place->failure));
        bool unfit = field.problem || strstr(member, ".mask") ||
                     pandas_is_auxiliary(place->file, layout->group, path, member);
        for (size_t column = first; ok && column < layout->names.count; column++)
            layout->unfit[column] = unfit;
        layout->unrelated |= field.problem ||
                             pandas_has_column_levels(place->file, layout->group) ||
                             (!unfit && !field.is_float && !is_one_of(member, "index id"));
        names_free(&given);
    }
    return ok;
}

/* An object is stored as a few integers that point elsewhere, and would pass for points. */
static bool refuse_matlab_object(const Place *place, const char *path) {
    char kind[80];
    h5_string(place->file, path, "MATLAB_class", kind, sizeof kind);
    bool sparse = h5_has_attribute(place->file, path, "MATLAB_sparse");
    return (!sparse && (!*kind || is_one_of(kind, "struct logical double single int8 int16 int32 "
                                                  "int64 uint8 uint16 uint32 uint64"))) ||
           FAIL_INPUT(place->failure,
                      "%s: /%s is a MATLAB %s, whose values cannot be read; save a plain matrix, "
                      "as table2array or full makes it",
                      place->file_name, path, sparse ? "sparse matrix" : kind);
}

static bool read_dataset(const Place *place, const char *path) {
    Layout *layout = place->layout;
    Names members = {0};
    bool ok = list_members(place->file, path, &members, place->failure);
    bool compound = members.count;
    ok = ok && (!compound || read_compound(place, path, &members));
    names_free(&members);
    if (!ok || compound)
        return ok;
    Field field;
    if (!field_describe(place->file, path, NULL, &field) ||
        h5_has_attribute(place->file, path, "MATLAB_empty"))
        return FAIL_INPUT(place->failure,
                          "%s: /%s is not an array of numbers shaped n, n x k or frames x n x k; "
                          "`nearpair info` lists the point sets",
                          place->file_name, path);
    bool matlab = h5_has_attribute(place->file, path, "MATLAB_class");
    layout->format = matlab ? "MATLAB 7.3" : layout->format;
    if (field.rank == 3 && time_axis(place->file, &field) == 1)
        swap_axes(&field.frame_axis, &field.row_axis);
    if (field.column_axis != NO_AXIS && matlab != place->transpose)
        swap_axes(&field.row_axis, &field.column_axis);
    if (has_suffix(path, "/IntCoordinates") && !field.is_float) {
        field.scale =
            ldexp(h5_number(place->file, "Header", "BoxSize", NAN), -8 * (int)field.value_bytes);
        if (isnan(field.scale))
            return FAIL_INPUT(place->failure, "%s: /%s cannot be scaled without /Header's BoxSize",
                              place->file_name, path);
    }
    Names given = {0};
    ok = add_field(place, &field) &&
         h5_strings(place->file, path, "columns", &given, place->failure);
    layout->is_listed =
        given.count && given.count == field_width(&field) &&
        is_one_of(h5_string(place->file, "", "format", (char[40]){0}, 40), "nearpair-points");
    ok = ok && (!layout->is_listed || name_columns(place, &given, ""));
    names_free(&given);
    return ok;
}

/* An openPMD component is a dataset, or a group that stands for a constant. */
static bool describe_component(hid_t file, const char *path, Field *field) {
    bool found = field_describe(file, path, NULL, field) && field->rank == 1;
    if (!found) {
        double rows = h5_number(file, path, "shape", -1);
        field->is_constant = true;
        field->constant = h5_number(file, path, "value", 0);
        field->row_axis = 0;
        found = h5_has_attribute(file, path, "value") && rows >= 0 && rows < 0x1p62;
        field->dims[0] = found ? (hsize_t)rows : 0;
    }
    field->scale = h5_number(file, path, "unitSI", 1);
    return found;
}

static bool read_openpmd(const Place *place, const char *group) {
    Layout *layout = place->layout;
    char records[2][H5_PATH];
    char path[H5_PATH];
    layout->format = "openPMD";
    if (!h5_children(place->file, h5_join(records[0], group, "position"), &layout->names,
                     place->failure))
        return false;
    if (!RESERVE(layout->offsets, layout->names.count))
        return FAIL_MEMORY(place->failure);
    h5_join(records[1], group, "positionOffset");
    for (size_t i = 0; i < layout->names.count; i++) {
        Field field;
        if (!describe_component(place->file, h5_join(path, records[0], layout->names.items[i]),
                                &field))
            return FAIL_INPUT(place->failure, "%s: /%s is not an openPMD component",
                              place->file_name, path);
        if (!add_field(place, &field))
            return false;
        h5_join(path, records[1], layout->names.items[i]);
        if (!describe_component(place->file, path, &layout->offsets[i]) &&
            h5_kind(place->file, path) != H5I_BADID)
            return FAIL_INPUT(place->failure, "%s: /%s is not an openPMD component",
                              place->file_name, path);
    }
    return true;
}

/* pandas' fixed format keeps a block of columns for each type. They are offered block by block. */
static bool read_pandas_blocks(const Place *place, const char *group) {
    bool ok = true;
    pandas_warn_of_index(place->file, place->file_name, group);
    double blocks = min_real(h5_number(place->file, group, "nblocks", 0), 4096);
    for (size_t block = 0; ok && (double)block < blocks; block++) {
        char path[H5_PATH];
        Field field;
        Names given = {0};
        format_text(path, sizeof path, "%s/block%zu_values", group, block);
        if (!field_describe(place->file, path, NULL, &field) || field.rank != 2 ||
            h5_has_attribute(place->file, path, "value_type")) /* times, or an empty block */
            continue;
        ok = pandas_block_names(place->file, group, block, &given, place->failure) &&
             add_field(place, &field) && name_columns(place, &given, "column");
        place->layout->unrelated |= !field.is_float || pandas_has_column_levels(place->file, group);
        names_free(&given);
    }
    return ok;
}

static bool read_loose_columns(const Place *place, const char *group) {
    Names children = {0};
    bool ok = h5_children(place->file, group, &children, place->failure);
    place->layout->unrelated = true;
    for (size_t i = 0; ok && i < children.count; i++) {
        char path[H5_PATH];
        char kind[80];
        Field field;
        h5_join(path, group, children.items[i]);
        if (describe_column(place->file, path, place->transpose, &field) &&
            strncmp(h5_string(place->file, path, "NAME", kind, sizeof kind), "This is a netCDF dim",
                    20) != 0)
            ok = add_field(place, &field) && name_columns(place, &(Names){0}, children.items[i]);
    }
    names_free(&children);
    return ok;
}

static bool has_openpmd_position(hid_t file, const char *group) {
    char path[H5_PATH];
    return h5_kind(file, h5_join(path, group, "position/x")) != H5I_BADID ||
           h5_kind(file, h5_join(path, group, "position/z")) != H5I_BADID;
}

/* The index in POSITIONS of the one that the group has, with its path, or the length. */
static size_t find_positions(hid_t file, const char *group, char *path) {
    size_t i = 0;
    Field field;
    while (i < LENGTH(POSITIONS) &&
           !(field_describe(file, h5_join(path, group, POSITIONS[i].child), NULL, &field) &&
             field.rank > 1))
        i++;
    return i;
}

bool is_particle_group(hid_t file, const char *path) {
    char child[H5_PATH];
    return h5_has_attribute(file, path, "pandas_type") || has_openpmd_position(file, path) ||
           find_positions(file, path, child) < LENGTH(POSITIONS);
}

static bool read_group(const Place *place, const char *group) {
    Layout *layout = place->layout;
    char path[H5_PATH];
    if (h5_has_attribute(place->file, group, "pandas_type")) {
        layout->format = "pandas";
        return h5_kind(place->file, h5_join(path, group, "table")) == H5I_DATASET
                   ? read_dataset(place, path)
                   : read_pandas_blocks(place, group);
    }
    if (has_openpmd_position(place->file, group))
        return read_openpmd(place, group);
    size_t found = find_positions(place->file, group, path);
    if (found < LENGTH(POSITIONS)) {
        layout->format = POSITIONS[found].format;
        return read_dataset(place, path);
    }
    if (h5_kind(place->file, h5_join(path, group, "value")) == H5I_DATASET) /* an H5MD series */
        return read_dataset(place, path);
    return read_loose_columns(place, group);
}

static void cut_last_name(char *path) {
    char *slash = strrchr(path, '/');
    *(slash ? slash : path) = 0;
}

bool layout_read(hid_t file, const char *file_name, const char *path, bool transpose,
                 Layout *layout, Failure *failure) {
    *layout = (Layout){.format = h5_has_attribute(file, "", "_NCProperties") ? "NetCDF4" : "HDF5"};
    Place place = {.file = file,
                   .file_name = file_name,
                   .transpose = transpose,
                   .layout = layout,
                   .failure = failure};
    if (!refuse_matlab_object(&place, path))
        return false;
    bool is_group = h5_kind(file, path) == H5I_GROUP;
    format_text(layout->group, sizeof layout->group, "%s", path);
    if (!is_group)
        cut_last_name(layout->group);
    if (has_suffix(layout->group, "/position")) {
        cut_last_name(layout->group);
        /* Without its offset and units an openPMD position is not the position. */
        if (is_group && has_openpmd_position(file, layout->group))
            return read_openpmd(&place, layout->group);
    }
    return is_group ? read_group(&place, path) : read_dataset(&place, path);
}

void layout_free(Layout *layout) {
    for (size_t i = 0; i < layout->count; i++) {
        field_close(&layout->fields[i]);
        if (layout->offsets)
            field_close(&layout->offsets[i]);
    }
    array_free(layout->fields);
    array_free(layout->offsets);
    array_free(layout->unfit);
    names_free(&layout->names);
    *layout = (Layout){0};
}

size_t layout_width(const Layout *layout) {
    size_t width = 0;
    for (size_t i = 0; i < layout->count; i++)
        width += field_width(&layout->fields[i]);
    return width;
}

size_t layout_field_of(const Layout *layout, size_t column, size_t *within) {
    size_t index = 0;
    for (; column >= field_width(&layout->fields[index]); index++)
        column -= field_width(&layout->fields[index]);
    *within = column;
    return index;
}

/* astropy describes the members of a table in a dataset of YAML lines beside it. */
static void find_astropy_unit(hid_t file, const Field *field, char *unit, size_t size) {
    char path[H5_PATH];
    Names lines = {0};
    Failure ignored = {0};
    format_text(path, sizeof path, "%s.__table_column_meta__", field->path);
    if (h5_kind(file, path) == H5I_DATASET)
        (void)h5_strings(file, path, NULL, &lines, &ignored);
    YamlSearch search = {.name = field->member};
    for (size_t i = 0; i < lines.count; i++)
        yaml_search_line(&search, (Span){lines.items[i], strchr(lines.items[i], 0)});
    if (search.unit.begin)
        format_text(unit, size, "%.*s", span_length(search.unit), search.unit.begin);
    names_free(&lines);
}

void layout_unit(hid_t file, const Layout *layout, size_t column, char *unit, size_t size) {
    static const char *const keys[] = {"units", "unit", "Units", "Unit", "UNITS", "UNIT"};
    size_t within;
    const Field *field = &layout->fields[layout_field_of(layout, column, &within)];
    *unit = 0;
    for (size_t i = 0; !*unit && i < 2 * LENGTH(keys); i++) {
        bool is_members = i < LENGTH(keys);
        char key[sizeof field->member + 8];
        format_text(key, sizeof key, "%s%s%s", is_members ? field->member : "",
                    is_members ? "_" : "", keys[i % LENGTH(keys)]);
        Names units = {0};
        Failure ignored = {0};
        if ((*field->member || !is_members) && h5_has_attribute(file, field->path, key))
            (void)h5_strings(file, field->path, key, &units, &ignored);
        size_t place = units.count == 1 ? 0 : *field->member && !is_members ? column : within;
        if (place < units.count)
            format_text(unit, size, "%s", units.items[place]);
        names_free(&units);
    }
    if (!*unit && *field->member)
        find_astropy_unit(file, field, unit, size);
}
