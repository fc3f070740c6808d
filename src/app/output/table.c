#include "output/table.h"

#include "base/array.h"
#include "h5/stored_text.h"
#include "util/progress.h"
#include "util/rows.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

enum { TABLE_VERSION = 1, NUMBERS_AT_ONCE = 1 << 16, CELLS_AT_ONCE = 1 << 19 };
static const char FORMAT[] = "nearpair-table";

bool is_stored_table(const char *path) {
    static const char *const headers[] = {"a,b,distance",
                                          "low,high,count",
                                          "id,size,mass,center_0",
                                          "count\n",
                                          "id,nearest,distance",
                                          "id,nearest_0,",
                                          "id,keep",
                                          "id,group\n",
                                          "id,group,core",
                                          "linkage_0,linkage_1,",
                                          "batch,a,b,formed"};
    char start[40] = "";
    FILE *file = holds_data(path) ? fopen(path, "re") : NULL;
    bool has_line = file && fgets(start, sizeof start, file);
    if (file)
        (void)fclose(file);
    for (size_t i = 0; has_line && i < LENGTH(headers); i++)
        if (strncmp(start, headers[i], strlen(headers[i])) == 0)
            return true;
    return has_stored_attribute(path, "format", FORMAT) || is_stored_fits_table(path);
}

bool table_open(TableWriter *table, TablePlan plan, Failure *failure) {
    bool prints = plan.prints || (plan.path && strcmp(plan.path, "-") == 0);
    *table = (TableWriter){.csv = {.streams = {prints ? stdout : NULL},
                                   .names = {"standard output", plan.path},
                                   .separator = ',',
                                   .keeps_formulas = plan.keeps_formulas,
                                   .team.threads = plan.threads}};
    if (!plan.path || strcmp(plan.path, "-") == 0)
        return true;
    if (has_suffix(plan.path, ".csv"))
        return (table->csv.streams[1] =
                    output_open_stream(&table->output, plan.path, plan.rules, failure));
    if (is_one_of(suffix_of(plan.path), FITS_SUFFIXES))
        return fits_table_open(&table->fits, plan.path, plan.rules,
                               (const Header *[]){plan.settings, plan.provenance}, failure);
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
        bytes += (double)cells_across(columns) * (columns->values              ? 1
                                                  : columns->type == CELL_REAL ? 4
                                                  : columns->type != CELL_COUNT
                                                      ? 2
                                                      : 1 + log10((double)rows + 1) / 2);
    return bytes * (double)rows;
}

static double stored_bytes(const Column *columns, uint64_t rows, bool pads_all_text) {
    double bytes = 0;
    for (; columns->name; columns++)
        bytes += (double)cells_across(columns) *
                 (columns->type == CELL_STRING && (pads_all_text || !columns->is_ragged)
                      ? (double)columns->longest
                  : columns->type == CELL_FLAG ? 1
                                               : 8);
    return bytes * (double)rows;
}

static bool check_all_room(const TableWriter *table, unsigned to, const Column *columns,
                           uint64_t rows, Failure *failure) {
    const char *const places[2][2] = {{"standard output", "/dev/stdout"},
                                      {table->output.name, table->output.partial}};
    for (size_t i = 0; to & TO_CSV && i < LENGTH(places); i++)
        if (table->csv.streams[i] &&
            !check_room(places[i][0], places[i][1], rows, least_csv_bytes(columns, rows), failure))
            return false;
    const OutputFile *file = to & TO_HDF5 && table->hdf5.file    ? &table->hdf5.output
                             : to & TO_CSV && table->fits.handle ? &table->fits.output
                                                                 : NULL;
    return !file || check_room(file->name, file->partial, rows,
                               stored_bytes(columns, rows, table->fits.handle), failure);
}

static bool goes_anywhere(const TableWriter *table, unsigned to) {
    return (to & TO_HDF5 && table->hdf5.file) ||
           (to & TO_CSV && (table->fits.handle || table->csv.streams[0] || table->csv.streams[1]));
}

