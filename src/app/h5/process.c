#include "h5/process.h"

#include "base/compiler.h"

#include <stdlib.h>
#include <sys/resource.h>

enum { MOST_OPEN_FILES = 1 << 16 };

void hdf5_prepare_process(void) {
    /* Lustre, NFS and read-only mounts may refuse locks. Unlike the file access property, this
     * reaches virtual sources too, which would otherwise read as zeros. */
    (void)setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < MOST_OPEN_FILES) {
        files.rlim_cur = min_size(files.rlim_max, MOST_OPEN_FILES);
        (void)setrlimit(RLIMIT_NOFILE, &files);
    }
}
