/* FITS tables, binary or ASCII. cfitsio reads the headers and hands over whole rows as they are
 * stored, which is much faster than asking it for each column. */
#include "base/array.h"
#include "input/binary/fits_file.h"
#include "input/binary/packed.h"
#include "input/pieces.h"
#include "input/text/cells.h"
#include "util/digest.h"

#include <inttypes.h>
#include <stdlib.h>

static bool recognises(const Bytes *bytes) {
    return bytes_start_with(bytes, "SIMPLE  =");
}

#ifndef NEARPAIR_FITS

static bool open_fits(ByteReader *base, const Selector *selector, Failure *failure) {
    (void)selector;
    return FAIL_INPUT(failure,
                      "%s is FITS, and this nearpair was built without cfitsio; build it with "
                      "that, or convert the file with astropy: Table.read(FILE).write(\"out.csv\")",
                      base->bytes.name);
}

const Format fits_format = {.name = "FITS",
                            .reader_bytes = sizeof(ByteReader),
                            .recognises = recognises,
                            .open = open_fits};

#else

#define SIGN_BIT (UINT64_C(1) << 63)
enum { UNSET_NULL = 1234554321 }; /* what cfitsio gives for want of TNULL */

/* A column of the table, or one element of a column of short vectors. */
typedef struct FitsColumn {
    const tcolumn *source;
    size_t offset;
    Scalar type;

} FitsColumn;

typedef struct Fits {
    PackedReader packed;
    FitsFile file;
    bool is_ascii;
    FitsColumn *columns;
    bool *unfit;
    size_t stride;
    char *block;
    uint64_t *scratch;
} Fits;

/* The kind is 'V' for what nearpair cannot use: bits, complex numbers and arrays on the heap. */
static Scalar stored_type(const tcolumn *source, bool is_ascii) {
    static const struct {
        int code;
        char kind;
        size_t bytes;
    } types[] = {{TLOGICAL, 'S', 1},  {TBYTE, 'u', 1},  {TSHORT, 'i', 2}, {TLONG, 'i', 4},
                 {TLONGLONG, 'i', 8}, {TFLOAT, 'f', 4}, {TDOUBLE, 'f', 8}};
    char letter = source->tform[strspn(source->tform, " ")];
    if (is_ascii && letter != 'A')
        return (Scalar){.kind = letter == 'I' ? 'i' : 'f', .bytes = 8};
    if (is_ascii || source->tdatatype == TSTRING)
        return (Scalar){.kind = 'S',
                        .bytes = (size_t)(is_ascii ? source->twidth : source->trepeat)};
    for (size_t i = 0; i < LENGTH(types); i++)
        if (types[i].code == source->tdatatype && source->trepeat > 0 && source->trepeat <= MAX_DIM)
            return (Scalar){types[i].kind, types[i].bytes, !HOST_IS_BIG_ENDIAN};
    return (Scalar){.kind = 'V'};
}

static bool add_columns(Fits *fits, const tcolumn *source, Failure *failure) {
    Names *names = &fits->packed.base.reader.columns;
    Scalar type = stored_type(source, fits->is_ascii);
    size_t count = fits->is_ascii || type.kind == 'V' || source->tdatatype == TSTRING
                       ? 1
                       : (size_t)source->trepeat;
    size_t bytes = fits->is_ascii ? (size_t)source->twidth : type.bytes;
    if ((size_t)source->tbcol > fits->stride ||
        bytes > (fits->stride - (size_t)source->tbcol) / count)
        return FAIL_INPUT(failure,
                          "%s: the column \"%s\" lies outside its row; copy the file again",
                          fits->file.name, source->ttype);
    if (!RESERVE(fits->columns, names->count + count) ||
        !RESERVE(fits->unfit, names->count + count))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; i < count; i++) {
        fits->columns[names->count] = (FitsColumn){source, (size_t)source->tbcol + i * bytes, type};
        fits->unfit[names->count] = !scalar_is_supported(type);
        if (!names_add(names, failure, count > 1 ? "%s%zu" : "%s", source->ttype, i))
            return false;
    }
    return true;
}

