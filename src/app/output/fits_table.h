/* A table as a FITS file with one binary table, written through cfitsio. It appears whole or not at
 * all. Its primary header has the format's name and version, and the settings. */
#pragma once

#include "output/column.h"
#include "util/output_file.h"
#include "util/provenance.h"

typedef struct FitsTable {
    void *handle; /* NULL if it is not open */
    OutputFile output;
    bool has_other_letters; /* than printable ASCII */
    char *block;
} FitsTable;

bool is_stored_fits_table(const char *path);
/* Call fits_table_close even if it fails. */
bool fits_table_open(FitsTable *table, const char *path, OutputRules rules,
                     const Header *const headers[2], Failure *failure);
bool fits_table_begin(FitsTable *table, const Column *columns, Failure *failure);
bool fits_table_add(FitsTable *table, const Column *columns, uint64_t rows_before, size_t rows,
                    Failure *failure);
/* Keeps the file only if nothing has failed. */
void fits_table_close(FitsTable *table, Failure *failure);
