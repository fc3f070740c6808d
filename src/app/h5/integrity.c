#include "h5/integrity.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEEPEST_VIRTUAL = 8, SPARE_FILES = 100 };

typedef struct Subject {
    hid_t dataset, properties, space;
    const char *file, *path;
    uint64_t values;
    int depth;
    size_t *files_opened; /* by HDF5, for all virtual sources so far */
    Storage *storage;     /* of the outermost dataset */
    Names *sources;
    Failure *failure;
} Subject;

static bool check_filters(const Subject *subject) {
    static const struct {
        H5Z_filter_t id;
        const char *name, *package;
    } known[] = {{4, "szip", "libsz2, with an HDF5 built for it"},
                 {307, "bzip2", "hdf5-filter-plugin"},
                 {32000, "LZF", "hdf5-plugin-lzf"},
                 {32001, "Blosc", "hdf5-filter-plugin-blosc-serial"},
                 {32004, "LZ4", "hdf5-filter-plugin"},
                 {32008, "bitshuffle", "hdf5-filter-plugin"},
                 {32013, "ZFP", "hdf5-filter-plugin-zfp-serial"},
                 {32015, "Zstandard", "hdf5plugin (from PyPI)"}};
    for (int i = 0; i < H5Pget_nfilters(subject->properties); i++) {
        char stored[80] = "";
        size_t none = 0;
        H5Z_filter_t id = H5Pget_filter2(subject->properties, (unsigned)i, NULL, &none, NULL,
                                         sizeof stored, stored, NULL);
        if (H5Zfilter_avail(id) > 0)
            continue;
        const char *name = stored;
        const char *package = "that has its plugin";
        for (size_t k = 0; k < LENGTH(known); k++)
            if (known[k].id == id) {
                name = known[k].name;
                package = known[k].package;
            }
        return FAIL_INPUT(subject->failure,
                          "%s: /%s needs the HDF5 filter %s (%d), which is not installed; "
                          "install the package %s, or set HDF5_PLUGIN_PATH to the plugin's folder",
                          subject->file, subject->path, name, id, package);
    }
    return true;
}

static bool fail_unwritten(const char *file, const char *path, const char *part, Failure *failure) {
    return FAIL_INPUT(failure,
                      "%s: %s of /%s was never written, and would read as a fill value; write "
                      "the file again",
                      file, part, path);
}

static bool has_all_chunks(const Subject *subject) {
    hsize_t dims[H5S_MAX_RANK];
    hsize_t chunk[H5S_MAX_RANK];
    int rank = H5Sget_simple_extent_dims(subject->space, dims, NULL);
    hsize_t written;
    if (H5Pget_chunk(subject->properties, H5S_MAX_RANK, chunk) != rank ||
        H5Dget_num_chunks(subject->dataset, subject->space, &written) < 0)
        return false;
    double expected = 1;
    for (int axis = 0; axis < rank; axis++) {
        hsize_t across = chunk[axis] ? (dims[axis] + chunk[axis] - 1) / chunk[axis] : 0;
        expected *= (double)across;
    }
    return (double)written >= expected;
}

bool check_chunks(hid_t dataset, const char *file, const char *path, const hsize_t *start,
                  const hsize_t *count, Failure *failure) {
    hid_t properties = H5Dget_create_plist(dataset);
    hsize_t chunk[H5S_MAX_RANK];
    hsize_t at[H5S_MAX_RANK];
    int rank = H5Pget_chunk(properties, H5S_MAX_RANK, chunk);
    bool ok = rank >= 1 || h5_fail_read(file, path, failure);
    h5_close(properties);
    if (!ok)
        return false;
    for (int axis = 0; axis < rank; axis++)
        at[axis] = start[axis] / chunk[axis] * chunk[axis];
    for (int axis = 0; axis < rank;) {
        hsize_t bytes;
        if (H5Dget_chunk_storage_size(dataset, at, &bytes) < 0 || !bytes) {
            char part[80];
            format_text(part, sizeof part, "the chunk at index %llu", (unsigned long long)at[0]);
            return fail_unwritten(file, path, part, failure);
        }
        for (axis = 0; axis < rank && (at[axis] += chunk[axis]) >= start[axis] + count[axis];
             axis++)
            at[axis] = start[axis] / chunk[axis] * chunk[axis];
    }
    return true;
}

