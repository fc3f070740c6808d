#include "input/hdf5/pandas.h"

#include "base/array.h"
#include "input/columns.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_NAMES = 1 << 16, MOST_LEVELS = 8 };

static bool append_level(Names *names, size_t index, const char *level, Failure *failure) {
    if (index == names->count)
        return names_add(names, failure, "%s", level);
    if (!names_add(names, failure, "%s.%s", names->items[index], level))
        return false;
    free(names->items[index]);
    names->items[index] = names->items[--names->count];
    return true;
}

/* Reads a list of strings, numbers or tuples of them in protocol 0. Each value may be followed by
 * "p" and a number, by which "g" recalls it. */
static bool unpickle_list(const char *pickle, Names *names, Failure *failure) {
    Names memo = {0};
    size_t item = 0;
    bool ok = true;
    char value[256] = "";
    for (size_t length; ok && *pickle; pickle += length + (pickle[length] != 0)) {
        for (; *pickle && strchr("(lta", *pickle); pickle++)
            item += *pickle == 'a';
        length = strcspn(pickle, "\n");
        int trimmed = *pickle == 'S' ? 2 : *pickle == 'L';
        size_t reread = *pickle == 'g' ? strtoul(pickle + 1, NULL, 10) : SIZE_MAX;
        if (*pickle == 'p') {
            ok = names_add(&memo, failure, "%s", value);
        } else if (reread < memo.count) {
            ok = append_level(names, min_size(item, names->count), memo.items[reread], failure);
        } else if (length > (size_t)trimmed && strchr("VSILF", *pickle)) {
            format_text(value, sizeof value, "%.*s", (int)length - 1 - trimmed,
                        pickle + 1 + (*pickle == 'S'));
            ok = append_level(names, min_size(item, names->count), value, failure);
        } else if (*pickle && *pickle != '.') {
            names_free(names); /* an object of some class */
            break;
        }
    }
    names_free(&memo);
    return ok;
}

static bool read_list(hid_t file, const char *path, const char *attribute, Names *names,
                      Failure *failure) {
    Names pickles = {0};
    bool ok = h5_strings(file, path, attribute, &pickles, failure) &&
              (!pickles.count || unpickle_list(pickles.items[0], names, failure));
    names_free(&pickles);
    return ok;
}

static const char *member_attribute(hid_t file, const char *table, const char *member,
                                    const char *suffix, char *text, size_t size) {
    char attribute[300];
    format_text(attribute, sizeof attribute, "%s_%s", member, suffix);
    return h5_string(file, table, attribute, text, size);
}

bool pandas_member_names(hid_t file, const char *table, const char *member, Names *names,
                         Failure *failure) {
    char attribute[300];
    format_text(attribute, sizeof attribute, "%s_kind", member);
    return strncmp(member, "values_block_", 13) != 0 ||
           read_list(file, table, attribute, names, failure);
}

/* An index of strings or of numbers, as text. */
static bool read_index(hid_t file, const char *path, Names *names, Failure *failure) {
    double *numbers = NULL;
    bool ok = h5_strings(file, path, NULL, names, failure) &&
              (RESERVE(numbers, MOST_NAMES) || FAIL_MEMORY(failure));
    size_t count = ok && !names->count ? h5_numbers(file, path, NULL, numbers, MOST_NAMES) : 0;
    for (size_t i = 0; ok && i < count; i++)
        ok = names_add(names, failure, "%.15g", numbers[i]);
    array_free(numbers);
    return ok;
}

bool pandas_block_names(hid_t file, const char *group, size_t block, Names *names,
                        Failure *failure) {
    char path[H5_PATH];
    format_text(path, sizeof path, "%s/block%zu_items", group, block);
    bool ok = read_index(file, path, names, failure);
    for (size_t level = 0; ok && level < MOST_LEVELS; level++) {
        Names values = {0};
        Names codes = {0};
        format_text(path, sizeof path, "%s/block%zu_items_level%zu", group, block, level);
        ok = read_index(file, path, &values, failure);
        format_text(path, sizeof path, "%s/block%zu_items_label%zu", group, block, level);
        ok = ok && read_index(file, path, &codes, failure);
        for (size_t i = 0; ok && i < codes.count; i++) {
            size_t code = strtoul(codes.items[i], NULL, 10);
            ok = append_level(names, min_size(i, names->count),
                              code < values.count ? values.items[code] : "", failure);
        }
        names_free(&values);
        names_free(&codes);
    }
    return ok;
}

bool pandas_has_column_levels(hid_t file, const char *group) {
    char table[H5_PATH];
    char pickle[16];
    member_attribute(file, h5_join(table, group, "table"), "values_block_0", "kind", pickle,
                     sizeof pickle);
    return h5_has_attribute(file, group, "axis0_nlevels") || strncmp(pickle, "(lp0\n(", 6) == 0;
}

void pandas_warn_of_index(hid_t file, const char *file_name, const char *group) {
    for (size_t level = 0; level <= MOST_LEVELS; level++) {
        char path[H5_PATH];
        char name[80];
        format_text(path, sizeof path, level < MOST_LEVELS ? "%s/axis1_level%zu" : "%s/axis1",
                    group, level);
        if (is_axis_name(h5_string(file, path, "name", name, sizeof name)))
            warn("%s: \"%s\" is in the index of /%s, which is not read; save it after "
                 ".reset_index()",
                 file_name, name, group);
    }
}

const char *pandas_member_problem(hid_t file, const char *table, const char *member) {
    char meta[16];
    return strcmp(member_attribute(file, table, member, "meta", meta, sizeof meta), "category") == 0
               ? "is categorical, so the file holds codes in place of its values; save it again "
                 "after .astype(float), or for text .astype(str)"
               : NULL;
}

/* As far as their names fit in 10 bytes. */
#define TIME_TYPES "datetime6 timedelta"

bool pandas_is_time(hid_t file, const char *table, const char *member) {
    char type[10];
    return *member &&
           is_one_of(member_attribute(file, table, member, "dtype", type, sizeof type), TIME_TYPES);
}

bool pandas_is_auxiliary(hid_t file, const char *group, const char *table, const char *member) {
    char type[10];
    Names levels = {0};
    Failure ignored = {0};
    (void)read_list(file, group, "levels", &levels, &ignored);
    bool is_level = names_find(&levels, member) != SIZE_MAX;
    names_free(&levels);
    return is_level || is_one_of(member_attribute(file, table, member, "dtype", type, sizeof type),
                                 "bool " TIME_TYPES);
}
