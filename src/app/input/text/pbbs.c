/* PBBS point sequences: the word pbbs_sequencePoint<k>d, then numbers with no regard to lines. */
#include "input/text/records.h"

#include <stdlib.h>
#include <string.h>

static const char MAGIC[] = "pbbs_sequencePoint";

static bool recognises(const Bytes *bytes) {
    return strncmp(bytes->at + strspn(bytes->at, " \t\r\n"), MAGIC, strlen(MAGIC)) == 0;
}

static bool open_pbbs(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    char *end;
    text->width = strtoul(strstr(base->bytes.at, MAGIC) + strlen(MAGIC), &end, 10);
    if (*end != 'd' || !text->width || text->width > 1 << 16)
        return FAIL_INPUT(failure, "%s, line 1: the first word must be like %s3d", base->bytes.name,
                          MAGIC);
    for (; base->bytes.at <= end; base->bytes.at++)
        text->line += *base->bytes.at == '\n';
    text->ignores_ends = true;
    return text_choose_columns(text, selector, NULL, NULL, failure);
}

const Format pbbs_format = {.name = "PBBS text",
                            .reader_bytes = sizeof(TextReader),
                            .recognises = recognises,
                            .open = open_pbbs};
