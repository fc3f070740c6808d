#include "output/table.h"

#include "base/array.h"
#include "h5/stored_text.h"
#include "util/progress.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

enum {
    TABLE_VERSION = 1,
    CELL_BYTES = 26,
    CELLS_A_BLOCK = 1 << 12,
    BLOCKS = 64,
    NUMBERS_AT_ONCE = 1 << 16
};
static const char FORMAT[] = "nearpair-table";

bool is_stored_table(const char *path) {
    static const char *const headers[] = {
        "a,b,distance\n",    "count\n",    "id,nearest,distance\n", "id,nearest_0,", "id,keep\n",
        "id,keep,kept_by\n", "id,group\n", "linkage_0,linkage_1,"};
    char start[40] = "";
    FILE *file = holds_data(path) ? fopen(path, "re") : NULL;
    bool has_line = file && fgets(start, sizeof start, file);
    if (file)
        (void)fclose(file);
    for (size_t i = 0; has_line && i < LENGTH(headers); i++)
        if (strncmp(start, headers[i], strlen(headers[i])) == 0)
            return true;
    return has_stored_attribute(path, "format", FORMAT);
}

bool table_open(TableWriter *table, TablePlan plan, Failure *failure) {
    bool prints = plan.prints || (plan.path && strcmp(plan.path, "-") == 0);
    *table = (TableWriter){.streams = {prints ? stdout : NULL}, .team.threads = plan.threads};
    if (!plan.path || strcmp(plan.path, "-") == 0)
        return true;
    if (has_suffix(plan.path, ".csv"))
        return (table->streams[1] =
                    output_open_stream(&table->output, plan.path, plan.rules, failure));
    if (!check_replaceable(plan.path, FORMAT, "a table of nearpair's", plan.rules, failure))
        return false;
    h5_writer_open(&table->hdf5, plan.path, FORMAT, TABLE_VERSION, plan.rules, failure);
    output_doom_if_ended(&table->hdf5.output);
    h5_put_facts(&table->hdf5, "settings", plan.settings);
    h5_put_facts(&table->hdf5, "provenance", plan.provenance);
    return !failure->status;
}

static size_t cells_in_row(const Column *columns) {
    size_t cells = 0;
    for (; columns->name; columns++)
        cells += max_size(columns->width, 1);
    return cells;
}

/* Pipes and devices have no size to go by. */
static bool check_room(const char *name, const char *path, uint64_t rows, double bytes,
                       Failure *failure) {
    struct stat status;
    struct statvfs disk;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || statvfs(path, &disk) != 0 ||
        !disk.f_blocks)
        return true;
    double room = (double)disk.f_bavail * (double)disk.f_frsize;
    char figures[2][16];
    return bytes <= room ||
           FAIL_INPUT(
               failure,
               "%s would get %" PRIu64 " rows, which take at least %sB, and its disk has %sB free; "
               "ask for less, as with a smaller --within or with --count, or write elsewhere",
               name, rows, abbreviate(bytes, figures[0]), abbreviate(room, figures[1]));
}

/* Ids of distinct rows have digits, and a real has three letters or more. */
static double least_csv_bytes(const Column *columns, uint64_t rows) {
    double bytes = 0;
    for (; columns->name; columns++)
        bytes += (double)max_size(columns->width, 1) * (columns->type == CELL_REAL ? 4
                                                        : columns->type == CELL_FLAG
                                                            ? 2
                                                            : 1 + log10((double)rows + 1) / 2);
    return bytes * (double)rows;
}

static void print_header(FILE *stream, const Column *columns) {
    for (const Column *column = columns; column->name; column++)
        for (size_t k = 0; k < max_size(column->width, 1); k++) {
            print(stream, "%s%s", column == columns && !k ? "" : ",", column->name);
            if (column->width)
                print(stream, "_%zu", k);
        }
    print(stream, "\n");
}

bool table_begin(TableWriter *table, unsigned to, const Column *columns, uint64_t rows,
                 Failure *failure) {
    table->written = 0;
    const char *const places[2][2] = {{"standard output", "/dev/stdout"},
                                      {table->output.name, table->output.partial}};
    for (size_t i = 0; to & TO_CSV && i < LENGTH(places); i++)
        if (table->streams[i] &&
            !check_room(places[i][0], places[i][1], rows, least_csv_bytes(columns, rows), failure))
            return false;
    bool stores = to & TO_HDF5 && table->hdf5.file;
    if (stores && !check_room(table->hdf5.output.name, table->hdf5.output.partial, rows,
                              8.0 * (double)cells_in_row(columns) * (double)rows, failure))
        return false;
    for (size_t i = 0; to & TO_CSV && i < LENGTH(table->streams); i++)
        if (table->streams[i])
            print_header(table->streams[i], columns);
    for (const Column *column = columns; stores && column->name; column++)
        h5_create_table(&table->hdf5, column->name, column->type, rows, column->width);
    return !failure->status;
}

