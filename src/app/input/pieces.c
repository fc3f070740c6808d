#include "input/pieces.h"

#include "base/random.h"
#include "input/spool.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PIECES = 1 << 20 };

/* Where the number in BASE.12, BASE.12.hdf5 or BASE.12.gz starts and ends. */
static bool find_piece_number(const char *path, size_t *begin, size_t *end) {
    *end = strlen(path) - (has_suffix(path, ".hdf5")                            ? 5
                           : has_suffix(path, ".h5") || has_suffix(path, ".gz") ? 3
                                                                                : 0);
    for (*begin = *end; *begin && strchr("0123456789", path[*begin - 1]);)
        --*begin;
    return *begin < *end && *begin && path[*begin - 1] == '.';
}

static bool add_first_pieces(const char *folder, DIR *directory, bool (*is_piece)(const char *),
                             Names *firsts, Failure *failure) {
    for (const struct dirent *entry; (entry = readdir(directory));) {
        size_t begin;
        size_t end;
        char path[PATH_MAX];
        format_text(path, sizeof path, "%s%s%s", folder, has_suffix(folder, "/") ? "" : "/",
                    entry->d_name);
        if (find_piece_number(path, &begin, &end) && end == begin + 1 && path[begin] == '0' &&
            is_piece(path) && !names_add(firsts, failure, "%s", path))
            return false;
    }
    return true;
}

bool find_first_piece(const char *folder, bool (*is_piece)(const char *), char *first,
                      Failure *failure) {
    DIR *directory = opendir(folder);
    if (!directory)
        return FAIL_INPUT(failure, "cannot open %s: %s", folder, strerror(errno));
    Names firsts = {0};
    bool ok = add_first_pieces(folder, directory, is_piece, &firsts, failure);
    (void)closedir(directory);
    names_sort(&firsts);
    char text[1500];
    if (ok && firsts.count == 1)
        format_text(first, PATH_MAX, "%s", firsts.items[0]);
    else if (ok && firsts.count)
        ok = FAIL_INPUT(failure, "%s holds several snapshots; name one of %s", folder,
                        names_join(&firsts, ", ", text, sizeof text));
    else if (ok)
        ok = FAIL_INPUT(
            failure,
            "%s is a folder with no first piece of a snapshot (NAME.0 or NAME.0.hdf5); name a file",
            folder);
    names_free(&firsts);
    return ok;
}

uint64_t file_identity(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? mix_bits(mix_bits(status.st_dev) + status.st_ino) | 1 : 0;
}

bool add_pieces(const char *path, double count, Names *pieces, Failure *failure) {
    size_t begin;
    size_t end;
    if (count > MOST_PIECES || !find_piece_number(path, &begin, &end))
        return FAIL_INPUT(
            failure,
            "%s is one of %.0f pieces, but is not named like NAME.0 or NAME.0.hdf5, so the others "
            "cannot be found; give the pieces their own names back",
            input_name(path), count);
    if (strtod(path + begin, NULL) >= count)
        return FAIL_INPUT(failure, "%s has a number past the %.0f pieces that its header gives",
                          path, count);
    for (size_t piece = 0; (double)piece < count; piece++) {
        if (!names_add(pieces, failure, "%.*s%zu%s", (int)begin, path, piece, path + end))
            return false;
        if (access(pieces->items[piece], R_OK) != 0)
            return FAIL_INPUT(failure,
                              "%s is one of %.0f pieces, and %s cannot be opened: %s; restore it",
                              path, count, pieces->items[piece], strerror(errno));
    }
    return true;
}
