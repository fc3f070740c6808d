#include "h5/h5.h"

#include "base/array.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local const char *input_in_use;
static const int CRASHES[] = {SIGSEGV, SIGBUS, SIGFPE, SIGABRT};
static struct sigaction usual_actions[LENGTH(CRASHES)];

static void on_crash(int signal) {
    if (input_in_use) {
        const char *parts[] = {
            "nearpair: ", input_in_use,
            " is corrupt: the HDF5 library crashed on it; copy the file again\n"};
        for (size_t i = 0;
             i < LENGTH(parts) && write(STDERR_FILENO, parts[i], strlen(parts[i])) > 0;)
            i++;
        _exit(STATUS_BAD_INPUT);
    }
    for (size_t i = 0; i < LENGTH(CRASHES); i++)
        (void)sigaction(CRASHES[i], &usual_actions[i], NULL);
    (void)raise(signal);
}

static void start_library(void) {
    /* Its clean-up at exit retries the files that failed, and can crash doing so. */
    (void)H5dont_atexit();
#ifndef NEARPAIR_SANITIZED
    for (size_t i = 0; i < LENGTH(CRASHES); i++)
        (void)sigaction(CRASHES[i], &(struct sigaction){.sa_handler = on_crash}, &usual_actions[i]);
#else
    (void)on_crash;
#endif
}

void h5_enter(const char *input) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_mutex_lock(&library_lock);
    (void)pthread_once(&once, start_library);
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL); /* it is set for each thread */
    input_in_use = input;
}

void h5_leave(void) {
    input_in_use = NULL;
    (void)pthread_mutex_unlock(&library_lock);
}

void h5_close(hid_t id) {
    if (id > 0)
        (void)H5Idec_ref(id);
}

enum { REASON_BYTES = 300 };

static herr_t keep_deepest(unsigned depth, const H5E_error2_t *error, void *reason) {
    if (depth || !error->desc)
        return 0;
    const char *system = strstr(error->desc, "error message = '");
    if (system)
        format_text(reason, REASON_BYTES, "%.*s", (int)strcspn(system + 17, "'"), system + 17);
    else
        format_text(reason, REASON_BYTES, "%s", error->desc);
    return 0;
}

const char *h5_reason(void) {
    static char reason[REASON_BYTES];
    format_text(reason, sizeof reason, "HDF5 gave no reason");
    (void)H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_deepest, reason);
    return reason;
}

bool h5_fail_read(const char *file, const char *object, Failure *failure) {
    const char *reason = h5_reason();
    if (strcmp(reason, strerror(EIO)) == 0 || strcmp(reason, strerror(ESTALE)) == 0)
        return FAIL_SYSTEM(failure, "cannot read /%s of %s: %s", object, file, reason);
    return FAIL_INPUT(failure,
                      "cannot read /%s of %s: %s; the file may be corrupt, so copy it again",
                      object, file, reason);
}

hid_t h5_file_access(void) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    bool ok = access >= 0;
#if H5_VERSION_GE(1, 14, 4) /* for SWIFT's shortened floats */
    ok = ok &&
         H5Pset_relax_file_integrity_checks(access, H5F_RFIC_UNUSUAL_NUM_UNUSED_NUMERIC_BITS) >= 0;
#endif
    if (ok)
        return access;
    h5_close(access);
    return H5I_INVALID_HID;
}

bool h5_has_signature(const char *path) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    char head[8];
    bool found = false;
    for (off_t at = 0; !found && pread(descriptor, head, sizeof head, at) == sizeof head;
         at = at ? 2 * at : 512)
        found = memcmp(head, "\211HDF\r\n\32\n", sizeof head) == 0;
    (void)close(descriptor);
    return found;
}

/* HDF5 holds an exclusive lock on a file that it has open for writing, where locks work. */
static bool is_being_written(const char *path) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool locked =
        descriptor >= 0 && flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (descriptor >= 0)
        (void)close(descriptor);
    return locked;
}

hid_t h5_open_file(const char *path, Failure *failure) {
    if (access(path, R_OK) != 0) {
        (void)FAIL_INPUT(failure, "cannot open %s: %s", path, strerror(errno));
        return H5I_INVALID_HID;
    }
    hid_t properties = h5_file_access();
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, properties);
    const char *reason = file < 0 ? h5_reason() : "";
    bool unfinished = is_being_written(path) || strstr(reason, "open for write");
    if (file >= 0 && unfinished)
        warn("%s is still open for writing, and what is not yet written reads as zeros; let its "
             "writer close it first",
             path);
    else if (unfinished)
        (void)FAIL_INPUT(failure,
                         "%s is still open for writing, or its writer was killed; let it close the "
                         "file, or mend the file with `h5clear -s FILE`",
                         path);
    else if (file < 0)
        (void)FAIL_INPUT(failure,
                         "cannot open %s as HDF5: %s; if it is cut short or corrupt, copy it again",
                         path, reason);
    h5_close(properties);
    return file;
}