/* False if the cell is neither a number nor missing. A missing integer is the least there is. */
static bool parse_ascii(const FitsColumn *column, Span cell, uint64_t *bits) {
    const char *null = column->source->strnull;
    double value = NAN;
    if (!span_is(cell, null + strspn(null, " ")) && parse_cell(cell, '.', &value) == CELL_TEXT)
        return false;
    if (column->type.kind == 'i' && !isnan(value)) {
        bool negative = *cell.begin == '-';
        cell.begin += negative || *cell.begin == '+';
        bool ok = parse_id(cell, '.', bits) && *bits < SIGN_BIT;
        *bits = negative ? -*bits : *bits;
        return ok;
    }
    const char *decimals = strchr(column->source->tform, '.');
    if (decimals && !memchr(cell.begin, '.', (size_t)span_length(cell))) /* the point is implied */
        value /= pow(10, (double)strtol(decimals + 1, NULL, 10));
    memcpy(bits, &value, sizeof value);
    *bits = column->type.kind == 'i' ? SIGN_BIT : *bits;
    return true;
}

static bool read_ascii(Fits *fits, const FitsColumn *column, size_t count, Packed *packed,
                       Failure *failure) {
    for (size_t i = 0; i < count; i++) {
        const char *text = packed->values + i * packed->stride;
        Span cell = trim((Span){text, text + column->source->twidth});
        if (!parse_ascii(column, cell, &fits->scratch[i]))
            return FAIL_INPUT(failure,
                              "%s, row %" PRIu64 ", column \"%s\": \"%.*s\" is not a number; mend "
                              "it, or choose other --columns",
                              fits->file.name, fits->packed.row + i, column->source->ttype,
                              span_length(cell), cell.begin);
    }
    packed->has_null = column->type.kind == 'i';
    packed->null = SIGN_BIT;
    return true;
}

/* FITS stores an unsigned 64-bit integer with an offset of 2^63, which float64 cannot add. */
static void read_unsigned(Fits *fits, size_t count, Packed *packed) {
    for (size_t i = 0; i < count; i++) {
        (void)widen_id(packed->type, packed->values + i * packed->stride, &fits->scratch[i]);
        fits->scratch[i] ^= SIGN_BIT;
    }
    packed->type = (Scalar){'u', 8, false};
    packed->null ^= SIGN_BIT;
    packed->offset = 0;
}

static bool reach_column(PackedReader *reader, size_t index, size_t count, Packed *packed,
                         Failure *failure) {
    Fits *fits = (Fits *)reader;
    const FitsColumn *column = &fits->columns[index];
    const tcolumn *source = column->source;
    *packed = (Packed){.type = column->type,
                       .is_padded = true,
                       .values = fits->block + column->offset,
                       .stride = fits->stride};
    if (!scalar_is_supported(column->type))
        return true;
    packed->scale = source->tscale;
    packed->offset = source->tzero;
    packed->has_null = column->type.kind != 'f' && source->tnull != UNSET_NULL;
    packed->null = (uint64_t)source->tnull;
    bool is_unsigned = source->tdatatype == TLONGLONG && !fits->is_ascii && packed->scale == 1 &&
                       packed->offset == 0x1p63;
    if (is_unsigned)
        read_unsigned(fits, count, packed);
    if (fits->is_ascii && !read_ascii(fits, column, count, packed, failure))
        return false;
    if (is_unsigned || fits->is_ascii) {
        packed->values = (const char *)fits->scratch;
        packed->stride = sizeof *fits->scratch;
    }
    packed->is_scaled = packed->scale != 1 || packed->offset != 0;
    return true;
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Fits *fits = (Fits *)reader;
    size_t count = rows->count = min_size(min_size(rows->count, reader->rows - fits->packed.row),
                                          READ_AT_ONCE / fits->stride + 1);
    int status = 0;
    if (!count)
        return true;
    if (!RESERVE(fits->block, count * fits->stride) || !RESERVE(fits->scratch, count))
        return FAIL_MEMORY(failure);
    if (fits_read_tblbytes(fits->file.handle, (LONGLONG)fits->packed.row + 1, 1,
                           (LONGLONG)count * (LONGLONG)fits->stride, (unsigned char *)fits->block,
                           &status))
        return fits_file_fail(&fits->file, status, failure);
    return unpack_rows(&fits->packed, rows, failure);
}

