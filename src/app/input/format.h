/* The formats that are read as a stream of bytes, and so also through gzip or a pipe. */
#pragma once

#include "input/bytes.h"
#include "input/reader.h"

typedef struct ByteReader {
    Reader reader;
    Bytes bytes;
} ByteReader;

typedef struct Format {
    const char *name;
    bool is_text;
    size_t reader_bytes; /* of the format's own struct, which starts with a ByteReader */
    /* Looks at the start of the input. NULL takes anything. */
    bool (*recognises)(const Bytes *bytes);
    /* Reads the header and sets reader->read; may replace seek_frame and close. */
    bool (*open)(ByteReader *reader, const Selector *selector, Failure *failure);
} Format;

extern const Format npy_format, tipsy_format, pbbs_format, tsplib_format, xyz_format, table_format;

static inline void byte_reader_close(Reader *reader) {
    bytes_close(&((ByteReader *)reader)->bytes);
}
