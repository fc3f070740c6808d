/* --topology: a file whose columns describe the atoms of another, which has only their places.
 *
 * Atoms are matched by row. A LAMMPS data file lists its atoms in any order, so they are taken in
 * the order of their ids, or by id where the other file has ids too. */
#pragma once

#include "input/reader.h"

typedef struct Topology {
    const char *path;
    Reader *reader; /* NULL if there is no topology; it only offers its columns */
    uint64_t atoms;
    uint64_t *ids, *order; /* NULL, or the ids in rising order, and the row of each */
} Topology;

/* Call topology_close even if it fails. */
bool topology_open(Topology *topology, const char *path, Failure *failure);
void topology_close(Topology *topology);
/* Reads a whole column. `described` gets its name and unit. */
bool topology_read(const Topology *topology, const char *option, const char *word, Asked *described,
                   Failure *failure);
/* Fails unless a frame of `input` with this many rows, or with `is_whole` false at least so many,
 * fits. */
bool topology_check_count(const Topology *topology, const char *input, uint64_t rows, bool is_whole,
                          Failure *failure);
/* The topology's row for each of `count` rows from `first` on. `ids` is NULL, or their atom ids. */
bool topology_find_rows(const Topology *topology, const char *input, uint64_t first, size_t count,
                        const Values *ids, uint64_t *rows, Failure *failure);
