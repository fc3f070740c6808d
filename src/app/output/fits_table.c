#include "output/fits_table.h"

#include "base/array.h"

#include <errno.h>

enum { CARD = 80, BLOCK = 2880, MOST_COLUMNS = 999 };
static const char FORMAT_CARD[] = "FORMAT  = 'nearpair-table'";

bool is_stored_fits_table(const char *path) {
    char head[BLOCK] = "";
    FILE *file = holds_data(path) ? fopen(path, "re") : NULL;
    size_t count = file ? fread(head, 1, sizeof head, file) : 0;
    if (file)
        (void)fclose(file);
    return count == sizeof head && memcmp(head, "SIMPLE  =", 9) == 0 &&
           memmem(head, count, FORMAT_CARD, strlen(FORMAT_CARD));
}

#ifndef NEARPAIR_FITS

static bool refuse(const char *path, Failure *failure) {
    return FAIL_INPUT(failure,
                      "cannot write %s: this nearpair was built without cfitsio; build it with "
                      "that, or write .csv or .h5",
                      path);
}

bool fits_table_open(FitsTable *table, const char *path, OutputRules rules,
                     const Header *const headers[2], Failure *failure) {
    (void)table;
    (void)rules;
    (void)headers;
    return refuse(path, failure);
}

bool fits_table_begin(FitsTable *table, const Column *columns, Failure *failure) {
    (void)columns;
    return refuse(table->output.name, failure);
}

bool fits_table_add(FitsTable *table, const Column *columns, uint64_t rows_before, size_t rows,
                    Failure *failure) {
    (void)rows_before;
    (void)rows;
    return fits_table_begin(table, columns, failure);
}

void fits_table_close(FitsTable *table, Failure *failure) {
    (void)table;
    (void)failure;
}

#else

#include <fitsio.h>

static bool check(const FitsTable *table, int status, Failure *failure) {
    char reason[FLEN_STATUS];
    int cause = errno;
    fits_get_errstatus(status, reason);
    fits_clear_errmsg();
    return !status ||
           fail_write(table->output.name,
                      status == WRITE_ERROR || status == FILE_NOT_CLOSED ? strerror(cause) : reason,
                      failure);
}

/* cfitsio makes no file that exists, and the partial one does, so it is given a start to go on
 * from. */
static bool write_primary_header(const FitsTable *table, Failure *failure) {
    static const char *const cards[] = {"SIMPLE  =                    T",
                                        "BITPIX  =                    8",
                                        "NAXIS   =                    0",
                                        "EXTEND  =                    T",
                                        FORMAT_CARD,
                                        "FORMATV =                    1",
                                        "END"};
    char block[BLOCK];
    memset(block, ' ', sizeof block);
    for (size_t i = 0; i < LENGTH(cards); i++)
        memcpy(block + i * CARD, cards[i], strlen(cards[i]));
    FILE *file = fopen(table->output.partial, "we");
    bool ok = file && fwrite(block, sizeof block, 1, file) == 1;
    ok &= file && fclose(file) == 0;
    return ok || fail_write(table->output.name, strerror(errno), failure);
}

bool fits_table_open(FitsTable *table, const char *path, OutputRules rules,
                     const Header *const headers[2], Failure *failure) {
    if (holds_data(path) && !rules.force && !is_stored_fits_table(path))
        return FAIL_INPUT(failure,
                          "%s exists and is not a table of nearpair's; name another file, or add "
                          "--force to replace it",
                          path);
    if (!output_begin(&table->output, path, rules, failure))
        return false;
    output_doom_if_ended(&table->output);
    fitsfile *file = NULL;
    int status = 0;
    if (!write_primary_header(table, failure) ||
        fits_open_diskfile(&file, table->output.partial, READWRITE, &status)) {
        (void)check(table, status, failure);
        output_abandon(&table->output);
        return false;
    }
    table->handle = file;
    for (size_t i = 0; i < 2; i++)
        for (size_t k = 0; k < headers[i]->names.count; k++) {
            char line[2000];
            format_text(line, sizeof line, "%s: %s", headers[i]->names.items[k],
                        headers[i]->values.items[k]);
            if (*headers[i]->values.items[k])
                (void)fits_write_history(file, line, &status);
        }
    return check(table, status, failure);
}

