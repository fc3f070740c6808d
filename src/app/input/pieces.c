#include "input/pieces.h"

#include "base/random.h"
#include "input/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PIECES = 1 << 20 };

bool find_piece_number(const char *path, size_t *begin, size_t *end) {
    *end = strlen(path) - (has_suffix(path, ".hdf5")                            ? 5
                           : has_suffix(path, ".h5") || has_suffix(path, ".gz") ? 3
                                                                                : 0);
    for (*begin = *end; *begin && strchr("0123456789", path[*begin - 1]);)
        --*begin;
    return *begin < *end && *begin && path[*begin - 1] == '.';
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
