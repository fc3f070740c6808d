#include "input/binary/fits_file.h"

#include "base/array.h"
#include "input/format.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef NEARPAIR_FITS

bool fits_file_fail(const FitsFile *file, int status, Failure *failure) {
    char reason[FLEN_STATUS];
    fits_get_errstatus(status, reason);
    fits_clear_errmsg();
    return FAIL_INPUT(failure, "%s is FITS that is cut short or damaged (%s); copy the file again",
                      file->name, reason);
}

static bool spool_bytes(FitsFile *file, Bytes *bytes, Failure *failure) {
    if ((file->spool = spool_create(bytes->name, failure)) < 0)
        return false;
    while (bytes_held(bytes)) {
        if (!spool_write(file->spool, bytes->name, bytes->at, bytes_held(bytes), failure))
            return false;
        bytes->at = bytes->end;
        if (!bytes_fill(bytes, 1, failure))
            return false;
    }
    return true;
}

/* A table goes by its name, unless it has none or that would mean another. */
static bool add_table(FitsFile *file, int number, Failure *failure) {
    char name[FLEN_VALUE] = "";
    int status = 0;
    uint64_t ignored;
    (void)fits_read_key(file->handle, TSTRING, "EXTNAME", name, NULL, &status);
    if (status || !*name || parse_count(name, &ignored) ||
        names_find(&file->tables, name) != SIZE_MAX)
        format_text(name, sizeof name, "%d", number);
    if (!RESERVE(file->numbers, file->tables.count + 1))
        return FAIL_MEMORY(failure);
    file->numbers[file->tables.count] = number;
    return names_add(&file->tables, failure, "%s", name);
}

/* cfitsio trusts the cards that give a table's shape: it allocates for any number of columns, and
 * for an arbitrary one if a card before that is malformed. */
static bool check_shape(const FitsFile *file, int descriptor, LONGLONG header, Failure *failure) {
    static const char *const keys[] = {"BITPIX", "NAXIS",  "NAXIS1", "NAXIS2",
                                       "PCOUNT", "GCOUNT", "TFIELDS"};
    enum { CARD = 80, KEY = 8, MOST_COLUMNS = 999 };
    char cards[1 + LENGTH(keys)][CARD];
    if (pread(descriptor, cards, sizeof cards, (off_t)header) != (ssize_t)sizeof cards ||
        !memmem(cards[0], CARD / 2, "TABLE", strlen("TABLE")))
        return true;
    for (size_t i = 0; i < LENGTH(keys); i++) {
        char card[CARD + 1] = "";
        char start[KEY + 2];
        format_text(card, sizeof card, "%.*s", CARD, cards[i + 1]);
        format_text(start, sizeof start, "%-*s=", KEY, keys[i]);
        const char *digits = card + KEY + 1 + strspn(card + KEY + 1, " +");
        size_t length = strspn(digits, "0123456789");
        long long most = i + 1 == LENGTH(keys) ? MOST_COLUMNS : INT64_C(1) << 48;
        if (strncmp(card, start, KEY + 1) != 0 || !length || !strchr(" /", digits[length]) ||
            strtoll(digits, NULL, 10) > most)
            return FAIL_INPUT(failure,
                              "%s, byte %lld: the FITS table that starts there has no %s from 0 to "
                              "%lld in its place; copy the file again",
                              file->name, header, keys[i], most);
    }
    return true;
}

/* PCOUNT includes any gap before the heap, and cfitsio counts that gap a second time. */
static bool is_last_table(const FitsFile *file, LONGLONG start, uint64_t size) {
    const FITSfile *table = file->handle->Fptr;
    double rows = (double)table->rowlength * (double)table->numrows;
    double end = (double)start + rows + (double)table->heapsize;
    return table->hdutype == BINARY_TBL && (double)table->heapstart > rows &&
           ceil(end / IOBUFLEN) * IOBUFLEN == (double)size;
}

static bool list_tables(FitsFile *file, int descriptor, uint64_t size, Failure *failure) {
    LONGLONG end = 0;
    for (int number = 0;; number++) {
        int status = 0;
        int kind;
        LONGLONG start;
        if (number && !check_shape(file, descriptor, end, failure))
            return false;
        if (fits_movabs_hdu(file->handle, number + 1, &kind, &status) ||
            fits_get_hduaddrll(file->handle, NULL, &start, &end, &status))
            return (status == END_OF_FILE && size % IOBUFLEN == 0) ||
                   fits_file_fail(file, status, failure);
        end = is_last_table(file, start, size) ? (LONGLONG)size : end;
        if (end < start || (uint64_t)end > size)
            return FAIL_INPUT(failure,
                              "%s has %" PRIu64 " bytes, but its extension %d runs to byte %lld; "
                              "copy the file again",
                              file->name, size, number, end);
        if (kind != IMAGE_HDU && !add_table(file, number, failure))
            return false;
        if ((uint64_t)end == size)
            return true;
    }
}

bool fits_file_open(FitsFile *file, Bytes *bytes, Failure *failure) {
    *file = (FitsFile){.name = bytes->name};
    bool is_plain = bytes->size != UINT64_MAX && strcmp(bytes->path, "-") != 0;
    if (!is_plain && !spool_bytes(file, bytes, failure))
        return false;
    char path[DESCRIPTOR_PATH];
    int descriptor = is_plain ? bytes->descriptor : file->spool;
    int status = 0;
    if (fits_open_diskfile(&file->handle, descriptor_path(descriptor, path), READONLY, &status)) {
        file->handle = NULL;
        return fits_file_fail(file, status, failure);
    }
    return list_tables(file, descriptor, is_plain ? bytes->size : bytes->taken, failure) &&
           (file->tables.count ||
            FAIL_INPUT(failure,
                       "%s is FITS with no table; if an image holds the points, save it with "
                       "`python3 -c 'import numpy; from astropy.io import fits; "
                       "numpy.save(\"out.npy\", fits.getdata(\"FILE\"))'`",
                       file->name));
}

void fits_file_close(FitsFile *file) {
    int status = 0;
    if (file->handle)
        (void)fits_close_file(file->handle, &status);
    if (file->spool > 0)
        (void)close(file->spool);
    names_free(&file->tables);
    array_free(file->numbers);
    *file = (FitsFile){0};
}

bool fits_file_choose(FitsFile *file, const char *dataset, Failure *failure) {
    const Names *tables = &file->tables;
    if (!dataset && tables->count > 1)
        return FAIL_INPUT(failure, "%s has %zu tables; choose one:", file->name, tables->count) ||
               append_sets(tables, failure);
    size_t index = dataset ? names_find(tables, dataset) : 0;
    uint64_t number;
    for (size_t i = 0; index == SIZE_MAX && i < tables->count && parse_count(dataset, &number); i++)
        index = number == (uint64_t)file->numbers[i] ? i : index;
    if (index == SIZE_MAX)
        return FAIL_INPUT(failure, "%s has no table \"%s\"; choose one of:", file->name, dataset) ||
               append_sets(tables, failure);
    int status = 0;
    int is_compressed = 0;
    if (fits_movabs_hdu(file->handle, file->numbers[index] + 1, NULL, &status))
        return fits_file_fail(file, status, failure);
    (void)fits_read_key(file->handle, TLOGICAL, "ZTABLE", &is_compressed, NULL, &status);
    return !is_compressed ||
           FAIL_INPUT(
               failure,
               "%s has a table that fpack compressed; unpack it with `funpack -O out.fits FILE`",
               file->name);
}

#endif
