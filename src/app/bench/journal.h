/* The results of a sweep: one JSON object a line, a `sweep` for each launch and then an
 * `experiment` for each that finished. The file is replaced whole after each, so a sweep can be cut
 * off at any time. Under a name that ends in .h5, the lines are the dataset /journal, beside a
 * column for each field. */
#pragma once

#include "bench/experiment.h"
#include "util/output_file.h"

typedef struct Journal {
    const char *path;
    OutputRules rules;
    Names lines;
} Journal;

/* Reads what the file has already, and adds a `sweep`. Call journal_free even if it fails. */
bool journal_open(Journal *journal, const char *path, OutputRules rules, char *const *words,
                  Failure *failure);
void journal_free(Journal *journal);

bool journal_has(const Journal *journal, const Experiment *experiment);

/* Fails if an earlier experiment that must give the same answers has another checksum. */
bool journal_add(Journal *journal, int rank, const Experiment *experiment, const Outcome *outcome,
                 Failure *failure);