/* Tries `name` under each folder of a list with colons between, where ${ORIGIN} is the folder of
 * the dataset's file. */
static bool find_under(hid_t dataset, const char *folders, const char *name, char *found) {
    static const char origin[] = "${ORIGIN}";
    char file[PATH_MAX] = "";
    (void)H5Fget_name(dataset, file,
                      sizeof file); /* behind a link, not the file that the user named */
    for (size_t length; folders && *folders; folders += length + (folders[length] != 0)) {
        length = strcspn(folders, ":");
        size_t skipped = strncmp(folders, origin, strlen(origin)) == 0 ? strlen(origin) : 0;
        const char *slash = strrchr(file, '/');
        format_text(found, PATH_MAX, "%.*s%.*s/%s",
                    !skipped ? 0
                    : slash  ? (int)(slash - file)
                             : 1,
                    slash ? file : ".", (int)(length - skipped), folders + skipped, name);
        if (access(found, R_OK) == 0)
            return true;
    }
    return false;
}

static bool check_external(const Subject *subject, uint64_t needed) {
    for (int i = 0; i < H5Pget_external_count(subject->properties) && needed; i++) {
        char name[PATH_MAX] = "";
        off_t offset;
        hsize_t size;
        struct stat status;
        if (H5Pget_external(subject->properties, (unsigned)i, sizeof name - 1, name, &offset,
                            &size) < 0)
            return h5_fail_read(subject->file, subject->path, subject->failure);
        size = min_size(size, needed);
        needed -= size;
        char found[PATH_MAX];
        const char *prefix = *name == '/' ? NULL : getenv("HDF5_EXTFILE_PREFIX");
        bool prefixed = prefix && *prefix;
        if ((prefixed && !find_under(subject->dataset, prefix, name, found)) ||
            stat(prefixed ? found : name, &status) != 0 ||
            (uint64_t)status.st_size < (uint64_t)offset + size)
            return FAIL_INPUT(subject->failure,
                              "%s: /%s is stored in %s, which is missing or cut short; "
                              "run from its folder",
                              subject->file, subject->path, name);
        if (!names_add(subject->sources, subject->failure, "%s", prefixed ? found : name))
            return false;
    }
    return true;
}

static bool check_contiguous(const Subject *subject, bool fill_is_missing) {
    hid_t type = H5Dget_type(subject->dataset);
    uint64_t needed;
    bool absurd = __builtin_mul_overflow(subject->values, H5Tget_size(type), &needed);
    h5_close(type);
    if (!absurd && H5Pget_external_count(subject->properties) > 0)
        return check_external(subject, needed);
    hsize_t stored = H5Dget_storage_size(subject->dataset);
    if (!stored)
        return fill_is_missing ||
               fail_unwritten(subject->file, subject->path, "all", subject->failure);
    hid_t file = H5Iget_file_id(subject->dataset); /* not subject->file, behind an external link */
    hsize_t file_size;
    absurd |= H5Fget_filesize(file, &file_size) < 0 || needed > file_size;
    h5_close(file);
    return (!absurd && stored >= needed) ||
           FAIL_INPUT(subject->failure,
                      "%s: /%s claims more data than the file holds; copy the file again",
                      subject->file, subject->path);
}

static bool check(Subject *subject, bool fill_is_missing, bool *has_gaps);

/* Looks where HDF5 will: at an absolute name, under HDF5_VDS_PREFIX, beside the file, here, and
 * beside what the file is a link to. */
