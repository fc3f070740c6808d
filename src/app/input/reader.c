#include "input/reader.h"

#include "base/array.h"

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
    for (size_t i = 0; i < reader->asked_count; i++)
        values_free(&reader->asked[i].values);
    array_free(reader->asked);
    names_free(&reader->files);
    names_free(&reader->columns);
    array_free(reader);
}

void reader_name_by(Reader *reader, const char *prefix, size_t column) {
    size_t part = 0;
    while (part < MOST_NAME_PARTS && reader->name_parts[part].prefix)
        part++;
    if (column != NO_COLUMN && part < MOST_NAME_PARTS)
        reader->name_parts[part] = (NamePart){.prefix = prefix, .column = column};
}

bool append_sets(const Names *sets, Failure *failure) {
    for (size_t i = 0; i < min_size(sets->count, 40); i++) {
        char word[1024];
        failure_append(failure, "\n  --dataset %s",
                       shell_word(*sets->items[i] ? sets->items[i] : "/", word, sizeof word));
    }
    if (sets->count > 40)
        failure_append(failure, "\n  and more, which `nearpair info` lists");
    return false;
}

void reader_take_box(Reader *reader, const double edges[9], const size_t *components) {
    reader->no_box = "its box does not belong to the chosen columns";
    reader->box = (Box){0};
    for (size_t axis = 0; axis < reader->dim; axis++)
        if (components[axis] < 3) {
            reader->no_box = box_from_edges(edges, 3, components, reader->dim, &reader->box);
            return;
        }
}
