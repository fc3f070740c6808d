/* Kept PLY, text or binary: the header with its comments, and the vertices. Other elements refer to
 * vertices by their places, which change, so they are dropped. */
#include "output/kept/formats.h"

#include "input/format.h"
#include "input/text/cells.h"
#include "util/print.h"

#include <inttypes.h>

static bool write_header(const Kept *kept, Span rest, Failure *failure) {
    bool in_vertex = false;
    bool has_vertex = false;
    for (Span word = {rest.begin, rest.begin};
         rest.begin < rest.end && !span_is(word, "end_header");) {
        Span line = {rest.begin, rest.begin + strcspn(rest.begin, "\r\n")};
        Span words = line;
        Span name = {line.end, line.end};
        Span count = name;
        rest.begin = line.end + 1;
        if (!take_cell(&words, BLANKS, &word))
            continue;
        if (span_is(word, "element")) {
            (void)(take_cell(&words, BLANKS, &name) && take_cell(&words, BLANKS, &count));
            in_vertex = !has_vertex && span_is(name, "vertex");
            has_vertex |= in_vertex;
            if (in_vertex)
                print(kept->out, "element vertex %" PRIu64 "\n", kept->count);
            else if (!span_is(count, "0"))
                note("%s has only vertices: the %.*s %.*ss of the input are dropped", kept->path,
                     span_length(count), count.begin, span_length(name), name.begin);
        } else if (in_vertex || !span_is(word, "property")) {
            print(kept->out, "%.*s\n", span_length(line), line.begin);
        }
    }
    return print_flush(kept->out, kept->path, failure);
}

bool write_kept_ply(const Kept *kept, Failure *failure) {
    bool is_text = kept->model->format == ply_text_format.name;
    Bytes header;
    bool ok = hold_stored_bytes(kept, 0, 0, &header, failure) &&
              (!is_text || bytes_become_text(&header, failure));
    while (ok && !header.ended && !strstr(header.at, "\nend_header") &&
           !strstr(header.at, "\rend_header"))
        ok = bytes_fill(&header, 2 * bytes_held(&header), failure);
    ok = ok && write_header(kept, (Span){header.at, header.end}, failure);
    bytes_close(&header);
    set_quiet(true);
    ok = ok && (is_text ? write_kept_lines : write_kept_records)(kept, failure);
    set_quiet(false);
    return ok;
}
