/* The table of a neighbour command: as CSV on standard output, and as CSV, FITS or HDF5 in a file
 * that appears whole or not at all. docs/files.md has the layouts. */
#pragma once

#include "output/csv.h"
#include "output/fits_table.h"
#include "output/join.h"

typedef struct TableWriter {
    H5Writer hdf5;
    OutputFile output;
    CsvWriter csv; /* to standard output, and to the file */
    FitsTable fits;
    Join join;
    uint64_t written;
    uint64_t *numbers;
} TableWriter;

typedef struct TablePlan {
    const char *path; /* or NULL */
    bool prints, keeps_formulas;
    OutputRules rules;
    const Header *settings, *provenance;
    int threads;
} TablePlan;

/* Whether the file is such a table. A CSV is known by its header. */
bool is_stored_table(const char *path);

/* Call table_close even if it fails. */
bool table_open(TableWriter *table, TablePlan plan, Failure *failure);

static inline bool table_has_types(const TableWriter *table) {
    return table->hdf5.file || table->fits.handle;
}

static inline bool table_is_wanted(const TableWriter *table) {
    return table_has_types(table) || table->csv.streams[0] || table->csv.streams[1];
}

/* Which of the outputs some columns go to. CSV and FITS hold one set of columns, and HDF5 several.
 */
enum { TO_CSV = 1, TO_HDF5 = 2, TO_BOTH = 3 };

/* Starts columns of `rows` rows, which may be UNKNOWN_COUNT, and refuses at once if they cannot fit
 * the disk. Rows are added to the columns that were begun last. */
bool table_begin(TableWriter *table, unsigned to, const Column *columns, uint64_t rows,
                 Failure *failure);
bool table_add(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure);
/* Both of those. */
bool table_put(TableWriter *table, unsigned to, const Column *columns, size_t rows,
               Failure *failure);

/* Makes the file go to its name with `suffix` added, and leave an older one alone. */
bool table_divert(TableWriter *table, const char *suffix, Failure *failure);
/* Keeps the file only if nothing has failed. */
bool table_close(TableWriter *table, Failure *failure);
