#include "workload/batch_queue.h"

#include "base/array.h"
#include "util/digest.h"
#include "util/machine.h"

#include <omp.h>
#include <string.h>

enum { SMALL_SLOT_ROWS = 1 << 14, MOST_PARTS = 1 << 10 };

static bool fill_slot(BatchQueue *queue, QueueSlot *slot) {
    Stream *stream = queue->stream;
    size_t part_rows = stream_part_rows(stream);
    size_t capacity = max_size(part_rows, SMALL_SLOT_ROWS);
    size_t least_room = min_size(part_rows, capacity - SMALL_SLOT_ROWS / 2);
    Rows *storage = &slot->storage;
    slot->count = storage->count = 0;
    if (!RESERVE(storage->points, capacity * stream->dim) || !RESERVE(storage->ids, capacity) ||
        !RESERVE(slot->parts, MOST_PARTS) || !RESERVE(slot->digests, MOST_PARTS))
        return FAIL_MEMORY(&queue->failure);
    while (slot->count < MOST_PARTS && capacity - storage->count >= least_room) {
        BatchPart *part = &slot->parts[slot->count];
        part->rows =
            (Rows){capacity - storage->count, storage->points + storage->count * stream->dim,
                   storage->ids + storage->count};
        if (!stream_next(stream, part, &queue->failure) || !part->op)
            return false;
        slot->digests[slot->count++] =
            queue->digests && !part->is_second
                ? digest_points(stream->dim, part->rows.count, part->rows.ids,
                                part->op == OP_DELETE ? NULL : part->rows.points)
                : 0;
        storage->count += part->rows.count;
        if (part->box) { /* the stream's copy changes with the next frame */
            part->box = memcpy(&slot->box, part->box, sizeof slot->box);
            break;
        }
    }
    return true;
}

static void *read_ahead(void *job) {
    BatchQueue *queue = job;
    unbind_thread();
    for (bool more = true; more;) {
        (void)pthread_mutex_lock(&queue->lock);
        while (queue->filled == queue->released + queue->slot_count && !queue->stopping)
            (void)pthread_cond_wait(&queue->changed, &queue->lock);
        more = !queue->stopping;
        (void)pthread_mutex_unlock(&queue->lock);
        if (!more)
            break;
        QueueSlot *slot = &queue->slots[queue->filled % queue->slot_count];
        double start = omp_get_wtime();
        more = fill_slot(queue, slot);
        slot->is_last = !more;
        queue->read_seconds += omp_get_wtime() - start;
        (void)pthread_mutex_lock(&queue->lock);
        queue->filled++;
        (void)pthread_cond_signal(&queue->changed);
        (void)pthread_mutex_unlock(&queue->lock);
    }
    return NULL;
}

bool batch_queue_start(BatchQueue *queue, Stream *stream, bool digests, Failure *failure) {
    *queue = (BatchQueue){.stream = stream,
                          .digests = digests,
                          .slot_count = stream->second.reader ? 4 : 2,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .changed = PTHREAD_COND_INITIALIZER};
    int error = pthread_create(&queue->thread, NULL, read_ahead, queue);
    queue->started = !error;
    return !error || FAIL_SYSTEM(failure, "cannot start the reading thread: %s", strerror(error));
}

static void change_slots(BatchQueue *queue) {
    double start = omp_get_wtime();
    (void)pthread_mutex_lock(&queue->lock);
    queue->released += queue->current != NULL;
    (void)pthread_cond_signal(&queue->changed);
    while (queue->filled == queue->released)
        (void)pthread_cond_wait(&queue->changed, &queue->lock);
    (void)pthread_mutex_unlock(&queue->lock);
    queue->current = &queue->slots[queue->released % queue->slot_count];
    queue->next = 0;
    queue->wait_seconds += omp_get_wtime() - start;
}

bool batch_queue_next(BatchQueue *queue, const BatchPart **part, Failure *failure) {
    while (!queue->current || (queue->next == queue->current->count && !queue->current->is_last))
        change_slots(queue);
    *part = NULL;
    if (queue->next < queue->current->count) {
        queue->digest += queue->current->digests[queue->next];
        *part = &queue->current->parts[queue->next++];
    } else if (queue->failure.status) {
        failure_set(failure, queue->failure.status, "%s", queue->failure.message);
        return false;
    }
    return true;
}

void batch_queue_stop(BatchQueue *queue) {
    if (!queue->started)
        return;
    (void)pthread_mutex_lock(&queue->lock);
    queue->stopping = true;
    (void)pthread_cond_signal(&queue->changed);
    (void)pthread_mutex_unlock(&queue->lock);
    (void)pthread_join(queue->thread, NULL);
    queue->started = false;
    for (size_t each = 0; each < queue->slot_count; each++) {
        QueueSlot *slot = &queue->slots[each];
        array_free(slot->parts);
        array_free(slot->digests);
        array_free(slot->storage.points);
        array_free(slot->storage.ids);
    }
}
