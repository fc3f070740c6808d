#include "workload/stream.h"

#include <inttypes.h>

enum { LARGEST_PART_BYTES = 64 << 20, CUT_PART_ROWS = 1 << 17 };

static bool read_source(void *source, Rows *rows, Failure *failure) {
    return source_read(source, rows, failure);
}

static bool inserts_in_batches(Workload workload) {
    return workload == WORKLOAD_INSERT_DELETE || workload == WORKLOAD_INSERT ||
           workload == WORKLOAD_WINDOW;
}

bool stream_open(Stream *stream, const StreamPlan *plan, Failure *failure) {
    *stream = (Stream){.plan = *plan};
    Source *source = &stream->source;
    if (plan->inputs->count && !source_open(source, plan->inputs, &plan->selector,
                                            plan->workload == WORKLOAD_FRAMES, failure))
        return false;
    for (size_t i = 0; i < source->files.count; i++)
        if (!names_add(&stream->files, failure, "%s", source->files.items[i]))
            return false;
    if (plan->updates && !updates_open(&stream->updates, plan->updates, plan->selector.labels,
                                       plan->selector.round_integers, &stream->files, failure))
        return false;
    if (source->dim && stream->updates.dim && source->dim != stream->updates.dim)
        return FAIL_INPUT(
            failure,
            "%s has points of %zu dimensions, but the input's have %zu; make them agree "
            "with --columns",
            plan->updates, stream->updates.dim, source->dim);
    stream->dim = max_size(max_size(source->dim, stream->updates.dim),
                           1U + plan->selector.sphere + has_labels(&plan->selector));
    stream->rows =
        (ReadAhead){.supply = read_source, .supplier = source, .dim = stream->dim, .has_ids = true};
    stream->update_ids =
        (ReadAhead){.supply = updates_read_ids, .supplier = &stream->updates, .has_ids = true};
    stream->update_points = (ReadAhead){
        .supply = updates_read_points, .supplier = &stream->updates, .dim = stream->dim};
    stream->phase = !plan->inputs->count                 ? PHASE_UPDATE
                    : inserts_in_batches(plan->workload) ? PHASE_INSERT
                                                         : PHASE_BUILD;
    return !plan->follows_box || source_box(source, &stream->box, failure);
}

void stream_close(Stream *stream) {
    source_close(&stream->second); /* it borrows the first's labels */
    source_close(&stream->source);
    updates_close(&stream->updates);
    names_free(&stream->files);
    read_ahead_free(&stream->rows);
    read_ahead_free(&stream->update_ids);
    read_ahead_free(&stream->update_points);
    id_log_free(&stream->log);
}

static uint64_t due_for_deletion(const Stream *stream) {
    uint64_t held = stream->log.count - stream->deleted;
    return stream->plan.workload == WORKLOAD_WINDOW ? held - min_size(held, stream->plan.window)
                                                    : min_size(held, stream->plan.batch);
}

/* Starts the phase's next batch, or moves on to the next phase. */
static bool begin_batch(Stream *stream, Failure *failure) {
    bool windowed = stream->plan.workload == WORKLOAD_WINDOW;
    stream->in_batch = true;
    stream->left = UNKNOWN_COUNT;
    switch (stream->phase) {
    case PHASE_INSERT:
        stream->op = OP_INSERT;
        stream->left = stream->plan.batch;
        return true;
    case PHASE_DELETE:
        stream->op = OP_DELETE;
        stream->in_batch = (stream->left = due_for_deletion(stream));
        stream->phase = stream->in_batch ? PHASE_DELETE : windowed ? PHASE_INSERT : PHASE_END;
        return true;
    case PHASE_FRAME:
        stream->op = OP_MOVE;
        if (!source_next_frame(&stream->source, &stream->in_batch, failure))
            return false;
        stream->phase = stream->in_batch ? PHASE_FRAME : PHASE_END;
        return !stream->in_batch || !stream->plan.follows_box ||
               source_box(&stream->source, &stream->box, failure);
    case PHASE_UPDATE:
        stream->in_batch = stream->updates.batches_read < stream->updates.batches;
        stream->phase = stream->in_batch ? PHASE_UPDATE : PHASE_END;
        return !stream->in_batch ||
               updates_next_batch(&stream->updates, &stream->op, &stream->left, failure);
    default:
        stream->op = OP_BUILD;
        return true;
    }
}

/* After a frame of the first set: sets `in_second` if the second has one to go with it. */
static bool enter_second(Stream *stream, Failure *failure) {
    bool exists = !stream->is_second_fixed;
    if (stream->frames++ && exists && !source_next_frame(&stream->second, &exists, failure))
        return false;
    stream->in_second = exists;
    stream->is_second_fixed |= !exists && stream->frames == 2;
    return exists || stream->is_second_fixed ||
           FAIL_INPUT(failure,
                      "%s has %" PRIu64
                      " frames, and the first set has more; give it one frame, or one for each",
                      input_name(stream->second.inputs.items[0]), stream->frames - 1);
}

