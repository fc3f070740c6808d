/* What the commands on fixed sets share: reading one set or two whole, timing, and saying what was
 * found. They run on the root. */
#pragma once

#include "cli/commands.h"
#include "input/source.h"
#include "output/table.h"
#include "util/progress.h"

typedef struct Question {
    const Options *options;
    Coordinator *coordinator;
    Names inputs; /* the options', but for pipes that were copied to be read twice */
    Source sources[2];
    Names files; /* all that is read */
    Setup setup;
    Facts settings, provenance;
    Rows rows[2];
    Rows *against; /* the second rows, or NULL */
    double *priorities;
    Progress progress;
    TableWriter table;
    double start, io_seconds, seconds;
} Question;

/* Opens the inputs, and makes the setup. Call question_close even if it fails. */
bool question_open(Question *question, const Options *options, Coordinator *coordinator,
                   Failure *failure);
/* Reads the points, and starts the clock. */
bool question_read(Question *question, Failure *failure);
/* The same, for a command whose answer is a table, which it opens first. */
bool question_start(Question *question, Failure *failure);
/* Stops the clock, and returns `ok`. */
bool question_stop(Question *question, bool ok);
void question_close(Question *question);

static inline OutputRules question_rules(const Question *question) {
    return (OutputRules){&question->files, question->options->force};
}

/* Passes on what a library call said. True if it succeeded. */
bool question_check(const Question *question, nearpair_status status, const nearpair_error *error,
                    Failure *failure);
/* For commands that hand the library no ids: fails if one is there twice. */
bool question_check_ids(const Question *question, Failure *failure);

/* Closes the table, and if all is well starts the summary: the record's first fields, or the
 * first line of text. False if there is to be no summary. question_end_summary must follow it. */
bool question_begin_summary(Question *question, Failure *failure);
bool question_end_summary(const Question *question, Failure *failure);
/* " km", " degrees" or nothing. */
const char *question_unit(const Question *question);
/* In text: what the inputs call the points of some pairs, and where they are. */
bool question_show_points(const Question *question, const nearpair_pair *pairs, size_t count,
                          Failure *failure);
