/* TSPLIB: KEY : value lines, NODE_COORD_SECTION, then a number and coordinates on each line. */
#include "input/text/records.h"

#include <stdlib.h>
#include <string.h>

static bool recognises(const Bytes *bytes) {
    static const char *const signs[] = {"NODE_COORD_SECTION", "EDGE_WEIGHT_TYPE"};
    for (size_t i = 0; i < LENGTH(signs); i++) {
        const char *at =
            memmem(bytes->at, min_size(bytes_held(bytes), 8192), signs[i], strlen(signs[i]));
        if (at && (at == bytes->at || is_space(at[-1])))
            return true;
    }
    return false;
}

static bool read_header(TextReader *text, Failure *failure) {
    const char *name = text->base.bytes.name;
    for (Span line; text_next_line(text, &line, failure);) {
        if (!line.begin)
            return FAIL_INPUT(failure,
                              "%s is TSPLIB with no NODE_COORD_SECTION, so it has no points", name);
        char entry[200];
        line = trim(line);
        format_text(entry, sizeof entry, "%.*s", span_length(line), line.begin);
        size_t length = strcspn(entry, ": \t");
        const char *value = entry + length + strspn(entry + length, ": \t");
        entry[length] = 0;
        if (is_one_of(entry, "NODE_COORD_SECTION DISPLAY_DATA_SECTION"))
            return true;
        if (is_one_of(entry, "DIMENSION") && !parse_count(value, &text->left))
            return FAIL_INPUT(failure, "%s: DIMENSION must be the number of points", name);
        if (is_one_of(entry, "EDGE_WEIGHT_TYPE") && !is_one_of(value, "EUC_2D EUC_3D CEIL_2D"))
            note(
                "%s asks for %s distances; its coordinates are taken as they stand, under --metric",
                name, value);
    }
    return false;
}

static bool open_tsplib(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    if (!read_header(text, failure) || !bytes_fill(&base->bytes, BYTES_HEAD, failure))
        return false;
    Span rest = trim((Span){base->bytes.at, base->bytes.end});
    Span line;
    Span cell;
    if (take_line(&rest, BLANKS, true, &line))
        while (take_cell(&line, BLANKS, &cell))
            text->width++;
    if (text->width != 3 && text->width != 4)
        return FAIL_INPUT(failure,
                          "%s: a line of NODE_COORD_SECTION must be a number and 2 or 3 "
                          "coordinates",
                          base->bytes.name);
    base->reader.rows = text->left;
    text->classify = text_classify_numbered;
    return names_split(&base->reader.columns, text->width == 3 ? "id,x,y" : "id,x,y,z", ",",
                       failure) &&
           text_choose_columns(text, selector, text->width == 3 ? "x,y" : "x,y,z", NULL, failure);
}

const Format tsplib_format = {.name = "TSPLIB",
                              .reader_bytes = sizeof(TextReader),
                              .recognises = recognises,
                              .open = open_tsplib};
