/* Reads a stream ahead, on a thread of its own, while the batch before is computed.
 *
 * Two parcels change hands in turn. A parcel holds one large piece or many small ones, so that
 * the threads seldom meet. Nothing else may touch the stream between feed_start and feed_stop. */
#pragma once

#include "workload/stream.h"

#include <pthread.h>

typedef struct Parcel {
    Piece *pieces;
    uint64_t *digests;
    size_t count;
    Rows storage;
    double box[MAX_DIM];
    bool is_last;
} Parcel;

typedef struct Feed {
    Stream *stream;
    bool digests;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool started, stopping;
    Parcel parcels[2];
    uint64_t filled, released; /* parcels so far */
    Parcel *current;
    size_t next;
    Failure failure;     /* the reader's */
    uint64_t digest;     /* of all the pieces handed out, if `digests` */
    double read_seconds; /* final after feed_stop */
    double wait_seconds;
} Feed;

bool feed_start(Feed *feed, Stream *stream, bool digests, Failure *failure);
/* *piece is good until the next call, and NULL at the end. */
bool feed_next(Feed *feed, const Piece **piece, Failure *failure);
void feed_stop(Feed *feed);
