/* The command line. One table in option_table.c drives parsing, --help and the manual page. */
#pragma once

#include "input/reader.h"
#include "mpi/worker.h"
#include "util/print.h"
#include "util/provenance.h"

typedef enum Verb {
    VERB_RUN,
    VERB_FIND,
    VERB_INFO,
    VERB_CONVERT,
    VERB_GENERATE,
    VERB_BENCH,
    VERB_NONE
} Verb;

typedef struct Options {
    Verb verb;
    char *const *words; /* the whole command line */
    Names inputs;
    uint64_t given; /* a bit for each entry of the table */
    Selector selector;
    const char *output, *metric, *periodic, *updates, *checkpoint;
    uint64_t threads, seed, top, batch, window, steps, points, dim, checkpoint_every;
    uint64_t style, algorithm, engine, workload, delete_order, sharded;
    bool distinct, verify, resume, force, help, version, manual;
} Options;

typedef struct Option {
    const char *name;
    const char *value; /* what --help calls it; for a choice or a word, the list a|b|c */
    unsigned verbs;    /* a bit for each */
    ValueKind kind;    /* a choice is stored as its index, a word as text */
    size_t offset;
    uint64_t least, most;
    const char *help;
} Option;

typedef struct VerbEntry {
    const char *name, *arguments, *summary, *details;
} VerbEntry;

/* Ends with a NULL name. */
extern const Option option_table[];
extern const VerbEntry verb_table[VERB_NONE];

/* Call options_free even if it fails. */
bool options_parse(Options *options, char *const *words, Failure *failure);
void options_free(Options *options);
bool option_given(const Options *options, const char *name);

/* Warns of each option that was given and that the command will not use. */
void warn_of_unused_options(const Options *options);