typedef struct Formatting {
    const TableWriter *table;
    const Column *columns;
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
    char real[REAL_BYTES];
    double value = *(const double *)cell;
    return stpcpy(at, isfinite(value) ? format_real(value, real) : isnan(value) ? "nan" : "inf");
}

static void format_blocks(void *job, size_t begin, size_t end) {
    Formatting *lines = job;
    for (size_t block = begin; block < end; block++) {
        char *start = lines->table->text + block * lines->block_bytes;
        char *at = start;
        size_t first = lines->first + block * lines->block_rows;
        for (size_t row = first; row < min_size(first + lines->block_rows, lines->end); row++) {
            for (const Column *column = lines->columns; column->name; column++)
                for (size_t k = 0; k < max_size(column->width, 1); k++) {
                    at = put_cell(at, column, row, k, lines->table->written);
                    *at++ = ',';
                }
            at[-1] = '\n';
        }
        lines->lengths[block] = (size_t)(at - start);
    }
}

static bool add_text(TableWriter *table, const Column *columns, size_t rows, Failure *failure) {
    size_t cells = cells_in_row(columns);
    Formatting lines = {table, columns, 0, rows, CELLS_A_BLOCK / cells + 1};
    lines.block_bytes = lines.block_rows * cells * CELL_BYTES;
    for (size_t blocks; lines.first < rows; lines.first += blocks * lines.block_rows) {
        blocks = min_size(BLOCKS, (rows - lines.first - 1) / lines.block_rows + 1);
        if (!RESERVE(table->text, blocks * lines.block_bytes))
            return FAIL_MEMORY(failure);
        Team team = team_for(table->team, rows * cells);
        parallel_for(&team, blocks, 1, format_blocks, &lines);
        for (size_t i = 0; i < LENGTH(table->streams); i++)
            for (size_t block = 0; table->streams[i] && block < blocks; block++)
                if (fwrite(table->text + block * lines.block_bytes, 1, lines.lengths[block],
                           table->streams[i]) != lines.lengths[block])
                    return fail_write(i ? table->output.name : "standard output", strerror(errno),
                                      failure);
    }
    return true;
}

/* HDF5 is slow to gather cells that lie apart, so they and row numbers go through a buffer. */
static bool add_to_hdf5(TableWriter *table, const Column *column, size_t rows, Failure *failure) {
    if (column->cells && !column->stride) {
        h5_put_rows(&table->hdf5, column->name, column->type, table->written, rows, column->cells,
                    0);
        return !failure->status;
    }
    if (!RESERVE(table->numbers, NUMBERS_AT_ONCE))
        return FAIL_MEMORY(failure);
    for (size_t first = 0, count; first < rows && !failure->status; first += count) {
        count = min_size(NUMBERS_AT_ONCE, rows - first);
        for (size_t i = 0; i < count; i++)
            if (column->cells)
                memcpy(&table->numbers[i],
                       (const char *)column->cells + (first + i) * column->stride, 8);
            else
                table->numbers[i] = table->written + first + i;
        h5_put_rows(&table->hdf5, column->name, column->type, table->written + first, count,
                    table->numbers, 0);
    }
    return !failure->status;
}

bool table_add(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure) {
    bool ok = !(to & TO_CSV && (table->streams[0] || table->streams[1])) ||
              add_text(table, columns, rows, failure);
    for (const Column *column = columns; ok && to & TO_HDF5 && table->hdf5.file && column->name;
         column++)
        ok = add_to_hdf5(table, column, rows, failure);
    table->written += rows;
    return ok;
}

bool table_put(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure) {
    return table_begin(table, to, columns, rows, failure) &&
           table_add(table, to, columns, rows, failure);
}

bool table_close(TableWriter *table, Failure *failure) {
    RELEASE(table->text);
    RELEASE(table->numbers);
    if (table->streams[0])
        (void)print_flush(stdout, "-", failure);
    if (table->streams[1])
        (void)output_close_stream(&table->output, table->streams[1], failure);
    if (table->hdf5.file)
        (void)h5_writer_close(&table->hdf5);
    return !failure->status;
}
