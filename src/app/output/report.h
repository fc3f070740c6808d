/* Records on standard output, as text, JSON lines or CSV. Each is flushed as it is printed. */
#pragma once

#include "output/record.h"
#include "util/print.h"

typedef struct Report {
    Style style;
    bool lists_pairs; /* --top was given */
    Counts counts;
    bool begun;
} Report;

bool report_result(Report *report, size_t dim, uint64_t skipped, const BatchRecord *record,
                   const nearpair_pair *pairs, Failure *failure);
bool report_batch(Report *report, uint64_t batch, const BatchRecord *record,
                  const nearpair_pair *pairs, Failure *failure);
/* Prints a pair's fields of a JSON object, as nulls if `pair` is NULL. */
void print_json_pair(const nearpair_pair *pair);
/* Prints a further field of one. */
void print_json_real(const char *name, double value);

void print_json_ranks(const RankReport *ranks, size_t count);

/* CSV has none. */
bool report_summary(Report *report, const Summary *summary, Failure *failure);
