/* What the first rows of a table show of each column, and the doubts that this raises about which
 * line is a header and which columns are coordinates. */
#pragma once

#include "input/columns.h"
#include "input/text/sniff.h"

typedef struct Profile {
    size_t numbers, words;
    size_t fractions, reals; /* numbers that are not all digits; that are not integers in value */
    size_t angles;           /* numbers such as 12:30:45 */
    size_t bracketed, decorated; /* words such as "[1.5", and such as "1.5mm" */
    bool repeats, uncounted;     /* a value came twice; one was not the last plus one */
    double first, last, least, greatest;
} Profile;

typedef struct Profiles {
    const char *name; /* of the input */
    const TableSample *sample;
    size_t first; /* the first of the sample's lines that was looked at */
    Profile *columns;
    bool *unfit; /* the column has more words than numbers, or no numbers */
} Profiles;

/* Describes the lines from `first` on. The caller sets name and sample. */
bool profile_columns(Profiles *profiles, size_t first, Failure *failure);
void profiles_free(Profiles *profiles);

/* Whether the cell is all digits. */
bool is_whole(Span cell);

/* Whether the numbers of the line before `first` are so unlike the rest that they may be names. */
bool looks_like_header(const Profiles *profiles);

/* For coordinates that were guessed. Refuses, or warns, where they seem to include ids, colours or
 * normals, or to leave out numbers that are written with something else. */
bool check_guessed_columns(const Profiles *profiles, const Names *names, const Columns *columns,
                           Failure *failure);
