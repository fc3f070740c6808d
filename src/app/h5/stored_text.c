#include "h5/stored_text.h"

#include "h5/h5.h"

#include <string.h>

bool has_stored_attribute(const char *path, const char *name, const char *value) {
    if (!holds_data(path) || !h5_has_signature(path))
        return false;
    Failure ignored = {0};
    char stored[80];
    h5_enter(path);
    hid_t file = h5_open_file(path, &ignored);
    h5_string(file, "", name, stored, sizeof stored);
    h5_close(file);
    h5_leave();
    return strcmp(stored, value) == 0;
}

bool check_replaceable(const char *path, const char *format, const char *what, OutputRules rules,
                       Failure *failure) {
    OutputFile output;
    return output_check(&output, path, rules, failure) &&
           (rules.force || !holds_data(path) || has_stored_attribute(path, "format", format) ||
            FAIL_INPUT(failure,
                       "%s exists and is not %s; choose another name, or add --force to replace it",
                       path, what));
}

bool read_stored_text(const char *path, const char *dataset, Names *strings, Failure *failure) {
    h5_enter(path);
    hid_t file = h5_open_file(path, failure);
    bool ok = file >= 0 && h5_strings(file, dataset, NULL, strings, failure);
    h5_close(file);
    h5_leave();
    return ok;
}