static bool read_unit(Fits *fits, size_t index, char found[UNIT_BYTES], Failure *failure) {
    const FitsColumn *column = &fits->columns[index];
    char key[FLEN_KEYWORD];
    char unit[FLEN_VALUE] = "";
    int status = 0;
    format_text(key, sizeof key, "TUNIT%td",
                column->source - fits->file.handle->Fptr->tableptr + 1);
    if (fits_read_key(fits->file.handle, TSTRING, key, unit, NULL, &status) &&
        status != KEY_NO_EXIST && status != VALUE_UNDEFINED)
        return fits_file_fail(&fits->file, status, failure);
    format_text(found, UNIT_BYTES, "%s", unit);
    return true;
}

static bool prepare(Reader *reader, Asked *asked, Failure *failure) {
    Fits *fits = (Fits *)reader;
    const tcolumn *source = fits->columns[asked->column].source;
    bool is_vector =
        !fits->is_ascii && source->tdatatype == TSTRING && source->twidth < source->trepeat;
    asked->problem = is_vector ? "has several texts in each row"
                               : packed_problem(fits->columns[asked->column].type);
    return read_unit(fits, asked->column, asked->unit, failure);
}

/* Rows that point into a heap mean nothing in another file. */
static void describe_records(Fits *fits) {
    const FITSfile *table = fits->file.handle->Fptr;
    Stored *stored = &fits->packed.base.reader.stored;
    *stored = (Stored){.lead = (uint64_t)table->headstart[1],
                       .header = (uint64_t)table->headstart[table->curhdu],
                       .start = (uint64_t)table->datastart,
                       .stride = fits->stride,
                       .layout = table->heapsize ? file_identity(fits->packed.base.bytes.path) : 0};
    for (const tcolumn *column = table->tableptr; column < table->tableptr + table->tfield;
         column++) {
        const double facts[] = {column->tdatatype, (double)column->trepeat, (double)column->tbcol,
                                column->tscale,    column->tzero,           (double)column->tnull};
        stored->layout = digest_points(LENGTH(facts), 1, &stored->layout, facts);
    }
}

static void close_fits(Reader *reader) {
    Fits *fits = (Fits *)reader;
    fits_file_close(&fits->file);
    array_free(fits->columns);
    array_free(fits->unfit);
    array_free(fits->block);
    array_free(fits->scratch);
    byte_reader_close(reader);
}

static bool open_fits(ByteReader *base, const Selector *selector, Failure *failure) {
    Fits *fits = (Fits *)base;
    base->reader.read = read_rows;
    base->reader.prepare = prepare;
    base->reader.close = close_fits;
    fits->packed.reach = reach_column;
    if (!fits_file_open(&fits->file, &base->bytes, failure) ||
        !fits_file_choose(&fits->file, selector->dataset, failure))
        return false;
    const FITSfile *table = fits->file.handle->Fptr;
    fits->is_ascii = table->hdutype == ASCII_TBL;
    fits->stride = (size_t)table->rowlength;
    base->reader.rows = (uint64_t)table->numrows;
    if (!fits->stride || base->reader.rows > (uint64_t)table->filesize / fits->stride)
        return FAIL_INPUT(failure,
                          "%s: its table has no columns, or more rows than fit in the file",
                          base->bytes.name);
    for (int i = 0; i < table->tfield; i++)
        if (!add_columns(fits, &table->tableptr[i], failure))
            return false;
    describe_records(fits);
    size_t others = (size_t)(selector->ids != NULL) + (selector->labels != NULL);
    for (size_t i = 0; i < QUANTITIES; i++)
        others += selector->quantities[i] != NULL;
    ColumnOffer offer = {.count = base->reader.columns.count,
                         .unfit = fits->unfit,
                         .unrelated = (size_t)table->tfield > 1 + others,
                         .is_catalogue = true};
    bool ok = packed_choose_columns(&fits->packed, offer, selector, failure);
    for (size_t axis = 0; ok && axis < base->reader.dim; axis++)
        ok = read_unit(fits, base->reader.axes[axis], base->reader.units[axis], failure);
    return ok;
}

static bool list_sets(Bytes *bytes, Names *sets, Failure *failure) {
    FitsFile file;
    bool ok = fits_file_open(&file, bytes, failure);
    for (size_t i = 0; ok && i < file.tables.count; i++)
        ok = names_add(sets, failure, "%s", file.tables.items[i]);
    fits_file_close(&file);
    return ok;
}

const Format fits_format = {.name = "FITS",
                            .reader_bytes = sizeof(Fits),
                            .recognises = recognises,
                            .open = open_fits,
                            .list_sets = list_sets};

#endif
