/* A buffered stream of bytes from a file or standard input, with gzip undone.
 *
 * [at, end) is what has been read and not yet used, and a zero byte follows it. As text, the
 * stream is UTF-8 or a single-byte code, with no byte-order mark and lines that end in \n. */
#pragma once

#include "util/failure.h"

#include <iconv.h>
#include <zlib.h>

#ifdef NEARPAIR_FUZZING /* so that short inputs cross the ends of the buffer */
enum { BYTES_HEAD = 256, READ_AT_ONCE = 320 };
#else
enum { BYTES_HEAD = 1 << 18, READ_AT_ONCE = 1 << 20 };
#endif

typedef struct Bytes {
    const char *path, *name;
    char *at, *end;
    bool ended; /* nothing follows `end` */
    bool is_text;
    uint64_t size; /* of a plain file; UINT64_MAX for gzip or a pipe */
    int descriptor;
    gzFile file;
    char *buffer;
    uint64_t taken;       /* from the file so far, after gzip */
    const char *encoding; /* of text that is decoded, else NULL */
    bool has_order_mark, old_mac_lines;
    iconv_t decoder;
    char *undecoded;
    size_t undecoded_count;
} Bytes;

/* Reads ahead at least BYTES_HEAD bytes, or all. Call bytes_close even if it fails. */
bool bytes_open(Bytes *bytes, const char *path, Failure *failure);
void bytes_close(Bytes *bytes);

static inline size_t bytes_held(const Bytes *bytes) {
    return (size_t)(bytes->end - bytes->at);
}

/* Holds at least `count` bytes afterwards, or all that are left. `at` may move. */
bool bytes_fill(Bytes *bytes, size_t count, Failure *failure);
/* The same, but fewer are an error. */
bool bytes_need(Bytes *bytes, size_t count, Failure *failure);
bool bytes_skip(Bytes *bytes, uint64_t count, Failure *failure);
/* How many bytes have been used. Not for text that is decoded. */
static inline uint64_t bytes_position(const Bytes *bytes) {
    return bytes->taken - bytes_held(bytes);
}
/* Copies up to `count` bytes that lie `distance` past `at`, as they are stored, and uses none.
 * Returns how many, which is 0 unless the input is a plain file. */
size_t bytes_peek(const Bytes *bytes, uint64_t distance, char *to, size_t count);
bool bytes_start_with(const Bytes *bytes, const char *prefix);

/* Call it before any byte is used. Fails on binary data. */
bool bytes_become_text(Bytes *bytes, Failure *failure);
