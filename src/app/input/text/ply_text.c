/* PLY as text: after the header, a line for each item of each element. */
#include "input/ply_header.h"
#include "input/text/records.h"

#include <inttypes.h>

typedef struct PlyText {
    TextReader text;
    uint64_t lines_after; /* of the elements that follow the vertices */
} PlyText;

static bool recognises(const Bytes *bytes) {
    return is_ply(bytes, false);
}

static bool skip_items(TextReader *text, uint64_t count, Failure *failure) {
    for (Span line; count; count--) {
        if (!text_peek_line(text, &line, failure) || !text_next_line(text, &line, failure))
            return false;
        if (!line.begin)
            return FAIL_INPUT(failure,
                              "%s ends at line %" PRIu64 ", %" PRIu64
                              " lines short of what its header says; copy the file again",
                              text->base.bytes.name, text->line - 1, count);
    }
    return true;
}

/* Faces can pass for vertices, so only the length of the whole shows that the count was right. */
static bool end_vertices(TextReader *text, Failure *failure) {
    Span line;
    return skip_items(text, ((PlyText *)text)->lines_after, failure) &&
           text_peek_line(text, &line, failure) &&
           (!line.begin ||
            FAIL_INPUT(failure,
                       "%s, line %" PRIu64 " is one more than the header says; mend its counts",
                       text->base.bytes.name, text->line));
}

static bool start_vertices(PlyText *ply, const PlyHeader *header, Failure *failure) {
    TextReader *text = &ply->text;
    const PlyElement *vertex = &header->elements[header->vertex];
    text->line += header->lines;
    text->width = text->base.reader.columns.count;
    text->ragged = vertex->width > text->width;
    for (size_t i = 0; i < header->element_count; i++) {
        uint64_t lines = header->elements[i].width ? header->elements[i].count : 0;
        if (i < header->vertex && !skip_items(text, lines, failure))
            return false;
        ply->lines_after += i > header->vertex ? lines : 0;
    }
    text->ends_its_lines = !ply->lines_after;
    return text_expect(text, vertex->count, failure);
}

static bool open_ply(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    Names *columns = &base->reader.columns;
    text_reader_init(text, selector);
    text->end_frame = end_vertices;
    PlyHeader header;
    bool ok = ply_header_read(&header, &base->bytes, columns, failure) &&
              start_vertices((PlyText *)base, &header, failure) &&
              text_choose_columns(text, selector, ply_usual_columns(columns), NULL, failure);
    ply_header_free(&header);
    return ok;
}

const Format ply_text_format = {
    .name = "PLY", .reader_bytes = sizeof(PlyText), .recognises = recognises, .open = open_ply};
