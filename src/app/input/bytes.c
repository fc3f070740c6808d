#include "input/bytes.h"

#include "base/array.h"
#include "input/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool bytes_open(Bytes *bytes, const char *path, Failure *failure) {
    *bytes = (Bytes){.path = path, .name = input_name(path), .size = UINT64_MAX};
    bytes->descriptor =
        strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (bytes->descriptor < 0)
        return FAIL_INPUT(failure, "cannot open %s: %s", bytes->name, strerror(errno));
    if (!(bytes->file = gzdopen(bytes->descriptor, "rb"))) {
        (void)close(bytes->descriptor);
        return FAIL_MEMORY(failure);
    }
    (void)gzbuffer(bytes->file, READ_AT_ONCE / 8);
    if (!bytes_fill(bytes, BYTES_HEAD, failure))
        return false;
    struct stat status;
    if (gzdirect(bytes->file) && fstat(bytes->descriptor, &status) == 0 && S_ISREG(status.st_mode))
        bytes->size = (uint64_t)status.st_size;
    return true;
}

void bytes_close(Bytes *bytes) {
    if (bytes->file)
        (void)gzclose(bytes->file);
    if (bytes->encoding)
        (void)iconv_close(bytes->decoder);
    array_free(bytes->buffer);
    array_free(bytes->undecoded);
    *bytes = (Bytes){0};
}

static bool read_raw(Bytes *bytes, char *to, size_t *count, Failure *failure) {
    int got = gzread(bytes->file, to, READ_AT_ONCE);
    int code;
    (void)gzerror(bytes->file, &code);
    if (code == Z_ERRNO)
        return FAIL_SYSTEM(failure, "cannot read %s: %s", bytes->name, strerror(errno));
    if (code == Z_MEM_ERROR)
        return FAIL_MEMORY(failure);
    if (got < 0 || code != Z_OK)
        return FAIL_INPUT(failure, "%s: the gzip data is %s; copy the file again", bytes->name,
                          code == Z_BUF_ERROR ? "cut short" : "corrupt");
    *count = (size_t)got;
    bytes->taken += *count;
    bytes->ended = got < READ_AT_ONCE;
    return true;
}

/* Moves what can be decoded to the end of the buffer, which has room. */
static bool decode(Bytes *bytes, Failure *failure) {
    char *from = bytes->undecoded;
    size_t room = 2 * bytes->undecoded_count;
    bool stuck =
        iconv(bytes->decoder, &from, &bytes->undecoded_count, &bytes->end, &room) == (size_t)-1;
    if (stuck && (errno != EINVAL || bytes->ended))
        return FAIL_INPUT(failure, "%s is cut short or is not valid Unicode; save it as UTF-8",
                          bytes->name);
    memmove(bytes->undecoded, from, bytes->undecoded_count);
    return true;
}

static bool make_room(Bytes *bytes, size_t more, Failure *failure) {
    size_t held = bytes_held(bytes);
    if (held)
        memmove(bytes->buffer, bytes->at, held);
    bool ok = RESERVE(bytes->buffer, held + more + 1);
    bytes->at = bytes->buffer;
    bytes->end = bytes->buffer ? bytes->buffer + held : NULL;
    return ok || FAIL_MEMORY(failure);
}

static void mend_line_ends(char *from, const char *end) {
    for (; from < end; from++)
        if (*from == '\r')
            *from = '\n';
}

bool bytes_fill(Bytes *bytes, size_t count, Failure *failure) {
    while (bytes_held(bytes) < count && !bytes->ended) {
        size_t got;
        if (!make_room(bytes, (bytes->encoding ? 3 : 1) * (size_t)READ_AT_ONCE, failure) ||
            !read_raw(bytes,
                      bytes->encoding ? bytes->undecoded + bytes->undecoded_count : bytes->end,
                      &got, failure))
            return false;
        char *fresh = bytes->end;
        if (bytes->encoding)
            bytes->undecoded_count += got;
        else
            bytes->end += got;
        if (bytes->encoding && !decode(bytes, failure))
            return false;
        if (bytes->old_mac_lines)
            mend_line_ends(fresh, bytes->end);
        *bytes->end = 0;
    }
    return true;
}

bool bytes_need(Bytes *bytes, size_t count, Failure *failure) {
    return bytes_fill(bytes, count, failure) &&
           (bytes_held(bytes) >= count ||
            FAIL_INPUT(failure,
                       "%s ends before its header says it should, at byte %" PRIu64
                       "; copy the file again",
                       bytes->name, bytes->taken));
}

