/* Preloaded into the program to make the system misbehave, once the file $FAULT_ARMED_BY exists.
 *
 * $FAULT is `read` (EIO), `crash` (on a read), `write` (ENOSPC) or `kill` (on a write), for files
 * whose names contain $FAULT_FILE; or `memory`, for large allocations. $FAULT_RANK keeps it to one
 * rank. With $SLOW set, each record takes a few milliseconds longer, so that a test can act in the
 * middle of a run.
 */
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))
#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value ? value : "";
}

static bool is_armed(const char *fault) {
    return strcmp(setting("FAULT"), fault) == 0 &&
           (!*setting("FAULT_RANK") ||
            strcmp(setting("FAULT_RANK"), setting("OMPI_COMM_WORLD_RANK")) == 0 ||
            strcmp(setting("FAULT_RANK"), setting("PMI_RANK")) == 0) &&
           (!*setting("FAULT_ARMED_BY") || access(setting("FAULT_ARMED_BY"), F_OK) == 0);
}

static bool strikes(const char *fault, int descriptor) {
    char link[40];
    char path[4096] = "";
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return is_armed(fault) && readlink(link, path, sizeof path - 1) > 0 &&
           strstr(path, setting("FAULT_FILE"));
}

static int fail_with(int error) {
    errno = error;
    return -1;
}

EXPORTED ssize_t pread64(int descriptor, void *buffer, size_t bytes, off64_t offset) {
    if (offset > 0 && strikes("crash", descriptor))
        (void)raise(SIGSEGV);
    return strikes("read", descriptor) ? fail_with(EIO)
                                       : NEXT(pread64)(descriptor, buffer, bytes, offset);
}

EXPORTED ssize_t pwrite64(int descriptor, const void *buffer, size_t bytes, off64_t offset) {
    if (strikes("kill", descriptor) && offset > 0)
        (void)raise(SIGKILL);
    return strikes("write", descriptor) ? fail_with(ENOSPC)
                                        : NEXT(pwrite64)(descriptor, buffer, bytes, offset);
}

EXPORTED ssize_t pread(int descriptor, void *buffer, size_t bytes, off_t offset) {
    return pread64(descriptor, buffer, bytes, offset);
}

EXPORTED ssize_t pwrite(int descriptor, const void *buffer, size_t bytes, off_t offset) {
    return pwrite64(descriptor, buffer, bytes, offset);
}

EXPORTED void *mmap(void *address, size_t bytes, int protection, int flags, int descriptor,
                    off_t offset) {
    if (bytes % (2 << 20) == (64 << 10) && descriptor < 0 &&
        protection == (PROT_READ | PROT_WRITE) && is_armed("memory")) {
        errno = ENOMEM;
        return MAP_FAILED;
    }
    return NEXT(mmap)(address, bytes, protection, flags, descriptor, offset);
}

/* Like UCX's, it cannot move pages to a given address. */
EXPORTED void *mremap(void *old, size_t old_bytes, size_t bytes, int flags, ...) {
    if (flags & MREMAP_FIXED) {
        errno = EPERM;
        return MAP_FAILED;
    }
    return NEXT(mremap)(old, old_bytes, bytes, flags);
}

EXPORTED int fflush(FILE *file) {
    if (file == stdout && getenv("SLOW"))
        (void)usleep(5000);
    return NEXT(fflush)(file);
}
