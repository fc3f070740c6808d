/* The state of `nearpair run`, shared by its main loop (run.c), its checkpoints (run_resume.c), its
 * contacts (run_contacts.c) and the frames that it searches afresh (run_frames.c). */
#pragma once

#include "cli/commands.h"
#include "geometry/collector.h"

#include "output/contacts.h"
#include "output/report.h"
#include "output/results.h"
#include "util/progress.h"
#include "workload/batch_queue.h"

typedef struct Frame {
    Rows sets[2];
    bool has_second_begun;
    Answer answer;
    Collector least;        /* of the pairs that are being listed */
    IdPairs pairs, earlier; /* within R, in this frame and the one before */
} Frame;

typedef struct Run {
    const Options *options;
    Distribution *distribution;
    Setup setup; /* of the stream's rows */
    Names inputs,
        against_inputs; /* the options', but for pipes that were copied to be read twice */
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
    Rows gathered;      /* the whole set, for --verify */
    BatchRecord record; /* of the last batch */
    const nearpair_pair *least;
    Frame frame;
    Contacts contacts;
    Failure contacts_failure; /* apart from the run's, so that the rows outlast a bad batch */
    bool replaces_contacts;   /* of another run */
    Copies copies[2];
    uint64_t batches_within; /* that had a pair within R */
} Run;

/* Whether each frame is a fixed set, and no changing set is kept. */
static inline bool searches_afresh(const Options *options) {
    return options->workload == WORKLOAD_FRAMES && (has_second_set(options) || options->contacts);
}

/* Gathers such a frame. When it is whole, and if `searches`, sets `record` and `least` and lists
 * its pairs, and does --verify. */
bool run_submit_frame(Run *run, const BatchPart *part, bool searches, Failure *failure);
void frame_free(Frame *frame);

bool run_open_contacts(Run *run, Failure *failure);
/* Gives `failure` that of the contacts. It is false. */
bool run_pass_on(const Run *run, Failure *failure);
bool run_close_contacts(Run *run, Failure *failure);

/* Refuses a checkpoint that could not be written, or would replace something else. */
bool run_check_checkpoint_path(const Run *run, Failure *failure);
bool run_write_checkpoint(Run *run, Failure *failure);
/* Loads the checkpoint into the distribution and `history`, and takes its batches off the queue. */
bool run_resume(Run *run, Failure *failure);
