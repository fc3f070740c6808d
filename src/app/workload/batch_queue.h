/* Reads a stream ahead, on a thread of its own, while the batch before is computed.
 *
 * Two slots change hands in turn, or four if a batch has two sets. A slot holds one large part or
 * many small ones, so that the threads seldom meet. Nothing else may touch the stream between
 * batch_queue_start and batch_queue_stop. */
#pragma once

#include "workload/stream.h"

#include <pthread.h>

typedef struct QueueSlot {
    BatchPart *parts;
    uint64_t *digests;
    size_t count;
    Rows storage;
    Box box;
    bool is_last;
} QueueSlot;

typedef struct BatchQueue {
    Stream *stream;
    bool digests;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool started, stopping;
    QueueSlot slots[4];
    size_t slot_count;
    uint64_t filled, released; /* slots so far */
    QueueSlot *current;
    size_t next;
    Failure failure;     /* the reader's */
    uint64_t digest;     /* of all the parts handed out, if `digests` */
    double read_seconds; /* final after batch_queue_stop */
    double wait_seconds;
} BatchQueue;

bool batch_queue_start(BatchQueue *queue, Stream *stream, bool digests, Failure *failure);
/* *part is good until the next call, and NULL at the end. */
bool batch_queue_next(BatchQueue *queue, const BatchPart **part, Failure *failure);
void batch_queue_stop(BatchQueue *queue);