/* Standard input may be a file, but need not start at its start. */
static bool can_seek(const Bytes *bytes) {
    return bytes->size != UINT64_MAX && !bytes->encoding && strcmp(bytes->path, "-") != 0;
}

size_t bytes_peek(const Bytes *bytes, uint64_t distance, char *to, size_t count) {
    if (!can_seek(bytes) || distance > bytes->size)
        return 0;
    ssize_t got = pread(bytes->descriptor, to, count, (off_t)(bytes_position(bytes) + distance));
    return got > 0 ? (size_t)got : 0;
}

bool bytes_skip(Bytes *bytes, uint64_t count, Failure *failure) {
    if (count <= bytes_held(bytes)) {
        bytes->at += count;
        return true;
    }
    if (can_seek(bytes) && !bytes->ended && count <= bytes->size &&
        bytes_position(bytes) <= bytes->size - count) {
        bytes->taken = bytes_position(bytes) + count;
        bytes->at = bytes->end;
        return gzseek(bytes->file, (z_off_t)bytes->taken, SEEK_SET) >= 0 ||
               FAIL_SYSTEM(failure, "cannot read %s: %s", bytes->name, strerror(errno));
    }
    for (size_t step; count; count -= step) {
        step = min_size(count, READ_AT_ONCE);
        if (!bytes_need(bytes, step, failure))
            return false;
        bytes->at += step;
    }
    return true;
}

bool bytes_start_with(const Bytes *bytes, const char *prefix) {
    return strncmp(bytes->at, prefix, strlen(prefix)) == 0;
}

/* By the byte-order mark, or by the zero bytes of a first two letters that are ASCII. */
static const char *wide_encoding(const Bytes *bytes) {
    const unsigned char *head = (const unsigned char *)bytes->at;
    if (bytes_held(bytes) < 4)
        return NULL;
    if (memcmp(head, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (memcmp(head, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (memcmp(head, "\xff\xfe", 2) == 0 || (head[0] && !head[1] && head[2] && !head[3]))
        return "UTF-16LE";
    if (memcmp(head, "\xfe\xff", 2) == 0 || (!head[0] && head[1] && !head[2] && head[3]))
        return "UTF-16BE";
    return NULL;
}

static bool start_decoding(Bytes *bytes, const char *encoding, Failure *failure) {
    size_t held = bytes_held(bytes);
    bytes->decoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)bytes->decoder == -1)
        return FAIL_INPUT(failure, "%s is %s, which this system cannot decode; save it as UTF-8",
                          bytes->name, encoding);
    bytes->encoding = encoding;
    if (!RESERVE(bytes->undecoded, held + READ_AT_ONCE))
        return FAIL_MEMORY(failure);
    memcpy(bytes->undecoded, bytes->at, held);
    bytes->undecoded_count = held;
    bytes->at = bytes->end;
    if (!make_room(bytes, 2 * held, failure) || !decode(bytes, failure))
        return false;
    *bytes->end = 0;
    return true;
}

bool bytes_become_text(Bytes *bytes, Failure *failure) {
    bytes->is_text = true;
    const char *encoding = wide_encoding(bytes);
    if (encoding && !start_decoding(bytes, encoding, failure))
        return false;
    bytes->has_order_mark = bytes_start_with(bytes, "\xef\xbb\xbf");
    while (bytes_start_with(bytes, "\xef\xbb\xbf"))
        bytes->at += 3;
    if (memchr(bytes->at, 0, min_size(bytes_held(bytes), 4096)))
        return FAIL_INPUT(failure,
                          "%s is binary, and is of no format that nearpair knows, or its start is "
                          "damaged; `nearpair convert --help` lists the formats",
                          bytes->name);
    const char *line_end = memchr(bytes->at, '\r', bytes_held(bytes));
    const char *newline = memchr(bytes->at, '\n', bytes_held(bytes));
    bytes->old_mac_lines = line_end && (!newline || newline > line_end + 2);
    if (bytes->old_mac_lines)
        mend_line_ends(bytes->at, bytes->end);
    if (bytes->ended && bytes_held(bytes) && bytes->end[-1] == '\x1a') /* the DOS end of file */
        *--bytes->end = 0;
    return true;
}
