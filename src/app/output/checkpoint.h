/* The checkpoint file: the settings, all records so far, and the points of the set. It holds
 * no index and nothing of a rank, which is why any number of ranks can go on from it. */
#pragma once

#include "h5/writer.h"
#include "output/record.h"
#include "util/rows.h"

typedef struct Checkpoint {
    const char *path;
    size_t dim;
    uint64_t points, done;  /* in the set; written or read so far */
    uint64_t stream_digest; /* of all batches so far */
    uint64_t digest;        /* of the points and records written or read so far */
    uint64_t stored_digest;
    uint64_t contacts_digest; /* of the log beside it, if its records count contacts */
    H5Writer writer;
    struct CheckpointFields *fields;
} Checkpoint;

/* Writing. The caller sets path, dim, points and the digests of the stream and the contacts, and
 * ends with checkpoint_commit, which keeps the previous file unless all went well. */
bool checkpoint_begin(Checkpoint *checkpoint, OutputRules rules, const Header *settings,
                      const History *history, Failure *failure);
bool checkpoint_add(Checkpoint *checkpoint, const Rows *rows, Failure *failure);
bool checkpoint_commit(Checkpoint *checkpoint, Failure *failure);

/* Reading. The caller sets path and dim, and ends with checkpoint_close. A file made with other
 * settings is refused. */
bool checkpoint_open(Checkpoint *checkpoint, const Header *settings, History *history,
                     Failure *failure);
/* Reads up to rows->count points; with the last, checks the digest. */
bool checkpoint_read(Checkpoint *checkpoint, Rows *rows, Failure *failure);
void checkpoint_close(Checkpoint *checkpoint);

/* Fails if a checkpoint could not be written there, or would replace something else. */
bool checkpoint_check_path(const char *path, OutputRules rules, Failure *failure);
