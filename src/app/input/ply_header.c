#include "input/ply_header.h"

#include "base/array.h"
#include "input/text/cells.h"

#include <inttypes.h>

enum { LONGEST_LINE = 1 << 16, MOST_WORDS = 5 };

bool is_ply(const Bytes *bytes, bool binary) {
    if (!bytes_start_with(bytes, "ply") || !is_space(bytes->at[3]))
        return false;
    const char *format = strstr(bytes->at, "format ");
    return format && binary == (strncmp(format, "format binary", strlen("format binary")) == 0);
}

static bool parse_type(Span word, bool swapped, Scalar *type) {
    static const struct {
        const char *names;
        char kind;
        size_t bytes;
    } types[] = {{"char int8", 'i', 1},     {"uchar uint8", 'u', 1},   {"short int16", 'i', 2},
                 {"ushort uint16", 'u', 2}, {"int int32", 'i', 4},     {"uint uint32", 'u', 4},
                 {"int64", 'i', 8},         {"uint64", 'u', 8},        {"half float16", 'f', 2},
                 {"float float32", 'f', 4}, {"double float64", 'f', 8}};
    char name[16];
    format_text(name, sizeof name, "%.*s", span_length(word), word.begin);
    for (size_t i = 0; i < LENGTH(types); i++)
        if (is_one_of(name, types[i].names)) {
            *type = (Scalar){types[i].kind, types[i].bytes, swapped};
            return true;
        }
    return false;
}

typedef struct Line {
    Span words[MOST_WORDS];
    size_t count;
} Line;

/* `end` is what ends a line: old Macs wrote CR even in binary files. */
static bool take_header_line(Bytes *bytes, char end, Line *line, Failure *failure) {
    if (!bytes_fill(bytes, LONGEST_LINE, failure))
        return false;
    char *stop = memchr(bytes->at, end, bytes_held(bytes));
    if (!stop)
        return FAIL_INPUT(failure, "%s is PLY whose header has no end_header; copy the file again",
                          bytes->name);
    Span rest = {bytes->at, stop};
    bytes->at = stop + 1;
    *line = (Line){0};
    while (line->count < MOST_WORDS && take_cell(&rest, BLANKS, &line->words[line->count]))
        line->count++;
    return true;
}

/* These are false, with no failure set, if the line is malformed. */
static bool add_element(PlyHeader *header, const Line *line, Failure *failure) {
    uint64_t count;
    if (line->count != 3 || !parse_id(line->words[2], '.', &count) || count >> 56)
        return false;
    if (!RESERVE(header->elements, header->element_count + 1))
        return FAIL_MEMORY(failure);
    if (span_is(line->words[1], "vertex") && header->vertex == SIZE_MAX)
        header->vertex = header->element_count;
    header->elements[header->element_count++] = (PlyElement){count, header->property_count, 0};
    return true;
}

static bool add_property(PlyHeader *header, const Line *line, bool swapped, Names *columns,
                         Failure *failure) {
    bool is_list = span_is(line->words[1], "list");
    size_t words = is_list ? 5 : 3;
    PlyProperty property = {0};
    if (!header->element_count || line->count < words ||
        !parse_type(line->words[words - 2], swapped, &property.type) ||
        (is_list && !parse_type(line->words[2], swapped, &property.length)))
        return false;
    if (!RESERVE(header->properties, header->property_count + 1))
        return FAIL_MEMORY(failure);
    header->properties[header->property_count++] = property;
    size_t place = header->elements[header->element_count - 1].width++;
    Span name = line->words[words - 1];
    return is_list || header->vertex != header->element_count - 1 || place != columns->count ||
           names_add(columns, failure, "%.*s", span_length(name), name.begin);
}

bool ply_header_read(PlyHeader *header, Bytes *bytes, Names *columns, Failure *failure) {
    *header = (PlyHeader){.vertex = SIZE_MAX};
    char end = bytes->at[3] == '\r' && bytes->at[4] != '\n' ? '\r' : '\n';
    bool swapped = false;
    for (Line line = {0}; !span_is(line.words[0], "end_header");) {
        if (!take_header_line(bytes, end, &line, failure))
            return false;
        header->lines++;
        bool ok = true;
        if (span_is(line.words[0], "format")) {
            bool big = span_is(line.words[1], "binary_big_endian");
            swapped = big != HOST_IS_BIG_ENDIAN;
            ok = big || span_is(line.words[1], "binary_little_endian") ||
                 span_is(line.words[1], "ascii");
        } else if (span_is(line.words[0], "element")) {
            ok = add_element(header, &line, failure);
        } else if (span_is(line.words[0], "property")) {
            ok = add_property(header, &line, swapped, columns, failure);
        }
        if (!ok)
            return FAIL_INPUT(failure,
                              "%s, line %" PRIu64 " of the PLY header is malformed or has an "
                              "unknown type; mend it, or export the file again",
                              bytes->name, header->lines);
    }
    return columns->count ||
           FAIL_INPUT(failure,
                      "%s is PLY with no element \"vertex\" of numbers, so it has no points",
                      bytes->name);
}

void ply_header_free(PlyHeader *header) {
    array_free(header->elements);
    array_free(header->properties);
    *header = (PlyHeader){0};
}

const char *ply_usual_columns(const Names *columns) {
    if (names_find(columns, "x") == SIZE_MAX || names_find(columns, "y") == SIZE_MAX)
        return NULL;
    return names_find(columns, "z") == SIZE_MAX ? "x,y" : "x,y,z";
}
