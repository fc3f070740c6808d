/* A file that appears whole or not at all. It is written as NAME.partial, synced, and renamed, so
 * an older file of that name stays until then, and its owner and mode pass to the new one. Devices,
 * pipes and "-" are written directly. */
#pragma once

#include "util/names.h"

#include <limits.h>
#include <stdio.h>

typedef struct OutputFile {
    const char *name;
    char final[PATH_MAX];
    char partial[PATH_MAX + 16]; /* the path to write to */
    bool direct;
    int claim; /* a descriptor that holds a lock on the partial file, or 0 */
} OutputFile;

#define FITS_SUFFIXES ".fits .fit .fts"
/* Of formats that neither plain text nor HDF5 may pass for. */
#define NEVER_TEXT                                                                                 \
    ".json .jsonl .npy .gz .bz2 .xz .zst .zip .gro .pdb .lammpstrj .las .laz .ply .obj .parquet "  \
    ".xlsx .xtc .dcd " FITS_SUFFIXES

/* With its dot, or "". One that is a number tells the pieces of a snapshot apart, and does not
 * count. */
const char *suffix_of(const char *path);

typedef struct OutputRules {
    const Names *inputs; /* never replaced */
    bool force;          /* a file that is read-only, or of another format, may be replaced */
} OutputRules;

/* Whether a regular file of that name holds anything that replacing it would lose. */
bool holds_data(const char *path);

/* Marks each file that this process commits as made from these inputs, where the file system has
 * extended attributes. Call it before any is written. */
void output_set_inputs(const Names *inputs);
/* Whether the file bears the mark that this process would give it. */
bool is_from_same_inputs(const char *path);

/* Fails, before anything is written, if the name breaks the rules or cannot be written. */
bool output_check(OutputFile *output, const char *name, OutputRules rules, Failure *failure);
/* The same, and also fails if another process is writing it. Commit or abandon must follow. */
bool output_begin(OutputFile *output, const char *name, OutputRules rules, Failure *failure);
bool output_commit(OutputFile *output, Failure *failure);
/* Makes the commit go to the final name with `suffix` added, and leave the older file alone. */
bool output_divert(OutputFile *output, const char *suffix, Failure *failure);
void output_abandon(OutputFile *output);

/* Has the partial file removed if the job is ended from outside, or by output_remove_doomed, before
 * the file is committed. It is for files of which a part is of no use. */
void output_doom_if_ended(const OutputFile *output);
/* The same for a file that another rank writes, since a launcher may give that no time. `name` may
 * be NULL, and must stay. */
void output_doom_for_root(const char *name);
void output_remove_doomed(void);

/* Begins a file, and opens it as a stream; "-" is standard output. NULL on failure. */
FILE *output_open_stream(OutputFile *output, const char *name, OutputRules rules, Failure *failure);
/* Closes it, and keeps the file only if nothing has failed. */
bool output_close_stream(OutputFile *output, FILE *stream, Failure *failure);

bool fail_write(const char *name, const char *reason, Failure *failure);