bool table_begin(TableWriter *table, unsigned to, const Column *given, uint64_t rows,
                 Failure *failure) {
    table->written = 0;
    if (!goes_anywhere(table, to))
        return true;
    if (!join_begin(&table->join, given,
                    table->fits.handle ? JOIN_FITS
                    : table->hdf5.file ? JOIN_HDF5
                                       : JOIN_CSV,
                    failure))
        return false;
    const Column *columns = table->join.columns;
    if ((rows != UNKNOWN_COUNT && !check_all_room(table, to, columns, rows, failure)) ||
        (to & TO_CSV &&
         !(csv_put_header(&table->csv, columns, failure) &&
           (!table->fits.handle || fits_table_begin(&table->fits, columns, failure)))))
        return false;
    for (const Column *column = columns; to & TO_HDF5 && table->hdf5.file && column->name;
         column++) {
        if (column->type == CELL_STRING)
            h5_create_text_table(&table->hdf5, column->name,
                                 column->is_ragged ? 0 : column->longest, rows, column->width);
        else
            h5_create_table(&table->hdf5, column->name, column->type, rows, column->width);
        if (column->unit && *column->unit)
            h5_put_text(&table->hdf5, column->name, "units", column->unit);
    }
    return !failure->status;
}

/* HDF5 is slow to gather cells that lie apart, so they and row numbers go through a buffer. */
static bool add_to_hdf5(TableWriter *table, const Column *column, size_t rows, Failure *failure) {
    if (column->type == CELL_STRING)
        h5_put_text_rows(&table->hdf5, column->name, column->is_ragged ? 0 : column->longest,
                         table->written, rows, column->values);
    else if (column->cells && !column->stride)
        h5_put_rows(&table->hdf5, column->name, column->type, table->written, rows, column->cells,
                    0);
    if (column->cells && !column->stride)
        return !failure->status;
    if (!RESERVE(table->numbers, NUMBERS_AT_ONCE))
        return FAIL_MEMORY(failure);
    for (size_t first = 0, count; first < rows && !failure->status; first += count) {
        count = min_size(NUMBERS_AT_ONCE, rows - first);
        for (size_t i = 0; i < count; i++)
            table->numbers[i] = cell_at(column, first + i, 0, table->written);
        h5_put_rows(&table->hdf5, column->name, column->type, table->written + first, count,
                    table->numbers, 0);
    }
    return !failure->status;
}

static bool add_slice(TableWriter *table, unsigned to, size_t rows, Failure *failure) {
    const Column *columns = table->join.columns;
    bool ok = !(to & TO_CSV && (table->csv.streams[0] || table->csv.streams[1])) ||
              csv_put_rows(&table->csv, columns, table->written, rows, failure);
    ok = ok && (!(to & TO_CSV && table->fits.handle) ||
                fits_table_add(&table->fits, columns, table->written, rows, failure));
    for (const Column *column = columns; ok && to & TO_HDF5 && table->hdf5.file && column->name;
         column++)
        ok = add_to_hdf5(table, column, rows, failure);
    table->written += rows;
    return ok;
}

bool table_add(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure) {
    Join *join = &table->join;
    bool ok = true;
    for (size_t first = 0, count; ok && first < rows && goes_anywhere(table, to); first += count) {
        count = join->count == join->own
                    ? rows
                    : min_size(rows - first,
                               CELLS_AT_ONCE / max_size(cells_in_row(join->columns), 1) + 1);
        ok = join_slice(join, table->csv.team, columns, first, count, table->written, failure) &&
             add_slice(table, to, count, failure);
    }
    return ok;
}

bool table_put(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure) {
    return table_begin(table, to, columns, rows, failure) &&
           table_add(table, to, columns, rows, failure);
}

bool table_divert(TableWriter *table, const char *suffix, Failure *failure) {
    OutputFile *file = table->hdf5.file     ? &table->hdf5.output
                       : table->fits.handle ? &table->fits.output
                                            : &table->output;
    return output_divert(file, suffix, failure);
}

bool table_close(TableWriter *table, Failure *failure) {
    join_free(&table->join);
    fits_table_close(&table->fits, failure);
    if (table->csv.has_guarded && !failure->status)
        note("text that a spreadsheet would run as a formula has an apostrophe before it in the "
             "CSV; --keep-formulas writes it unchanged");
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
