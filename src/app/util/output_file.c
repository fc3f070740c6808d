#include "util/output_file.h"

#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

static const char MARK_NAME[] = "user.nearpair.inputs";
static char mark[20];

void output_set_inputs(const Names *inputs) {
    uint64_t hash = 1;
    for (size_t i = 0; i < inputs->count; i++)
        for (size_t at = 0, length = strlen(inputs->items[i]); at <= length; at++)
            hash = mix_bits(hash + (unsigned char)inputs->items[i][at]);
    format_text(mark, sizeof mark, "%016" PRIx64, hash);
}

bool is_from_same_inputs(const char *path) {
    char stored[sizeof mark] = "";
    return getxattr(path, MARK_NAME, stored, sizeof stored - 1) > 0 && strcmp(stored, mark) == 0;
}

static bool is_among(const char *path, const Names *inputs) {
    struct stat output;
    struct stat input;
    if (stat(path, &output) != 0)
        return false;
    for (size_t i = 0; i < inputs->count; i++) {
        int result = strcmp(inputs->items[i], "-") == 0 ? fstat(STDIN_FILENO, &input)
                                                        : stat(inputs->items[i], &input);
        if (result == 0 && input.st_dev == output.st_dev && input.st_ino == output.st_ino)
            return true;
    }
    return false;
}

/* `folder` has PATH_MAX bytes. */
static const char *folder_of(const char *path, char *folder) {
    format_text(folder, PATH_MAX, "%s", path);
    return dirname(folder);
}

bool holds_data(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0;
}

/* Renaming asks nothing of the file that it replaces, and root may write anything. */
static bool is_read_only(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 &&
           (!(status.st_mode & (S_IWUSR | S_IWGRP | S_IWOTH)) || access(path, W_OK) != 0);
}

bool output_check(OutputFile *output, const char *name, OutputRules rules, Failure *failure) {
    *output = (OutputFile){.name = name};
    struct stat status;
    bool exists = stat(name, &status) == 0;
    if (!*name || strlen(name) >= PATH_MAX || (exists && S_ISDIR(status.st_mode)))
        return FAIL_INPUT(failure, "cannot write \"%s\": it is not the name of a file", name);
    output->direct = strcmp(name, "-") == 0 || (exists && !S_ISREG(status.st_mode));
    char folder[PATH_MAX];
    char resolved[PATH_MAX];
    const char *slash = strrchr(name, '/');
    if (output->direct)
        format_text(output->final, sizeof output->final, "%s", name);
    else if (!realpath(name, output->final)) /* through a link, the target is replaced */
        format_text(output->final, sizeof output->final, "%s/%s",
                    realpath(folder_of(name, folder), resolved) ? resolved
                                                                : folder_of(name, folder),
                    slash ? slash + 1 : name);
    format_text(output->partial, sizeof output->partial, "%s%s", output->final,
                output->direct ? "" : ".partial");
    if (output->direct)
        return true;
    if (is_among(output->final, rules.inputs) || is_among(output->partial, rules.inputs))
        return FAIL_INPUT(failure, "writing %s would overwrite an input; choose another name",
                          name);
    if (access(folder_of(output->final, folder), W_OK | X_OK) != 0)
        return FAIL_INPUT(failure, "cannot write %s: %s", name, strerror(errno));
    return rules.force || !is_read_only(output->final) ||
           FAIL_INPUT(failure, "%s is read-only; choose another name, or add --force to replace it",
                      name);
}

/* A link in place of the partial file would lead the writing into another file. */
static bool clear_partial(const OutputFile *output, Failure *failure) {
    struct stat status;
    if (lstat(output->partial, &status) != 0 || (S_ISREG(status.st_mode) && status.st_nlink == 1))
        return true;
    return ((S_ISLNK(status.st_mode) || S_ISREG(status.st_mode)) && unlink(output->partial) == 0) ||
           FAIL_INPUT(failure, "cannot write %s: %s is in the way; move it, or choose another name",
                      output->name, output->partial);
}

/* Gives the partial file the owner and the mode of the file that it will replace, with `extra`. */
static bool inherit_mode(const OutputFile *output, mode_t extra) {
    struct stat older;
    if (stat(output->final, &older) != 0)
        return true;
    mode_t mode = (older.st_mode & ACCESSPERMS) | extra;
    if (!(mode & S_IWUSR) && is_read_only(output->final)) /* --force lifts that protection */
        mode |= S_IWUSR;
    /* Another group must not get the rights that were meant for the old one. */
    if (fchown(output->claim, older.st_uid, older.st_gid) != 0 &&
        fchown(output->claim, (uid_t)-1, older.st_gid) != 0)
        mode &= ~(mode_t)S_IRWXG | (mode & S_IRWXO) << 3;
    return fchmod(output->claim, mode) == 0 || errno == EPERM || errno == EOPNOTSUPP;
}

