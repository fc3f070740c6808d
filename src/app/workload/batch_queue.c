#include "workload/batch_queue.h"

#include "base/array.h"
#include "util/digest.h"
#include "util/machine.h"

#include <omp.h>
#include <string.h>

enum { SMALL_PARCEL_ROWS = 1 << 14, MOST_PIECES = 1 << 10 };

static bool fill_parcel(Feed *feed, Parcel *parcel) {
    Stream *stream = feed->stream;
    size_t piece_rows = stream_piece_rows(stream);
    size_t capacity = max_size(piece_rows, SMALL_PARCEL_ROWS);
    size_t least_room = min_size(piece_rows, capacity - SMALL_PARCEL_ROWS / 2);
    Rows *storage = &parcel->storage;
    parcel->count = storage->count = 0;
    if (!RESERVE(storage->points, capacity * stream->dim) || !RESERVE(storage->ids, capacity) ||
        !RESERVE(parcel->pieces, MOST_PIECES) || !RESERVE(parcel->digests, MOST_PIECES))
        return FAIL_MEMORY(&feed->failure);
    while (parcel->count < MOST_PIECES && capacity - storage->count >= least_room) {
        Piece *piece = &parcel->pieces[parcel->count];
        piece->rows =
            (Rows){capacity - storage->count, storage->points + storage->count * stream->dim,
                   storage->ids + storage->count};
        if (!stream_next(stream, piece, &feed->failure) || !piece->op)
            return false;
        parcel->digests[parcel->count++] =
            feed->digests ? digest_points(stream->dim, piece->rows.count, piece->rows.ids,
                                          piece->op == OP_DELETE ? NULL : piece->rows.points)
                          : 0;
        storage->count += piece->rows.count;
        if (piece->box) { /* the stream's copy changes with the next frame */
            piece->box = memcpy(parcel->box, piece->box, sizeof parcel->box);
            break;
        }
    }
    return true;
}

static void *read_ahead(void *job) {
    Feed *feed = job;
    unbind_thread();
    for (bool more = true; more;) {
        (void)pthread_mutex_lock(&feed->lock);
        while (feed->filled == feed->released + LENGTH(feed->parcels) && !feed->stopping)
            (void)pthread_cond_wait(&feed->changed, &feed->lock);
        more = !feed->stopping;
        (void)pthread_mutex_unlock(&feed->lock);
        if (!more)
            break;
        Parcel *parcel = &feed->parcels[feed->filled % LENGTH(feed->parcels)];
        double start = omp_get_wtime();
        more = fill_parcel(feed, parcel);
        parcel->is_last = !more;
        feed->read_seconds += omp_get_wtime() - start;
        (void)pthread_mutex_lock(&feed->lock);
        feed->filled++;
        (void)pthread_cond_signal(&feed->changed);
        (void)pthread_mutex_unlock(&feed->lock);
    }
    return NULL;
}

bool feed_start(Feed *feed, Stream *stream, bool digests, Failure *failure) {
    *feed = (Feed){.stream = stream,
                   .digests = digests,
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .changed = PTHREAD_COND_INITIALIZER};
    int error = pthread_create(&feed->thread, NULL, read_ahead, feed);
    feed->started = !error;
    return !error || FAIL_SYSTEM(failure, "cannot start the reading thread: %s", strerror(error));
}

static void change_parcels(Feed *feed) {
    double start = omp_get_wtime();
    (void)pthread_mutex_lock(&feed->lock);
    feed->released += feed->current != NULL;
    (void)pthread_cond_signal(&feed->changed);
    while (feed->filled == feed->released)
        (void)pthread_cond_wait(&feed->changed, &feed->lock);
    (void)pthread_mutex_unlock(&feed->lock);
    feed->current = &feed->parcels[feed->released % LENGTH(feed->parcels)];
    feed->next = 0;
    feed->wait_seconds += omp_get_wtime() - start;
}

bool feed_next(Feed *feed, const Piece **piece, Failure *failure) {
    while (!feed->current || (feed->next == feed->current->count && !feed->current->is_last))
        change_parcels(feed);
    *piece = NULL;
    if (feed->next < feed->current->count) {
        feed->digest += feed->current->digests[feed->next];
        *piece = &feed->current->pieces[feed->next++];
    } else if (feed->failure.status) {
        failure_set(failure, feed->failure.status, "%s", feed->failure.message);
        return false;
    }
    return true;
}

void feed_stop(Feed *feed) {
    if (!feed->started)
        return;
    (void)pthread_mutex_lock(&feed->lock);
    feed->stopping = true;
    (void)pthread_cond_signal(&feed->changed);
    (void)pthread_mutex_unlock(&feed->lock);
    (void)pthread_join(feed->thread, NULL);
    feed->started = false;
    for (Parcel *parcel = feed->parcels; parcel < feed->parcels + LENGTH(feed->parcels); parcel++) {
        array_free(parcel->pieces);
        array_free(parcel->digests);
        array_free(parcel->storage.points);
        array_free(parcel->storage.ids);
    }
}
