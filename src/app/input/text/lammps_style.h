/* The atom styles of LAMMPS, which say what the columns of a data file's Atoms section are. */
#pragma once

#include "input/text/cells.h"
#include "input/text/lammps_box.h"
#include "util/names.h"

/* The first lines of an Atoms section, and what the header says of them. */
typedef struct AtomSample {
    Span text;
    bool is_whole; /* nothing follows the text */
    size_t width;
    uint64_t types; /* 0 if unknown */

    const LammpsBox *box;
} AtomSample;

/* Adds the columns of a style such as "full" or "hybrid sphere bond", or none if it is unknown.
 * *has_more: further columns may follow. */
bool add_style_columns(const char *style, Names *columns, bool *has_more, Failure *failure);

/* Adds the name of each style that the atoms fit, the common ones first. */
bool find_fitting_styles(const AtomSample *sample, Names *styles, Failure *failure);
