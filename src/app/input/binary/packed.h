/* What the binary formats share: columns of fixed-size values, which are widened into rows. Each
 * format reads its own header and says where the values of a column lie. */
#pragma once

#include "input/columns.h"
#include "input/format.h"

/* One column of the rows that are about to be read. */
typedef struct Packed {
    Scalar type;    /* or text, padded with zeros: kind 'S' for bytes, 'U' for UTF-32 */
    bool is_padded; /* with blanks too */
    const char *values;
    size_t stride;
    unsigned bits;  /* if not 0, an unsigned integer is in just these, shifted down */
    bool is_scaled; /* value = stored x scale + offset */
    double scale, offset;
    bool has_null; /* this integer, as stored, is a missing value */
    uint64_t null;
} Packed;

typedef struct PackedReader PackedReader;

struct PackedReader {
    ByteReader base;
    Columns columns;
    bool rounds;
    uint64_t row; /* the next */
    /* The values need to stay only until the next call. */
    bool (*reach)(PackedReader *reader, size_t column, size_t count, Packed *packed,
                  Failure *failure);
};

/* Why a column of this type cannot be asked for, or NULL. */
const char *packed_problem(Scalar type);
/* Sets the dimension and the ids. The offer's place and names are the reader's own. */
bool packed_choose_columns(PackedReader *reader, ColumnOffer offer, const Selector *selector,
                           Failure *failure);

/* Fills in rows->count rows and the asked columns, and moves `row` past them. */
bool unpack_rows(PackedReader *reader, Rows *rows, Failure *failure);

/* These three are for rows that come next in the stream, as records of `stride` bytes. */

/* Sets the number of rows, if the file is large enough for them. */
bool packed_expect(PackedReader *reader, uint64_t count, size_t stride, Failure *failure);
/* For `reach`: the column that is at `offset` in a record. */
bool packed_in_stream(PackedReader *reader, Scalar type, size_t offset, size_t stride, size_t count,
                      Packed *packed, Failure *failure);
/* Reads and uses up to rows->count of the `left` records, and sets it to how many. */
bool unpack_from_stream(PackedReader *reader, size_t stride, uint64_t left, Rows *rows,
                        Failure *failure);
