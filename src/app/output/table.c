#include "output/table.h"

#include "base/array.h"
#include "h5/stored_text.h"
#include "util/progress.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

enum { TABLE_VERSION = 1, NUMBERS_AT_ONCE = 1 << 16 };
static const char FORMAT[] = "nearpair-table";

bool is_stored_table(const char *path) {
    static const char *const headers[] = {"a,b,distance\n",
                                          "a,b,distance,shift_0",
                                          "low,high,count",
                                          "id,group,core\n",
                                          "id,size,mass,center_0",
                                          "count\n",
                                          "id,nearest,distance\n",
                                          "id,nearest_0,",
                                          "id,keep\n",
                                          "id,keep,kept_by\n",
                                          "id,group\n",
                                          "linkage_0,linkage_1,"};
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
    *table = (TableWriter){.csv = {.streams = {prints ? stdout : NULL},
                                   .names = {"standard output", plan.path},
                                   .separator = ',',
                                   .team.threads = plan.threads}};
    if (!plan.path || strcmp(plan.path, "-") == 0)
        return true;
    if (has_suffix(plan.path, ".csv"))
        return (table->csv.streams[1] =
                    output_open_stream(&table->output, plan.path, plan.rules, failure));
    if (!check_replaceable(plan.path, FORMAT, "a table of nearpair's", plan.rules, failure))
        return false;
    h5_writer_open(&table->hdf5, plan.path, FORMAT, TABLE_VERSION, plan.rules, failure);
    output_doom_if_ended(&table->hdf5.output);
    h5_put_header(&table->hdf5, "settings", plan.settings);
    h5_put_header(&table->hdf5, "provenance", plan.provenance);
    return !failure->status;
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
                                                        : columns->type != CELL_COUNT
                                                            ? 2
                                                            : 1 + log10((double)rows + 1) / 2);
    return bytes * (double)rows;
}

bool table_begin(TableWriter *table, unsigned to, const Column *columns, uint64_t rows,
                 Failure *failure) {
    table->written = 0;
    const char *const places[2][2] = {{"standard output", "/dev/stdout"},
                                      {table->output.name, table->output.partial}};
    for (size_t i = 0; to & TO_CSV && i < LENGTH(places); i++)
        if (table->csv.streams[i] &&
            !check_room(places[i][0], places[i][1], rows, least_csv_bytes(columns, rows), failure))
            return false;
    bool stores = to & TO_HDF5 && table->hdf5.file;
    if (stores && !check_room(table->hdf5.output.name, table->hdf5.output.partial, rows,
                              8.0 * (double)cells_in_row(columns) * (double)rows, failure))
        return false;
    if (to & TO_CSV)
        csv_put_header(&table->csv, columns);
    for (const Column *column = columns; stores && column->name; column++)
        h5_create_table(&table->hdf5, column->name, column->type, rows, column->width);
    return !failure->status;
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
    bool ok = !(to & TO_CSV && (table->csv.streams[0] || table->csv.streams[1])) ||
              csv_put_rows(&table->csv, columns, table->written, rows, failure);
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
    RELEASE(table->csv.text);
    RELEASE(table->numbers);
    if (table->csv.streams[0])
        (void)print_flush(stdout, "-", failure);
    if (table->csv.streams[1])
        (void)output_close_stream(&table->output, table->csv.streams[1], failure);
    if (table->hdf5.file)
        (void)h5_writer_close(&table->hdf5);
    return !failure->status;
}