void find_virtual_source(hid_t dataset, const char *name, char *found) {
    char file[PATH_MAX] = "";
    char target[PATH_MAX];
    (void)H5Fget_name(dataset, file, sizeof file);
    format_text(found, PATH_MAX, "%s", strcmp(name, ".") == 0 ? file : name);
    if (strcmp(name, ".") == 0 || (*name == '/' && access(name, R_OK) == 0))
        return;
    name = *name == '/' ? strrchr(name, '/') + 1 : name;
    if (!find_under(dataset, getenv("HDF5_VDS_PREFIX"), name, found) &&
        !find_under(dataset, "${ORIGIN}:.", name, found) && realpath(file, target))
        format_text(found, PATH_MAX, "%.*s/%s", (int)(strrchr(target, '/') - target), target, name);
}

/* HDF5 keeps every source open, and reads one that it fails to open as zeros. */
static bool may_open_another(const Subject *subject, const char *found) {
    const Names *sources = subject->sources;
    struct rlimit limit;
    *subject->files_opened +=
        !sources->count || strcmp(sources->items[sources->count - 1], found) != 0;
    return getrlimit(RLIMIT_NOFILE, &limit) != 0 ||
           *subject->files_opened + SPARE_FILES < limit.rlim_cur ||
           FAIL_INPUT(
               subject->failure,
               "%s: /%s is a virtual dataset with more source files than may be open at once; "
               "raise `ulimit -n`, or name the sources themselves",
               subject->file, subject->path);
}

/* Whether the source has all that mapping `index` takes from it. */
static bool covers_mapping(const Subject *subject, size_t index, const Subject *source,
                           hssize_t mapped) {
    hid_t taken = H5Pget_virtual_srcspace(subject->properties, index);
    hsize_t dims[H5S_MAX_RANK];
    hsize_t first[H5S_MAX_RANK];
    hsize_t last[H5S_MAX_RANK];
    hid_t space = H5Dget_space(source->dataset);
    int rank = H5Sget_simple_extent_dims(space, dims, NULL);
    bool covers = rank >= 0 && (mapped < 0 || source->values >= (uint64_t)mapped);
    if (mapped > 0 && H5Sget_select_type(taken) == H5S_SEL_HYPERSLABS &&
        H5Sget_select_bounds(taken, first, last) >= 0)
        for (int axis = 0; axis < rank; axis++)
            covers &= last[axis] < dims[axis];
    h5_close(space);
    h5_close(taken);
    return covers;
}

/* A source of a virtual dataset needs two rows of chunks in its cache. */
static void note_chunks(const Subject *subject) {
    Storage *storage = subject->storage;
    hsize_t dims[H5S_MAX_RANK];
    hsize_t chunk[H5S_MAX_RANK];
    int rank = H5Pget_chunk(subject->properties, H5S_MAX_RANK, chunk);
    if (rank < 1 || H5Sget_simple_extent_dims(subject->space, dims, NULL) != rank)
        return;
    bool filtered = H5Pget_nfilters(subject->properties) > 0;
    storage->filtered |= filtered;
    if (!subject->depth) {
        memcpy(storage->chunk, chunk, min_size((size_t)rank, 3) * sizeof *chunk);
        return;
    }
    hid_t type = H5Dget_type(subject->dataset);
    double each = (double)H5Tget_size(type);
    h5_close(type);
    int longest = 0;
    for (int axis = 0; axis < rank; axis++)
        longest = dims[axis] > dims[longest] ? axis : longest;
    double chunks = 2;
    for (int axis = 0; axis < rank; axis++) {
        each *= (double)chunk[axis];
        if (axis != longest && (axis || rank < 3))
            chunks *= ceil((double)dims[axis] / (double)max_size(chunk[axis], 1));
    }
    storage->source_cache_chunks =
        max_size(storage->source_cache_chunks, (size_t)min_real(chunks, 1e6));
    storage->source_cache_bytes =
        max_size(storage->source_cache_bytes, (size_t)min_real(chunks * each, 0x1p40));
}

