#include "io/hdf5/stored_text.h"

#include "io/hdf5/h5.h"

bool read_stored_text(const char *path, const char *dataset, Names *strings, Failure *failure) {
    h5_enter(path);
    hid_t file = h5_open_file(path, failure);
    bool ok = file >= 0 && h5_strings(file, dataset, NULL, strings, failure);
    h5_close(file);
    h5_leave();
    return ok;
}
