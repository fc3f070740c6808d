#include "input/spool.h"

#include "base/array.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK = 1 << 20 };

/* The paths of the copies, and of what each was copied from. */
static Names copies, originals;

const char *spooled_input(const char *path) {
    size_t index = names_find(&copies, path);
    return index < originals.count ? originals.items[index] : NULL;
}

const char *input_name(const char *path) {
    const char *original = spooled_input(path);
    path = original ? original : path;
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool is_rereadable(const char *path) {
    struct stat status;
    return strcmp(path, "-") != 0 &&
           (stat(path, &status) != 0 || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode));
}

const char *descriptor_path(int descriptor, char path[DESCRIPTOR_PATH]) {
    format_text(path, DESCRIPTOR_PATH, "/proc/self/fd/%d", descriptor);
    return path;
}

static const char *spool_folder(void) {
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

static bool fail_spool(const char *name, Failure *failure) {
    return FAIL_SYSTEM(failure,
                       "cannot keep a copy of %s in %s: %s; name a file, or set TMPDIR to a folder "
                       "with room",
                       name, spool_folder(), strerror(errno));
}

int spool_create(const char *name, Failure *failure) {
    char path[PATH_MAX];
    format_text(path, sizeof path, "%s/nearpair-XXXXXX", spool_folder());
    int spool = mkostemp(path, O_CLOEXEC);
    if (spool >= 0 && unlink(path) == 0)
        return spool;
    (void)fail_spool(name, failure);
    if (spool >= 0)
        (void)close(spool);
    return -1;
}

bool spool_write(int spool, const char *name, const char *data, size_t count, Failure *failure) {
    for (size_t done = 0; done < count;) {
        ssize_t written = write(spool, data + done, count - done);
        if (written < 0 && errno != EINTR)
            return fail_spool(name, failure);
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

static bool copy_all(int from, int spool, const char *name, Failure *failure) {
    char *block = NULL;
    bool ok = RESERVE(block, BLOCK) || FAIL_MEMORY(failure);
    for (ssize_t got; ok && (got = read(from, block, BLOCK));)
        ok = got > 0 ? spool_write(spool, name, block, (size_t)got, failure)
                     : errno == EINTR ||
                           FAIL_SYSTEM(failure, "cannot read %s: %s", name, strerror(errno));
    array_free(block);
    return ok;
}

static bool spool_one(char **input, Failure *failure) {
    const char *name = input_name(*input);
    int from = strcmp(*input, "-") == 0 ? dup(STDIN_FILENO) : open(*input, O_RDONLY | O_CLOEXEC);
    if (from < 0)
        return FAIL_INPUT(failure, "cannot open %s: %s", name, strerror(errno));
    char path[DESCRIPTOR_PATH];
    int spool = spool_create(name, failure);
    bool ok = spool >= 0 && copy_all(from, spool, name, failure) &&
              names_add(&copies, failure, "%s", descriptor_path(spool, path)) &&
              names_add(&originals, failure, "%s", *input);
    (void)close(from);
    char *copy = ok ? strdup(path) : NULL;
    if (!copy) {
        if (spool >= 0)
            (void)close(spool);
        return FAIL_MEMORY(failure); /* unless it has failed already */
    }
    free(*input);
    *input = copy;
    return true;
}

bool spool_inputs(Names *inputs, Failure *failure) {
    for (size_t i = 0; i < inputs->count; i++)
        if (!is_rereadable(inputs->items[i]) && !spool_one(&inputs->items[i], failure))
            return false;
    return true;
}