static bool check_mapping(const Subject *subject, size_t index, uint64_t *covered) {
    char name[PATH_MAX] = "";
    char found[PATH_MAX];
    char path[H5_PATH] = "";
    if (H5Pget_virtual_filename(subject->properties, index, name, sizeof name) < 0 ||
        H5Pget_virtual_dsetname(subject->properties, index, path, sizeof path) < 0)
        return h5_fail_read(subject->file, subject->path, subject->failure);
    hid_t target = H5Pget_virtual_vspace(subject->properties, index);
    hssize_t mapped = H5Sget_select_npoints(target); /* negative if it is unlimited */

    h5_close(target);
    if (!mapped)
        return true;
    find_virtual_source(subject->dataset, name, found);
    if (!may_open_another(subject, found))
        return false;
    Failure ignored = {0};
    hid_t file = h5_open_file(found, &ignored);
    Subject source = {.dataset = H5Dopen2(file, path, H5P_DEFAULT),
                      .file = found,
                      .path = path + (*path == '/'),
                      .depth = subject->depth + 1,

                      .storage = subject->storage,
                      .files_opened = subject->files_opened,
                      .sources = subject->sources,
                      .failure = subject->failure};
    bool has_gaps = false;
    bool ok = source.dataset >= 0 && source.depth < DEEPEST_VIRTUAL &&
              check(&source, false, &has_gaps) && !has_gaps &&
              covers_mapping(subject, index, &source, mapped) &&
              names_add(subject->sources, subject->failure, "%s", found);
    *covered += mapped < 0 ? source.values : (uint64_t)mapped;
    h5_close(source.dataset);
    h5_close(file);
    return ok || FAIL_INPUT(subject->failure,
                            "%s: /%s is a virtual dataset, and its source %s in %s is "
                            "missing or incomplete, which would read as zeros; restore that file",
                            subject->file, subject->path, path, found);
}

static bool check_virtual(const Subject *subject, bool fill_is_missing) {
    size_t count;
    if (H5Pget_virtual_count(subject->properties, &count) < 0)
        return h5_fail_read(subject->file, subject->path, subject->failure);
    uint64_t covered = 0;
    for (size_t i = 0; i < count; i++)
        if (!check_mapping(subject, i, &covered))
            return false;
    return fill_is_missing || covered >= subject->values ||
           fail_unwritten(subject->file, subject->path, "a part with no virtual source",
                          subject->failure);
}

static bool check(Subject *subject, bool fill_is_missing, bool *has_gaps) {
    subject->properties = H5Dget_create_plist(subject->dataset);
    subject->space = H5Dget_space(subject->dataset);
    hssize_t values = H5Sget_simple_extent_npoints(subject->space);
    H5D_layout_t layout = H5Pget_layout(subject->properties);
    subject->values = (uint64_t)values;
    bool ok = values >= 0 && layout != H5D_LAYOUT_ERROR
                  ? check_filters(subject)
                  : h5_fail_read(subject->file, subject->path, subject->failure);
    subject->storage->is_virtual |= layout == H5D_VIRTUAL;
    if (ok && layout == H5D_CHUNKED)
        note_chunks(subject);
    *has_gaps = ok && layout == H5D_CHUNKED && !fill_is_missing && !has_all_chunks(subject);
    if (ok && values && layout != H5D_CHUNKED)
        ok = (layout == H5D_VIRTUAL ? check_virtual : check_contiguous)(subject, fill_is_missing);
    h5_close(subject->space);
    h5_close(subject->properties);
    return ok;
}

bool check_dataset(hid_t dataset, const char *file, const char *path, bool fill_is_missing,
                   Storage *storage, Names *sources, Failure *failure) {
    *storage = (Storage){0};
    Subject subject = {.dataset = dataset,
                       .storage = storage,
                       .file = file,
                       .path = path,
                       .files_opened = &(size_t){0},
                       .sources = sources,
                       .failure = failure};
    char holder[PATH_MAX] = ""; /* another file, behind an external link */
    (void)H5Fget_name(dataset, holder, sizeof holder);
    return (strcmp(holder, file) == 0 || names_add(sources, failure, "%s", holder)) &&
           check(&subject, fill_is_missing, &storage->has_gaps);
}
