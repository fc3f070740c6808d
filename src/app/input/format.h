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
    size_t reader_bytes; /* of the format's own struct, which starts with a ByteReader */
    /* Looks at the start of the input. The table has none, and takes any text. */
    bool (*recognises)(const Bytes *bytes);
    /* Reads the header and sets reader->read; may replace seek_frame and close. */
    bool (*open)(ByteReader *reader, const Selector *selector, Failure *failure);
    /* For formats that --dataset chooses from: its value for each point set. */
    bool (*list_sets)(Bytes *bytes, Names *sets, Failure *failure);
} Format;

extern const Format npy_format, tipsy_format, gadget_format, fits_format, las_format,
    ply_binary_format, xtc_format, dcd_format;
extern const Format pbbs_format, tsplib_format, ply_text_format, lammps_dump_format,
    lammps_data_format, gro_format, pdb_format, obj_format, xyz_format, table_format;

/* Whether what is recognised as XYZ could also be a table under a count. */
bool xyz_may_be_table(const Bytes *bytes);

static inline void byte_reader_close(Reader *reader) {
    bytes_close(&((ByteReader *)reader)->bytes);
}
