#include "input/hdf5/catalog.h"

#include "base/array.h"
#include "input/columns.h"
#include "input/hdf5/layout.h"
#include "input/hdf5/snapshot.h"

#include <string.h>

enum { DEEPEST_GROUP = 12 };

static void trim_slashes(char *path) {
    size_t lead = strspn(path, "/");
    memmove(path, path + lead, strlen(path + lead) + 1);
    for (size_t length = strlen(path); length && strchr("/.", path[length - 1]);)
        path[--length] = 0;
}

static bool is_numbered(const char *name, const char *prefix) {
    size_t length = strlen(prefix);
    return strncmp(name, prefix, length) == 0 && name[length] &&
           strspn(name + length, "0123456789") == strlen(name + length);
}

static bool list_numbered(hid_t file, const char *parent, const char *prefix, const char *inner,
                          Names *groups, Failure *failure) {
    Names children = {0};
    bool ok = h5_kind(file, parent) != H5I_GROUP || h5_children(file, parent, &children, failure);
    for (size_t i = 0; ok && i < children.count; i++) {
        char step[H5_PATH];
        char path[H5_PATH];
        h5_join(path, h5_join(step, parent, children.items[i]), inner);
        if (is_numbered(children.items[i], prefix) && h5_kind(file, path) == H5I_GROUP)
            ok = names_add(groups, failure, "%s", path);
    }
    names_free(&children);
    return ok;
}

bool list_frame_groups(hid_t file, Names *groups, Failure *failure) {
    char base[H5_PATH];
    char inner[H5_PATH];
    char *iteration = strstr(h5_string(file, "", "basePath", base, sizeof base), "%T");
    if (iteration) {
        *iteration = 0;
        trim_slashes(base);
        h5_string(file, "", "particlesPath", inner, sizeof inner);
        trim_slashes(inner);
        return list_numbered(file, base, "", inner, groups, failure);
    }
    Names children = {0};
    bool ok = h5_children(file, "", &children, failure);
    for (size_t i = 0; ok && !groups->count && i < children.count; i++) {
        const char *hash = strrchr(children.items[i], '#'); /* Step#0, or another prefix */
        format_text(base, sizeof base, "%.*s", hash ? (int)(hash + 1 - children.items[i]) : 0,
                    children.items[i]);
        if (hash && is_numbered(children.items[i], base))
            ok = list_numbered(file, "", base, "", groups, failure);
    }
    names_free(&children);
    return ok;
}

typedef struct Scan {
    hid_t file;
    const char *base;
    Names sets;
    Names weak; /* groups of 1-D datasets with no x and y, which count only if nothing else does */
    Names seen; /* objects, so that one reached by several links counts once */
    Failure *failure;
} Scan;

static bool first_visit(Scan *scan, const char *path, bool *first) {
    char key[200] = "";
#if H5_VERSION_GE(1, 12, 0)
    H5O_info2_t info;
    char *token = NULL;
    if (H5Oget_info_by_name3(scan->file, *path ? path : "/", &info, H5O_INFO_BASIC, H5P_DEFAULT) >=
            0 &&
        H5Otoken_to_str(scan->file, &info.token, &token) >= 0)
        format_text(key, sizeof key, "%lu %s", info.fileno, token);
    (void)H5free_memory(token);
#else
    H5O_info_t info;
    if (H5Oget_info_by_name2(scan->file, *path ? path : "/", &info, H5O_INFO_BASIC, H5P_DEFAULT) >=
        0)
        format_text(key, sizeof key, "%lu %llu", info.fileno, (unsigned long long)info.addr);
#endif
    *first = *key && names_find(&scan->seen, key) == SIZE_MAX;
    return !*first || names_add(&scan->seen, scan->failure, "%s", key);
}

static bool add_set(Scan *scan, Names *sets, const char *path) {
    const char *name = path + strlen(scan->base);
    name += *name == '/';
    return names_find(sets, name) != SIZE_MAX || names_add(sets, scan->failure, "%s", name);
}

typedef struct Loose {
    size_t columns, axes;
    Names series; /* 2-D datasets that are one column over time, if there are several */
} Loose;

