/* A FITS file and its tables, through cfitsio. It exists only if NEARPAIR_FITS is defined.
 *
 * cfitsio takes brackets and URLs in a name as instructions, and unpacks gzip in memory. So it is
 * only ever given an open, plain file: the input itself, or a temporary copy. */
#pragma once

#ifdef NEARPAIR_FITS

#include "input/bytes.h"
#include "util/names.h"

#include <fitsio.h>

typedef struct FitsFile {
    const char *name;
    fitsfile *handle;
    int spool;    /* 0 if there is no copy */
    Names tables; /* for each, the value of --dataset that selects it */
    int *numbers; /* of their extensions, from 1 */
} FitsFile;

/* Checks that each extension is whole. Call fits_file_close even if it fails. */
bool fits_file_open(FitsFile *file, Bytes *bytes, Failure *failure);
void fits_file_close(FitsFile *file);

/* Goes to the table with that name or number. `dataset` may be NULL if there is only one. */
bool fits_file_choose(FitsFile *file, const char *dataset, Failure *failure);

/* Fails with cfitsio's words for `status`. */
bool fits_file_fail(const FitsFile *file, int status, Failure *failure);

#endif
