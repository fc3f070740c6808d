#include "output/csv.h"

#include "base/array.h"

#include "input/values/numbers.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { CELL_BYTES = 26, CELLS_A_BLOCK = 1 << 12, BLOCKS = 64 };

/* A plain number with a sign is no formula. */
static bool is_formula(const char *text, size_t length) {
    if (!length || !*text || !strchr("=+-@\t\r", *text))
        return false;
    if (*text != '+' && *text != '-')
        return true;
    size_t at = 1;
    while (at < length && ((unsigned)(text[at] - '0') < 10 || text[at] == '.'))
        at++;
    long double value;
    return at < length && read_form((Span){text, text + length}, '.', &value) == FORM_TEXT;
}

/* It may take twice the length, and three bytes more. */
static char *put_text(char *at, const char *text, size_t length, CsvWriter *writer) {
    bool guards = !writer->keeps_formulas && is_formula(text, length);
    bool quotes = length && (*text == ' ' || *text == '#' || *text == '\t' ||
                             text[length - 1] == ' ' || text[length - 1] == '\t');
    for (size_t i = 0; i < length; i++)
        quotes |= (text[i] == ',') | (text[i] == '"') | (text[i] == '\n') | (text[i] == '\r');
    if (!guards && !quotes)
        return mempcpy(at, text, length);
    if (guards && !ATOMIC_LOAD(&writer->has_guarded))
        ATOMIC_STORE(&writer->has_guarded, true);
    at = stpcpy(at, guards ? "\"'" : "\"");
    for (size_t i = 0; i < length; i++) {
        *at = '"';
        at += text[i] == '"';
        *at++ = text[i];
    }
    *at = '"';
    return at + 1;
}

void csv_words(CsvRow *row, const char *words) {
    print(row->stream, "%s%s", row->has_cells ? "," : "", words);
    row->has_cells = true;
}

void csv_text(CsvRow *row, const char *text) {
    csv_words(row, is_formula(text, strlen(text)) ? "\"'" : "\"");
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

static bool write_text(const CsvWriter *writer, const char *text, size_t length, Failure *failure) {
    for (size_t i = 0; i < LENGTH(writer->streams); i++)
        if (writer->streams[i] && fwrite(text, 1, length, writer->streams[i]) != length)
            return fail_write(writer->names[i], strerror(errno), failure);
    return true;
}

bool csv_put_header(CsvWriter *writer, const Column *columns, Failure *failure) {
    bool ok = true;
    for (const Column *column = columns; ok && column->name; column++)
        for (size_t k = 0; ok && k < cells_across(column); k++) {
            char name[400];
            char cell[2 * sizeof name + 4];
            format_text(name, sizeof name, column->width ? "%s_%zu" : "%s", column->name, k);
            char *end = put_text(cell, name, strlen(name), writer);
            *end++ = column[1].name || k + 1 < cells_across(column) ? ',' : '\n';
            ok = write_text(writer, cell, (size_t)(end - cell), failure);
        }
    return ok;
}

typedef struct Formatting {
    CsvWriter *writer;
    const Column *columns;
    uint64_t rows_before;
    size_t first, end, block_rows;
    size_t starts[BLOCKS + 1], lengths[BLOCKS];
} Formatting;

static char *put_cell(char *at, const Formatting *lines, const Column *column, size_t row,
                      size_t k) {
    const Values *values = column->values;
    size_t length;
    if (values && values->type != CELL_STRING)
        return values_print(values, row * cells_across(column) + k, at);
    if (values) {
        const char *text = values_text(values, row * cells_across(column) + k, &length);
        return put_text(at, text, length, lines->writer);
    }
    uint64_t bits = cell_at(column, row, k, lines->rows_before);
    double real;
    memcpy(&real, &bits, sizeof real);
    return column->type == CELL_REAL      ? put_real(at, real)
           : column->type == CELL_INTEGER ? put_integer(at, (int64_t)bits)
                                          : put_count(at, bits);
}

static void format_blocks(void *job, size_t begin, size_t end) {
    Formatting *lines = job;
    for (size_t block = begin; block < end; block++) {
        char *start = lines->writer->text + lines->starts[block];
        char *at = start;
        size_t first = lines->first + block * lines->block_rows;
        for (size_t row = first; row < min_size(first + lines->block_rows, lines->end); row++) {
            for (const Column *column = lines->columns; column->name; column++)
                for (size_t k = 0; k < cells_across(column); k++) {
                    at = put_cell(at, lines, column, row, k);
                    *at++ = lines->writer->separator;
                }
            at[-1] = '\n';
        }
        lines->lengths[block] = (size_t)(at - start);
    }
}

static size_t most_bytes(const Column *columns, size_t first, size_t end) {
    size_t bytes = (end - first) * cells_in_row(columns) * CELL_BYTES + REAL_BYTES;
    for (; columns->name; columns++)
        if (columns->type == CELL_STRING)
            bytes += 2 * (columns->values->words[end * cells_across(columns)] -
                          columns->values->words[first * cells_across(columns)]);
    return bytes;
}

bool csv_put_rows(CsvWriter *writer, const Column *columns, uint64_t rows_before, size_t rows,
                  Failure *failure) {
    size_t cells = cells_in_row(columns);
    Formatting lines = {.writer = writer,
                        .columns = columns,
                        .rows_before = rows_before,
                        .end = rows,
                        .block_rows = CELLS_A_BLOCK / max_size(cells, 1) + 1};
    for (size_t blocks; lines.first < rows; lines.first += blocks * lines.block_rows) {
        blocks = min_size(BLOCKS, (rows - lines.first - 1) / lines.block_rows + 1);
        for (size_t block = 0, first = lines.first; block < blocks;
             block++, first += lines.block_rows)
            lines.starts[block + 1] =
                lines.starts[block] +
                most_bytes(columns, first, min_size(first + lines.block_rows, rows));
        if (!RESERVE(writer->text, lines.starts[blocks]))
            return FAIL_MEMORY(failure);
        Team team = team_for(writer->team, rows * cells);
        parallel_for(&team, blocks, 1, format_blocks, &lines);
        for (size_t block = 0; block < blocks; block++)
            if (!write_text(writer, writer->text + lines.starts[block], lines.lengths[block],
                            failure))
                return false;
    }
    return true;
}
