#include "input/reader.h"

#include "base/array.h"

#include <string.h>
#include <sys/stat.h>

static bool seek_only_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    (void)reader;
    (void)failure;
    *exists = frame == 0;
    return true;
}

Reader *reader_new(size_t bytes, const char *format, Failure *failure) {
    char *memory = NULL;
    if (!RESERVE(memory, bytes)) {
        (void)FAIL_MEMORY(failure);
        return NULL;
    }
    Reader *reader = (Reader *)memory;
    *reader = (Reader){.format = format,
                       .rows = UNKNOWN_COUNT,
                       .frames = 1,
                       .no_box = "it has no box",
                       .seek_frame = seek_only_frame};
    return reader;
}

void reader_free(Reader *reader) {
    if (!reader)
        return;
    if (reader->close)
        reader->close(reader);
    names_free(&reader->files);
    names_free(&reader->columns);
    array_free(reader);
}

const char *input_name(const char *path) {
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool is_rereadable(const char *path) {
    struct stat status;
    return strcmp(path, "-") != 0 &&
           (stat(path, &status) != 0 || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode));
}
