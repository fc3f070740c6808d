/* One file of a Gadget snapshot in format 1 or 2: Fortran records, in either byte order. The first
 * is the header, the second has the positions of each type in turn, and the fourth has the ids.
 * Format 2 puts a record with a label before each. */
#pragma once

#include "input/bytes.h"
#include "util/scalar.h"

enum { GADGET_TYPES = 6 };

typedef struct GadgetBlock {
    uint64_t start; /* of its values in the file; 0 if there is no such block */
    Scalar type;
} GadgetBlock;

typedef struct GadgetFile {
    bool swapped, labelled;
    uint64_t counts[GADGET_TYPES], particles;
    uint64_t totals[GADGET_TYPES]; /* of all files, modulo 2^32 */
    uint64_t files;
    double box, time;
    double type_masses[GADGET_TYPES]; /* 0: that type's are in the block, which comes fifth */
    GadgetBlock positions, ids, masses;
} GadgetFile;

bool is_gadget(const Bytes *bytes);

/* Reads up to the first position. */
bool gadget_read_header(GadgetFile *file, Bytes *bytes, Failure *failure);
/* Goes on from anywhere among the positions to the end, checks the records, and finds the ids. */
bool gadget_check_rest(GadgetFile *file, Bytes *bytes, Failure *failure);
