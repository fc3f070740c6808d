#include "input/hdf5/snapshot.h"

#include "input/pieces.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_TYPES = 64 };

bool list_pieces(const char *path, Names *pieces, uint64_t *identity, Failure *failure) {
    char first[PATH_MAX];
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        if (!find_first_piece(path, h5_has_signature, first, failure))
            return false;
        path = first;
    }
    hid_t file = h5_open_file(path, failure);
    if (file < 0)
        return false;
    double count =
        h5_number(file, "Header", "NumFilesPerSnapshot",
                  h5_number(file, "Header", "NumFiles", h5_number(file, "Num_of_files", NULL, 0)));
    bool is_meta_file = h5_number(file, "Header", "Virtual", 0) == 1 && has_suffix(path, ".hdf5");
    h5_close(file);
    if (!(count > 1 ? add_pieces(path, count, pieces, failure)
                    : names_add(pieces, failure, "%s", path)))
        return false;
    *identity = count >= 1 ? file_identity(pieces->items[0]) : 0;
    if (is_meta_file) { /* SWIFT's, which shows the same particles as the pieces beside it */
        char piece[PATH_MAX];
        format_text(piece, sizeof piece, "%.*s.0.hdf5", (int)strlen(path) - 5, path);
        *identity = file_identity(piece) ? file_identity(piece) : *identity;
    }
    return true;
}

static uint64_t as_count(double value) {
    return value >= 0 && value < 0x1p63 ? (uint64_t)value : UNKNOWN_COUNT;
}

static uint64_t particle_count(hid_t file, size_t type, bool in_all_files) {
    double low[MOST_TYPES];
    double high[MOST_TYPES] = {0};
    if (type >= h5_numbers(file, "Header", in_all_files ? "NumPart_Total" : "NumPart_ThisFile", low,
                           MOST_TYPES))
        return UNKNOWN_COUNT;
    if (in_all_files && low[type] < 0x1p32)
        (void)h5_numbers(file, "Header", "NumPart_Total_HighWord", high, MOST_TYPES);
    /* Some writers store the unsigned low word in a signed type. */
    return as_count(low[type] + (low[type] < 0 ? 0x1p32 : 0) + high[type] * 0x1p32);
}

static bool is_under(const char *path, const char *group) {
    size_t length = strlen(group);
    return strncmp(path, group, length) == 0 && (!path[length] || path[length] == '/');
}

uint64_t header_rows(hid_t file, const char *path, bool in_all_files) {
    if (strncmp(path, "PartType", 8) == 0 && path[8] >= '0' && path[8] <= '9')
        return particle_count(file, strtoul(path + 8, NULL, 10), in_all_files);
    if (!*path && in_all_files)
        return as_count(h5_number(file, "Total_num_of_groups", NULL, -1));
    static const char *const names[][2] = {
        {"Group", "Ngroups"}, {"Subhalo", "Nsubhalos"}, {"Subhalo", "Nsubgroups"}};
    for (size_t i = 0; i < LENGTH(names); i++) {
        char attribute[40];
        format_text(attribute, sizeof attribute, "%s_%s", names[i][1],
                    in_all_files ? "Total" : "ThisFile");
        if (is_under(path, names[i][0]) && h5_has_attribute(file, "Header", attribute))
            return as_count(h5_number(file, "Header", attribute, -1));
    }
    return UNKNOWN_COUNT;
}

bool list_snapshot_sets(hid_t file, Names *sets, Failure *failure) {
    for (size_t i = 0; i < MOST_TYPES + 2; i++) {
        char name[40];
        format_text(name, sizeof name,
                    i < MOST_TYPES    ? "PartType%zu"
                    : i == MOST_TYPES ? "Group"
                                      : "Subhalo",
                    i);
        uint64_t rows = header_rows(file, name, true);
        if (rows && rows != UNKNOWN_COUNT && !names_add(sets, failure, "%s", name))
            return false;
    }
    return true;
}
