/* The command line. One table in option_table.c drives parsing, --help and the manual page. */
#pragma once

#include "input/reader.h"

#include "util/print.h"
#include "util/provenance.h"
#include "util/setup.h"

typedef enum Verb {
    VERB_RUN,
    VERB_FIND,
    VERB_PAIRS,
    VERB_NEAREST,
    VERB_THIN,
    VERB_GROUPS,
    VERB_CLUSTER,
    VERB_INFO,
    VERB_CONVERT,
    VERB_GENERATE,
    VERB_BENCH,
    VERB_NONE
} Verb;

enum { MOST_OPTIONS = 128 };

typedef struct Options {
    Verb verb;
    char *const *words; /* the whole command line */
    Names inputs;
    bool given[MOST_OPTIONS], repeated[MOST_OPTIONS]; /* by the entries of the table */
    Selector selector;
    const char *output, *metric, *periodic, *updates, *checkpoint;
    const char *cell, *within, *linking_length, *cut, *kept_rows;
    const char *against, *against_dataset, *against_columns, *against_ids, *against_angle_unit;
    const char *priority, *radii, *against_radii, *mass, *bins, *catalog;
    const char *with, *against_with, *against_topology, *unit, *contacts;
    Names where, against_where;
    bool has_images, is_one_to_one, matched_only, keeps_formulas;
    uint64_t keep, min_samples, min_size, linkage, clusters;
    bool counts_only, fails_if_any, keeps_names;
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
    const char *heading; /* on the first of a group of options with one purpose */
    bool is_output;      /* its value names a file that is written */
} Option;

typedef struct VerbEntry {
    const char *name, *arguments, *summary, *details, *example;
} VerbEntry;

/* Ends with a NULL name. */
extern const Option option_table[];
extern const VerbEntry verb_table[VERB_NONE];
extern const char formats_read[];

/* Reads the words, and leaves their combination to option_rules.h. Call options_free even if it
 * fails. */
bool options_parse(Options *options, char *const *words, Failure *failure);
void options_free(Options *options);
static inline bool has_second_set(const Options *options) {
    return options->against || options->against_where.count;
}

static inline bool reads_input_twice(const Options *options) {
    return options->against_where.count && !options->against;
}

/* Whether the ranks each get a region. Images, radii and matches have no halo of one width. */
static inline bool is_sharded(const Options *options) {
    return options->sharded && !options->has_images && !options->radii && !options->against_radii &&
           !options->is_one_to_one;
}
bool option_given(const Options *options, const char *name);

/* The option of that name, or NULL. */
const Option *find_option(const char *name);