bool output_begin(OutputFile *output, const char *name, OutputRules rules, Failure *failure) {
    if (!output_check(output, name, rules, failure))
        return false;
    if (output->direct)
        return true;
    if (!clear_partial(output, failure))
        return false;
    int claim = open(output->partial, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW,
                     access(output->final, F_OK) == 0 ? 0600 : 0666);
    if (claim < 0)
        return fail_write(name, strerror(errno), failure);
    /* Where the file system has no locks, writing goes ahead without. */
    if (fcntl(claim, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0 &&
        (errno == EAGAIN || errno == EACCES)) {
        (void)close(claim);
        return FAIL_INPUT(
            failure, "another process is writing %s; wait for it, or choose another name", name);
    }
    output->claim = claim;
    if (inherit_mode(output, S_IRUSR | S_IWUSR))
        return true;
    (void)fail_write(name, strerror(errno), failure);
    output_abandon(output);
    return false;
}

static const OutputFile *volatile doomed[4];

static const char *doomed_for_root[LENGTH(doomed)];

void output_doom_for_root(const char *name) {
    for (size_t i = 0; name && i < LENGTH(doomed_for_root); i++)
        if (!doomed_for_root[i]) {
            doomed_for_root[i] = name;
            return;
        }
}

static void remove_own_doomed(void) {
    for (size_t i = 0; i < LENGTH(doomed); i++) {
        const OutputFile *output = doomed[i];
        if (output)
            (void)unlink(output->partial);
    }
}

void output_remove_doomed(void) {
    remove_own_doomed();
    for (size_t i = 0; i < LENGTH(doomed_for_root) && doomed_for_root[i]; i++) {
        OutputFile output;
        if (output_check(&output, doomed_for_root[i], (OutputRules){&(Names){0}, true},
                         &(Failure){0}) &&
            !output.direct)
            (void)unlink(output.partial);
    }
}

static void end_by_signal(int signal) {
    remove_own_doomed();
    (void)raise(signal);
}

void output_doom_if_ended(const OutputFile *output) {
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP};
    size_t place = 0;
    while (place < LENGTH(doomed) && doomed[place])
        place++;
    if (place == LENGTH(doomed) || !output->claim)
        return;
    doomed[place] = output;
    struct sigaction action = {.sa_handler = end_by_signal, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < LENGTH(signals); i++) {
        struct sigaction before;
        if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
            (void)sigaction(signals[i], &action, NULL);
    }
}

static void drop_claim(OutputFile *output) {
    for (size_t i = 0; i < LENGTH(doomed); i++)
        if (doomed[i] == output)
            doomed[i] = NULL;
    (void)close(output->claim);
    output->claim = 0;
}

bool fail_write(const char *name, const char *reason, Failure *failure) {
    return FAIL_SYSTEM(failure, "cannot write %s: %s",
                       strcmp(name, "-") == 0 ? "standard output" : name, reason);
}

static bool sync_path(const char *path) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool ok = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
    int cause = errno;
    if (descriptor >= 0)
        (void)close(descriptor);
    errno = cause;
    return ok;
}

bool output_commit(OutputFile *output, Failure *failure) {
    if (output->direct)
        return true;
    (void)fsetxattr(output->claim, MARK_NAME, mark, strlen(mark), 0); /* not everywhere possible */
    if (!sync_path(output->partial) || !inherit_mode(output, 0) ||
        rename(output->partial, output->final) != 0) {
        (void)fail_write(output->name, strerror(errno), failure);
        output_abandon(output);
        return false;
    }
    drop_claim(output);
    char folder[PATH_MAX];
    (void)sync_path(folder_of(output->final, folder)); /* not every file system can */
    return true;
}

bool output_divert(OutputFile *output, const char *suffix, Failure *failure) {
    size_t length = strlen(output->final);
    if (length + strlen(suffix) >= sizeof output->final)
        return fail_write(output->name, strerror(ENAMETOOLONG), failure);
    format_text(output->final + length, sizeof output->final - length, "%s", suffix);
    return true;
}

void output_abandon(OutputFile *output) {
    if (!output->claim)
        return;
    (void)unlink(output->partial);
    drop_claim(output);
}

FILE *output_open_stream(OutputFile *output, const char *name, OutputRules rules,
                         Failure *failure) {
    if (!output_begin(output, name, rules, failure))
        return NULL;
    FILE *stream = strcmp(name, "-") == 0 ? stdout : fopen(output->partial, "we");
    if (!stream) {
        (void)fail_write(name, strerror(errno), failure);
        output_abandon(output);
    }
    output_doom_if_ended(output);
    return stream;
}

bool output_close_stream(OutputFile *output, FILE *stream, Failure *failure) {
    bool written = fflush(stream) == 0 && !ferror(stream);
    if ((stream != stdout && fclose(stream) != 0) || !written)
        (void)fail_write(output->name, strerror(errno), failure);
    if (!failure->status)
        return output_commit(output, failure);
    output_abandon(output);
    return false;
}

const char *suffix_of(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') && dot[1 + strspn(dot + 1, "0123456789")] ? dot : "";
}
