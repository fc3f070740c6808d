/* Kept lines of text, and before those of a table all that preceded its first row. */
#include "output/kept/formats.h"

#include "base/array.h"
#include "input/reread.h"
#include "input/text/text_reader.h"

#include <errno.h>

/* Writes text as the first input has it: the reader has made it UTF-8 with lines that end in \n. */
typedef struct Lines {
    const Kept *kept;
    const bool *keep;
    bool encodes, old_mac_lines;
    bool is_in_line; /* the last line of an input had no end */
    iconv_t encoder;
    char *scratch;
} Lines;

static bool write_text(Lines *copy, const char *text, size_t count, Failure *failure) {
    if (!count)
        return true;
    copy->is_in_line = text[count - 1] != '\n';
    if (copy->encodes || copy->old_mac_lines) {
        if (!RESERVE(copy->scratch, 5 * count))
            return FAIL_MEMORY(failure);
        char *from = copy->scratch;
        for (size_t i = 0; i < count; i++)
            from[i] = (char)(copy->old_mac_lines && text[i] == '\n' ? '\r' : text[i]);
        char *to = from + count;
        size_t room = 4 * count;
        text = copy->encodes ? to : from;
        if (copy->encodes && iconv(copy->encoder, &from, &count, &to, &room) == (size_t)-1)
            return FAIL_INPUT(failure, "the inputs have different encodings; save them as UTF-8");
        count = (size_t)(to - text);
    }
    return write_bytes(copy->kept, text, count, failure);
}

static bool copy_line(void *job, Reader *reader, size_t index, uint64_t id, const double *point,
                      Failure *failure) {
    (void)point;
    (void)id;
    Lines *copy = job;
    if (!*copy->keep++)
        return true;
    Span line = ((const TextReader *)reader)->records[index].text;
    return (!copy->is_in_line || write_text(copy, "\n", 1, failure)) &&
           write_text(copy, line.begin, (size_t)(line.end - line.begin) + (*line.end == '\n'),
                      failure);
}

static bool copy_header(Lines *copy, const TextReader *first, Failure *failure) {
    const Bytes *bytes = &first->base.bytes;
    copy->old_mac_lines = bytes->old_mac_lines;
    if (bytes->encoding) {
        copy->encoder = iconv_open(bytes->encoding, "UTF-8");
        if (!(copy->encodes = (intptr_t)copy->encoder != -1))
            return FAIL_SYSTEM(failure, "cannot write %s: %s", bytes->encoding, strerror(errno));
    }
    if (bytes->has_order_mark && !write_text(copy, "\xef\xbb\xbf", 3, failure))
        return false;
    copy->is_in_line = false;
    return write_text(copy, first->header, first->header_bytes, failure);
}

static bool copy_lines(Lines *copy, Failure *failure) {
    Selector skimming = copy->kept->selector;
    skimming.skims = true;
    Source source;
    bool ok = source_open(&source, &copy->kept->source->inputs, &skimming, false, failure);
    source.visitor = (Visitor){copy_line, copy};
    ok = ok && visit_points(&source, NULL, failure);
    source_close(&source);
    return ok;
}

bool write_kept_lines(const Kept *kept, Failure *failure) {
    return copy_lines(&(Lines){.kept = kept, .keep = kept->rows}, failure);
}

bool write_kept_table(const Kept *kept, Failure *failure) {
    Lines copy = {.kept = kept, .keep = kept->rows};
    set_quiet(true);
    bool ok =
        copy_header(&copy, (const TextReader *)kept->model, failure) && copy_lines(&copy, failure);
    set_quiet(false);
    if (copy.encodes)
        (void)iconv_close(copy.encoder);
    array_free(copy.scratch);
    return ok;
}
