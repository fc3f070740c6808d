/* The results file; docs/files.md has its layout.
 *
 * Records reach NAME.partial, flushed, as they come, so that file is readable after a kill. It
 * takes its own name when the run ends, for whatever reason, with the reason in `status`. But a run
 * that did not finish never replaces the results of one that did: its records go beside them. */
#pragma once

#include "h5/writer.h"
#include "output/record.h"

typedef struct Results {
    H5Writer writer;
    Failure failure; /* apart from the run's, so that records survive a bad batch */
    bool lists_pairs;
    History pending;
    OutputRules rules;
    uint64_t records_written, pairs_written;
    double next_flush;
} Results;

bool results_open(Results *results, const char *path, OutputRules rules, const Header *settings,
                  const Header *provenance, bool lists_pairs, Counts counts, Failure *failure);
/* Both do nothing if the file is not open. */
bool results_add(Results *results, const BatchRecord *record, const nearpair_pair *pairs,
                 Failure *failure);
bool results_close(Results *results, const Summary *summary, Failure *failure);

/* The tables that checkpoints share with results. */
typedef struct HistoryColumn {
    const char *path;
    CellType type;
    bool of_pairs;
    size_t offset;
} HistoryColumn;

/* The last are those of Counts. */
enum { HISTORY_COLUMNS = 12 };
extern const HistoryColumn history_columns[HISTORY_COLUMNS];

static inline const HistoryColumn *history_columns_end(const History *history) {
    return history_columns + HISTORY_COLUMNS - COUNTS_CONTACTS + history->counts;
}

void create_history_tables(H5Writer *writer, const History *history, bool with_pairs);
void put_history(H5Writer *writer, const History *history, uint64_t first_record,
                 uint64_t first_pair, bool with_pairs);