bool fits_table_begin(FitsTable *table, const Column *columns, Failure *failure) {
    Names names = {0};
    Names forms = {0};
    Names units = {0};
    bool ok = true;
    for (const Column *column = columns; ok && column->name; column++)
        ok = names_add(&names, failure, "%s", column->name) &&
             names_add(&units, failure, "%s", column->unit ? column->unit : "") &&
             names_add(&forms, failure, "%zu%c",
                       cells_across(column) * (column->type == CELL_STRING ? column->longest : 1),
                       "DWBKA"[column->type]);
    if (ok && names.count > MOST_COLUMNS)
        ok = FAIL_INPUT(failure,
                        "cannot write %s: FITS takes %d columns, and the table has %zu; copy "
                        "fewer, or write .h5",
                        table->output.name, MOST_COLUMNS, names.count);
    int status = 0;
    if (ok)
        (void)fits_create_tbl(table->handle, BINARY_TBL, 0, (int)names.count, names.items,
                              forms.items, units.items, "NEARPAIR", &status);
    for (int i = 0; ok && columns[i].name; i++)
        if (columns[i].type == CELL_STRING && columns[i].width)
            (void)fits_write_tdim(table->handle, i + 1, 2,
                                  (long[]){(long)columns[i].longest, (long)columns[i].width},
                                  &status);
    names_free(&names);
    names_free(&forms);
    names_free(&units);
    return ok && check(table, status, failure);
}

static size_t cell_bytes(const Column *column) {
    return column->type == CELL_STRING ? column->longest : column->type == CELL_FLAG ? 1 : 8;
}

/* A count is stored as a signed integer less 2^63. */
static char *put_cell(FitsTable *table, char *at, const Column *column, size_t row, size_t k,
                      uint64_t rows_before) {
    size_t bytes = cell_bytes(column);
    if (column->type == CELL_STRING) {
        size_t length;
        const char *text = values_text(column->values, row * cells_across(column) + k, &length);
        memset(mempcpy(at, text, length), 0, bytes - length);
        for (size_t i = 0; i < length; i++)
            table->has_other_letters |= text[i] < ' ' || text[i] > '~';
        return at + bytes;
    }
    uint64_t bits = cell_at(column, row, k, rows_before) ^ (uint64_t)(column->type == CELL_COUNT)
                                                               << 63;
    bits = HOST_IS_BIG_ENDIAN ? bits : __builtin_bswap64(bits);
    return mempcpy(at, (char *)&bits + 8 - bytes, bytes);
}

/* Whole rows are much faster to hand over than one column after another. */
bool fits_table_add(FitsTable *table, const Column *columns, uint64_t rows_before, size_t rows,
                    Failure *failure) {
    size_t stride = 0;
    for (const Column *column = columns; column->name; column++)
        stride += cells_across(column) * cell_bytes(column);
    int status = 0;
    for (size_t first = 0, count; first < rows && !status; first += count) {
        count = min_size(rows - first, (1 << 20) / max_size(stride, 1) + 1);
        if (!RESERVE(table->block, count * stride))
            return FAIL_MEMORY(failure);
        char *at = table->block;
        for (size_t row = first; row < first + count; row++)
            for (const Column *column = columns; column->name; column++)
                for (size_t k = 0; k < cells_across(column); k++)
                    at = put_cell(table, at, column, row, k, rows_before);
        (void)fits_write_tblbytes(table->handle, (LONGLONG)rows_before + (LONGLONG)first + 1, 1,
                                  at - table->block, (unsigned char *)table->block, &status);
    }
    return check(table, status, failure);
}

void fits_table_close(FitsTable *table, Failure *failure) {
    int status = 0;
    RELEASE(table->block);
    if (!table->handle)
        return;
    (void)fits_close_file(table->handle, &status);
    table->handle = NULL;
    if (!check(table, status, failure) || failure->status)
        output_abandon(&table->output);
    else if (output_commit(&table->output, failure) && table->has_other_letters)
        note("%s has text that is not printable ASCII, which FITS does not provide for; its bytes "
             "are kept, but some programs will not show them",
             table->output.name);
}

#endif