static bool read_second(Stream *stream, BatchPart *part, Failure *failure) {
    size_t wanted = part->rows.count;
    part->is_second = true;
    if (!source_read(&stream->second, &part->rows, failure))
        return false;
    part->ends_batch = part->rows.count < wanted;
    stream->in_second = !part->ends_batch;
    return true;
}

static bool read_input(Stream *stream, BatchPart *part, Failure *failure) {
    Workload workload = stream->plan.workload;
    size_t wanted = part->rows.count;
    if (!read_ahead_take(&stream->rows, &part->rows, failure))
        return false;
    bool ended = part->rows.count < wanted;
    part->ends_batch |= ended;
    part->fresh_ids = !stream->plan.selector.ids;
    if (stream->phase != PHASE_INSERT) {
        part->replaces = stream->phase == PHASE_FRAME;
        part->box = stream->plan.follows_box ? &stream->box : NULL;
        if (ended)
            stream->phase = workload == WORKLOAD_FRAMES    ? PHASE_FRAME
                            : workload == WORKLOAD_UPDATES ? PHASE_UPDATE
                                                           : PHASE_END;
        if (ended && stream->second.reader && !enter_second(stream, failure))
            return false;
        part->ends_batch &= !stream->in_second;
        return true;
    }
    bool empty = ended && !part->rows.count && stream->left == stream->plan.batch;
    if (empty) {
        part->op = 0;
        stream->phase = workload == WORKLOAD_INSERT_DELETE ? PHASE_DELETE : PHASE_END;
    } else if (part->ends_batch && workload == WORKLOAD_WINDOW) {
        stream->phase = PHASE_DELETE;
    }
    return workload == WORKLOAD_INSERT ||
           id_log_add(&stream->log, part->rows.ids, part->rows.count, failure);
}

static bool fill_part(Stream *stream, BatchPart *part, Failure *failure) {
    const StreamPlan *plan = &stream->plan;
    if (stream->in_second)
        return read_second(stream, part, failure);
    if (stream->phase == PHASE_UPDATE)
        return read_ahead_take(&stream->update_ids, &part->rows, failure) &&
               (stream->op == OP_DELETE ||
                read_ahead_take(&stream->update_points, &part->rows, failure));
    if (stream->phase != PHASE_DELETE)
        return read_input(stream, part, failure);
    part->fresh_ids = true;
    id_log_read(&stream->log, plan->delete_order, plan->seed, stream->deleted, part->rows.count,
                part->rows.ids);
    stream->deleted += part->rows.count;
    if (plan->workload == WORKLOAD_WINDOW)
        id_log_forget(&stream->log, stream->deleted);
    return true;
}

bool stream_next(Stream *stream, BatchPart *part, Failure *failure) {
    Rows room = part->rows;
    part->op = 0;
    while (!part->op && stream->phase != PHASE_END) {
        if (!stream->in_batch) {
            if (!begin_batch(stream, failure))
                return false;
            continue;
        }
        *part =
            (BatchPart){.op = stream->op, .rows = room, .ends_batch = stream->left <= room.count};
        part->rows.count = min_size(room.count, stream->left);
        if (!fill_part(stream, part, failure))
            return false;
        stream->left -= stream->left == UNKNOWN_COUNT ? 0 : part->rows.count;
        stream->in_batch = !part->ends_batch;
    }
    return true;
}

size_t stream_part_rows(const Stream *stream) {
    size_t most = LARGEST_PART_BYTES / sizeof(double) / (stream->dim + 1);
    if (stream->plan.small_parts)
        most = min_size(most, CUT_PART_ROWS);
    bool whole = inserts_in_batches(stream->plan.workload) && stream->plan.batch <= most;
    return whole ? stream->plan.batch : min_size(CUT_PART_ROWS, most);
}

uint64_t stream_total_points(const Stream *stream) {
    uint64_t rows = stream->source.rows;
    Workload workload = stream->plan.workload;
    if (rows >= UNKNOWN_COUNT / 4)
        return UNKNOWN_COUNT;
    if (workload == WORKLOAD_FRAMES) {
        const Reader *reader = stream->source.reader;
        return reader->frames == UNKNOWN_COUNT
                   ? UNKNOWN_COUNT
                   : rows * (reader->frames * stream->source.inputs.count - reader->first_frame);
    }
    return rows + (workload == WORKLOAD_UPDATES  ? stream->updates.ids
                   : workload == WORKLOAD_WINDOW ? rows - min_size(rows, stream->plan.window)
                   : workload == WORKLOAD_INSERT ? 0
                                                 : rows);
}

uint64_t stream_largest_set(const Stream *stream) {
    const StreamPlan *plan = &stream->plan;
    uint64_t rows = stream->source.rows;
    if (plan->workload == WORKLOAD_WINDOW)
        return rows == UNKNOWN_COUNT ? rows : min_size(rows, plan->window + plan->batch);
    return rows == UNKNOWN_COUNT ? rows : rows + stream->updates.largest_growth;
}
