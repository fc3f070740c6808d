/* Workloads: turns the user's input into batches. A batch comes in one or more parts, so none has
 * to be in memory whole. The stream depends on the input and the plan alone, and so can be
 * replayed. (The deletions of `peel` depend on answers, and are not part of it.) */
#pragma once

#include "input/source.h"
#include "workload/id_log.h"
#include "workload/read_ahead.h"
#include "workload/updates.h"

#define WORKLOAD_NAMES "insert-delete|insert|window|frames|peel"
typedef enum Workload {
    WORKLOAD_INSERT_DELETE,
    WORKLOAD_INSERT,
    WORKLOAD_WINDOW,
    WORKLOAD_FRAMES,
    WORKLOAD_PEEL,
    WORKLOAD_UPDATES
} Workload;

typedef struct StreamPlan {
    const Names *inputs;
    Selector selector;
    const char *updates;
    Workload workload;
    DeleteOrder delete_order;
    uint64_t batch, window, seed;
    bool follows_box; /* each frame has the box that its file gives it */
    bool small_parts; /* they will be copied anyway, so a batch gains nothing by being whole */
} StreamPlan;

typedef struct BatchPart {
    Op op;
    Rows rows; /* a deletion's points mean nothing */
    bool ends_batch;
    bool replaces;    /* the batch is a frame: its points are the whole set afterwards */
    bool fresh_ids;   /* they are row numbers, and so known to be valid */
    bool is_second;   /* the rows are the second set's, and come after the first's in each frame */
    bool is_exported; /* the points come from a set, and so have unit vectors for any angles */
    const Box *box;   /* of the frame, if the plan follows it */
} BatchPart;

typedef enum Phase {
    PHASE_BUILD,
    PHASE_INSERT,
    PHASE_DELETE,
    PHASE_FRAME,
    PHASE_UPDATE,
    PHASE_END
} Phase;

typedef struct Stream {
    StreamPlan plan;
    Source source;
    Source second; /* optional, for frames; the caller opens it, and the stream closes it */
    bool in_second, is_second_fixed; /* the latter: it has one frame, which serves for all */
    Updates updates;
    size_t dim;
    Names files;
    ReadAhead rows, update_ids, update_points;
    IdLog log;
    Phase phase;
    Op op;
    bool in_batch;
    uint64_t left; /* in the batch; UNKNOWN_COUNT until the input ends */
    uint64_t deleted, frames;
    Box box;
} Stream;

/* The stream must not move afterwards. Call stream_close even if it fails. */
bool stream_open(Stream *stream, const StreamPlan *plan, Failure *failure);
void stream_close(Stream *stream);

/* Fills part->rows, whose count says how much room they have. part->op is 0 at the end. */
bool stream_next(Stream *stream, BatchPart *part, Failure *failure);

/* Rows that a part needs if batches of the planned size are not to be cut. */
size_t stream_part_rows(const Stream *stream);
/* The points in all batches, and a bound on the size of the set. Either may be UNKNOWN_COUNT. */
uint64_t stream_total_points(const Stream *stream);
uint64_t stream_largest_set(const Stream *stream);
