/* What the commands on fixed sets share: reading one set or two, timing, and saying what was
 * found. They run on the root. */
#pragma once

#include "cli/commands.h"
#include "input/source.h"
#include "output/table.h"
#include "util/progress.h"

typedef struct FixedCommand {
    const Options *options;
    Distribution *distribution;
    Names inputs;         /* the options', but for pipes that were copied to be read twice */
    Names against_inputs; /* likewise */
    Source sources[2];
    Names files; /* all that is read */
    Setup setup;
    Header settings, provenance;
    Rows rows[2];  /* only their counts, if the ranks share them out */
    Rows *against; /* the second rows, or NULL */
    Copies copies[2];
    Progress progress;
    TableWriter table;
    double start, io_seconds, seconds;
} FixedCommand;

/* Opens the inputs, and makes the setup. Call fixed_close even if it fails. */
bool fixed_open(FixedCommand *command, const Options *options, Distribution *distribution,
                Failure *failure);
/* Reads the points, and starts the clock. */
bool fixed_read(FixedCommand *command, Failure *failure);
/* The same, for a command whose answer is a table, which it opens first. */
bool fixed_start(FixedCommand *command, Failure *failure);
/* After a search on the root alone: stops the clock, and returns `ok`. */
bool fixed_stop(FixedCommand *command, bool ok);
void fixed_close(FixedCommand *command);

static inline OutputRules fixed_rules(const FixedCommand *command) {
    return (OutputRules){&command->files, command->options->force};
}

/* Passes on what a library call said. True if it succeeded. */
bool fixed_check(const FixedCommand *command, nearpair_status status, const nearpair_error *error,
                 Failure *failure);
/* Has the ranks answer, and stops the clock. */
bool fixed_ask(FixedCommand *command, AskShares *ask, Question question, Answer *answer,
               Failure *failure);
/* Columns of the ids of one set's points, and of distances, with what the options add to them. */
Column fixed_ids(const FixedCommand *command, size_t set, const char *prefix, Column ids);
Column fixed_distances(const FixedCommand *command, Column distances);
/* Adds rows to the table, after beginning its columns for `total` rows, unless that is ADD_ONLY.
 * Writing is no part of the search, so the clock skips it. */
#define ADD_ONLY (UNKNOWN_COUNT - 1)
bool fixed_write(FixedCommand *command, unsigned to, const Column *columns, uint64_t total,
                 size_t rows, Failure *failure);
/* Appends the cells of a table that comes in pieces. */
bool keep_cells(void *place, size_t held, const void *cells, size_t count, Failure *failure);

/* Closes the table, and if all is well starts the summary: the record's first fields, or the
 * first line of text. False if there is to be no summary. fixed_end_summary must follow it. */
bool fixed_begin_summary(FixedCommand *command, Failure *failure);
bool fixed_end_summary(const FixedCommand *command, Failure *failure);
/* " km", " degrees" or nothing. */
const char *fixed_unit(const FixedCommand *command);
/* In text: what the inputs call the points of some pairs, and where they are. */
bool fixed_show_points(const FixedCommand *command, const nearpair_pair *pairs, size_t count,
                       Failure *failure);
