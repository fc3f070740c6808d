/* The state of `nearpair run`, shared by its main loop (run.c), its checkpoints (run_resume.c) and
 * --against (run_against.c).
 */
#pragma once

#include "cli/commands.h"

#include "output/report.h"
#include "output/results.h"
#include "util/progress.h"
#include "workload/batch_queue.h"

typedef struct SecondSet {
    Source source;
    Rows rows;
    uint64_t frames_read;
    bool is_fixed; /* it has one frame, which serves for all */
} SecondSet;

typedef struct Run {
    const Options *options;
    Distribution *distribution;
    Setup setup; /* of the stream's rows */
    SecondSet second;
    Stream stream;
    BatchQueue queue;
    Header settings, provenance;
    Header identity; /* the settings and the input, by which a checkpoint knows its run */
    Report report;
    Results results;
    Summary summary; /* of all batches, those before a resume too */
    History history; /* kept only for checkpoints */
    Progress progress;
    bool shares_terminal; /* records go where the progress line is */
    double next_checkpoint;
    uint64_t room;      /* points to reserve, or 0 */
    Rows gathered;      /* the whole set, for --verify or --against */
    BatchRecord record; /* of the last batch */
    const nearpair_pair *least;
    Answer answer; /* of --against */
} Run;

/* Gathers a frame of --against, and when that is whole sets `record` and `least`. It also does
 * --verify. */
bool run_submit_against(Run *run, const BatchPart *part, Failure *failure);

/* Refuses a checkpoint that could not be written, or would replace something else. */
bool run_check_checkpoint_path(const Run *run, Failure *failure);
bool run_write_checkpoint(Run *run, Failure *failure);
/* Loads the checkpoint into the distribution and `history`, and takes its batches off the queue. */
bool run_resume(Run *run, Failure *failure);