static const char *or_root(const char *path) {
    return *path ? path : "/";
}

H5I_type_t h5_kind(hid_t file, const char *path) {
    hid_t object = H5Oopen(file, or_root(path), H5P_DEFAULT);
    H5I_type_t kind = object < 0 ? H5I_BADID : H5Iget_type(object);
    h5_close(object);
    return kind;
}

const char *h5_join(char *path, const char *parent, const char *child) {
    format_text(path, H5_PATH, "%s%s%s", parent, *parent && *child ? "/" : "", child);
    return path;
}

typedef struct Listing {
    Names *names;
    Failure *failure;
} Listing;

static herr_t add_child(hid_t group, const char *name, const H5L_info_t *info, void *job) {
    (void)group;
    (void)info;
    return names_add(((Listing *)job)->names, ((Listing *)job)->failure, "%s", name) ? 0 : -1;
}

bool h5_children(hid_t file, const char *group, Names *names, Failure *failure) {
    if (H5Literate_by_name(file, or_root(group), H5_INDEX_NAME, H5_ITER_NATIVE, NULL, add_child,
                           &(Listing){names, failure}, H5P_DEFAULT) < 0)
        return h5_fail_read(input_in_use, group, failure);
    names_sort(names);
    return true;
}

bool h5_has_attribute(hid_t file, const char *path, const char *name) {
    return H5Aexists_by_name(file, or_root(path), name, H5P_DEFAULT) > 0;
}

/* An attribute or a small dataset. */
typedef struct Value {
    hid_t id, type;
    bool is_attribute;
    size_t count;
} Value;

static Value open_value(hid_t file, const char *path, const char *name) {
    Value value = {name ? H5Aopen_by_name(file, or_root(path), name, H5P_DEFAULT, H5P_DEFAULT)
                        : H5Dopen2(file, path, H5P_DEFAULT),
                   H5I_INVALID_HID, name != NULL, 0};
    if (value.id < 0)
        return value;
    hid_t space = name ? H5Aget_space(value.id) : H5Dget_space(value.id);
    hssize_t count = H5Sget_simple_extent_npoints(space);
    value.type = name ? H5Aget_type(value.id) : H5Dget_type(value.id);
    value.count = count > 0 && value.type >= 0 ? (size_t)count : 0;
    h5_close(space);
    return value;
}

static bool read_value(const Value *value, hid_t type, void *to) {
    return (value->is_attribute ? H5Aread(value->id, type, to)
                                : H5Dread(value->id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, to)) >= 0;
}

size_t h5_numbers(hid_t file, const char *path, const char *name, double *values, size_t capacity) {
    Value value = open_value(file, path, name);
    bool ok =
        value.count && value.count <= capacity && read_value(&value, H5T_NATIVE_DOUBLE, values);
    h5_close(value.type);
    h5_close(value.id);
    return ok ? value.count : 0;
}

double h5_number(hid_t file, const char *path, const char *name, double fallback) {
    double number;
    return h5_numbers(file, path, name, &number, 1) ? number : fallback;
}

bool h5_strings(hid_t file, const char *path, const char *name, Names *strings, Failure *failure) {
    Value value = open_value(file, path, name);
    bool textual = value.count && H5Tget_class(value.type) == H5T_STRING;
    bool variable = textual && H5Tis_variable_str(value.type) > 0;
    size_t size = variable ? sizeof(char *) : textual ? H5Tget_size(value.type) : 0;
    char *data = NULL;
    bool wanted = size && value.count <= (1U << 24) / size;
    bool ok = !wanted || RESERVE(data, value.count * size) || FAIL_MEMORY(failure);
    size_t count = wanted && ok && read_value(&value, value.type, data) ? value.count : 0;
    for (size_t i = 0; i < count; i++) {
        char *text = variable ? ((char **)data)[i] : data + i * size;
        ok = ok && names_add(strings, failure, "%.*s", variable ? INT32_MAX : (int)size,
                             text ? text : "");
        if (variable)
            (void)H5free_memory(text);
    }
    array_free(data);
    h5_close(value.type);
    h5_close(value.id);
    return ok;
}

const char *h5_string(hid_t file, const char *path, const char *name, char *text, size_t size) {
    Names strings = {0};
    Failure ignored = {0};
    (void)h5_strings(file, path, name, &strings, &ignored);
    format_text(text, size, "%s", strings.count ? strings.items[0] : "");
    names_free(&strings);
    return text;
}
