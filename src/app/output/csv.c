#include "output/csv.h"

#include "base/array.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { CELL_BYTES = 26, CELLS_A_BLOCK = 1 << 12, BLOCKS = 64 };

size_t cells_in_row(const Column *columns) {
    size_t cells = 0;
    for (; columns->name; columns++)
        cells += max_size(columns->width, 1);
    return cells;
}

void csv_words(CsvRow *row, const char *words) {
    print(row->stream, "%s%s", row->has_cells ? "," : "", words);
    row->has_cells = true;
}

/* An apostrophe keeps a spreadsheet from running the text as a formula. */
void csv_text(CsvRow *row, const char *text) {
    csv_words(row, *text && strchr("=+-@\t\r", *text) ? "\"'" : "\"");
    for (; *text; text++)
        print(row->stream, *text == '"' ? "\"%c" : "%c", *text);
    print(row->stream, "\"");
}

void csv_count(CsvRow *row, uint64_t count) {
    csv_words(row, "");
    print(row->stream, "%" PRIu64, count);
}

void csv_real(CsvRow *row, double value) {
    char real[REAL_BYTES];
    csv_words(row, isfinite(value) ? format_real(value, real) : "");
}

void csv_end(CsvRow *row) {
    print(row->stream, "\n");
    row->has_cells = false;
}

void csv_put_header(const CsvWriter *writer, const Column *columns) {
    for (size_t i = 0; i < LENGTH(writer->streams); i++) {
        CsvRow row = {.stream = writer->streams[i]};
        if (!row.stream)
            continue;
        for (const Column *column = columns; column->name; column++)
            for (size_t k = 0; k < max_size(column->width, 1); k++) {
                csv_words(&row, column->name);
                if (column->width)
                    print(row.stream, "_%zu", k);
            }
        csv_end(&row);
    }
}

typedef struct Formatting {
    const CsvWriter *writer;
    const Column *columns;
    uint64_t rows_before;
    size_t first, end, block_rows, block_bytes;
    size_t lengths[BLOCKS];
} Formatting;

static char *put_count(char *at, uint64_t count) {
    char digits[20];
    size_t length = 0;
    do
        digits[length++] = (char)('0' + count % 10);
    while (count /= 10);
    while (length)
        *at++ = digits[--length];
    return at;
}

static char *put_cell(char *at, const Column *column, size_t row, size_t k, uint64_t rows_before) {
    if (column->type == CELL_FLAG)
        return put_count(at, ((const bool *)column->cells)[row]);
    if (!column->cells)
        return put_count(at, rows_before + row);
    const void *cell =
        (const char *)column->cells +
        (column->stride ? row * column->stride : 8 * (row * max_size(column->width, 1) + k));
    if (column->type == CELL_COUNT)
        return put_count(at, *(const uint64_t *)cell);
    if (column->type == CELL_INTEGER) {
        uint64_t bits = *(const uint64_t *)cell;
        *at = '-';
        return put_count(at + (bits >> 63), bits >> 63 ? -bits : bits);
    }
    char real[REAL_BYTES];
    double value = *(const double *)cell;
    return stpcpy(at, isfinite(value) ? format_real(value, real) : isnan(value) ? "nan" : "inf");
}

static void format_blocks(void *job, size_t begin, size_t end) {
    Formatting *lines = job;
    for (size_t block = begin; block < end; block++) {
        char *start = lines->writer->text + block * lines->block_bytes;
        char *at = start;
        size_t first = lines->first + block * lines->block_rows;
        for (size_t row = first; row < min_size(first + lines->block_rows, lines->end); row++) {
            for (const Column *column = lines->columns; column->name; column++)
                for (size_t k = 0; k < max_size(column->width, 1); k++) {
                    at = put_cell(at, column, row, k, lines->rows_before);
                    *at++ = lines->writer->separator;
                }
            at[-1] = '\n';
        }
        lines->lengths[block] = (size_t)(at - start);
    }
}

bool csv_put_rows(CsvWriter *writer, const Column *columns, uint64_t rows_before, size_t rows,
                  Failure *failure) {
    size_t cells = cells_in_row(columns);
    Formatting lines = {.writer = writer,
                        .columns = columns,
                        .rows_before = rows_before,
                        .end = rows,
                        .block_rows = CELLS_A_BLOCK / max_size(cells, 1) + 1};
    lines.block_bytes = lines.block_rows * cells * CELL_BYTES;
    for (size_t blocks; lines.first < rows; lines.first += blocks * lines.block_rows) {
        blocks = min_size(BLOCKS, (rows - lines.first - 1) / lines.block_rows + 1);
        if (!RESERVE(writer->text, blocks * lines.block_bytes))
            return FAIL_MEMORY(failure);
        Team team = team_for(writer->team, rows * cells);
        parallel_for(&team, blocks, 1, format_blocks, &lines);
        for (size_t i = 0; i < LENGTH(writer->streams); i++)
            for (size_t block = 0; writer->streams[i] && block < blocks; block++)
                if (fwrite(writer->text + block * lines.block_bytes, 1, lines.lengths[block],
                           writer->streams[i]) != lines.lengths[block])
                    return fail_write(writer->names[i], strerror(errno), failure);
    }
    return true;
}