static bool scan_dataset(Scan *scan, const char *path, const char *name, Loose *loose) {
    Names members = {0};
    bool ok = list_members(scan->file, path, &members, scan->failure);
    bool is_set = members.count > 1;
    names_free(&members);
    Field field;
    char kind[40];
    h5_string(scan->file, path, "MATLAB_class", kind, sizeof kind);
    if (!is_set && field_describe(scan->file, path, NULL, &field) &&
        !is_one_of(kind, "char logical") && !h5_has_attribute(scan->file, path, "MATLAB_empty")) {
        bool flat = field.rank == 2 && !field.array_length;
        bool vector = (field.rank == 1 && !field.array_length) ||
                      (flat && *kind && min_size(field.dims[0], field.dims[1]) == 1);
        if (h5_has_attribute(scan->file, path, "MATLAB_object_decode") ||
            is_one_of(kind, "table timetable"))
            return ok && add_set(scan, &scan->weak, path); /* so that it is refused by name */
        loose->columns += vector;
        loose->axes += vector && is_axis_name(name);
        if (flat && !*kind && (is_axis_name(name) || time_axis(scan->file, &field) != NO_AXIS))
            return ok && names_add(&loose->series, scan->failure, "%s", path);
        /* ann-benchmarks keeps its answers beside its points. */
        is_set = !vector && !(is_one_of(name, "neighbors distances") &&
                              h5_kind(scan->file, "train") == H5I_DATASET);
    }
    return ok && (!is_set || add_set(scan, &scan->sets, path));
}

static bool is_hard_link(hid_t file, const char *path) {
    H5L_info_t info;
    return H5Lget_info(file, path, &info, H5P_DEFAULT) >= 0 && info.type == H5L_TYPE_HARD;
}

static bool scan_group(Scan *scan, const char *group, int depth) {
    if (is_particle_group(scan->file, group))
        return add_set(scan, &scan->sets, group);
    Names children = {0};
    Loose loose = {0};

    bool ok = h5_children(scan->file, group, &children, scan->failure);
    /* Hard links first, so that a set goes by its own name and not by an alias. */
    for (size_t turn = 0; ok && turn < 2 * children.count; turn++) {
        const char *name = children.items[turn % children.count];
        char path[H5_PATH];
        bool first = false;
        h5_join(path, group, name);
        if (is_hard_link(scan->file, path) == (turn < children.count) && *name != '#' &&
            strncmp(name, "_i_", 3) != 0)
            ok = first_visit(scan, path, &first);
        if (ok && first && h5_kind(scan->file, path) == H5I_DATASET)
            ok = scan_dataset(scan, path, name, &loose);
        else if (ok && first && depth < DEEPEST_GROUP && h5_kind(scan->file, path) == H5I_GROUP)
            ok = scan_group(scan, path, depth + 1);
    }
    names_free(&children);
    bool over_time = loose.series.count > 1;
    if (ok && loose.series.count == 1)
        ok = add_set(scan, &scan->sets, loose.series.items[0]);
    names_free(&loose.series);
    return ok && (!(loose.columns || over_time) ||
                  add_set(scan, loose.axes > 1 || over_time ? &scan->sets : &scan->weak, group));
}

static bool scan_from(Scan *scan, const char *base, const char *start) {
    bool first;
    scan->base = base;
    return first_visit(scan, start, &first) && scan_group(scan, start, 0);
}

bool list_sets(hid_t file, const Names *frame_groups, Names *sets, Failure *failure) {
    if (!list_snapshot_sets(file, sets, failure))
        return false;
    if (sets->count)
        return true;
    Scan scan = {.file = file, .failure = failure};
    bool is_h5md = h5_kind(file, "h5md") == H5I_GROUP && h5_kind(file, "particles") == H5I_GROUP;
    bool ok = frame_groups->count || scan_from(&scan, "", is_h5md ? "particles" : "");
    /* A species may be absent at the start or at the end. */
    for (size_t i = 0; ok && i < frame_groups->count; i += max_size(1, frame_groups->count - 1))
        ok = scan_from(&scan, frame_groups->items[i], frame_groups->items[i]);
    Names *found = scan.sets.count ? &scan.sets : &scan.weak;
    names_free(sets);
    *sets = *found;
    *found = (Names){0};
    names_free(&scan.sets);
    names_free(&scan.weak);
    names_free(&scan.seen);
    return ok;
}
