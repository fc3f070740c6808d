#include "mpi/submit.h"

#include "mpi/shard.h"

#include <omp.h>

static void begin_batch(Coordinator *coordinator, const BatchPart *part) {
    Setup setup = coordinator->worker.setup;
    bool new_box = part->box && !box_equals(part->box, &setup.box);
    if (new_box)
        setup.box = *part->box;
    if (new_box || (part->replaces && setup.sharded))
        coordinator_setup(coordinator, &setup);
    coordinator->points = part->replaces ? 0 : coordinator->points;
    coordinator->record = (BatchRecord){.op = part->op};
    coordinator->slowest_rank_seconds = 0;
}

static bool hand_out(Coordinator *coordinator, const BatchPart *part, Failure *failure) {
    bool is_first = !coordinator->in_batch;
    if (is_first)
        begin_batch(coordinator, part);
    coordinator->in_batch = !part->ends_batch;
    size_t count = part->rows.count;
    coordinator->record.size += count;
    if (part->op == OP_DELETE)
        coordinator->points -= count;
    else if (part->op != OP_MOVE || part->replaces)
        coordinator->points += count;
    coordinator->record.points = coordinator->points;
    if (coordinator->worker.setup.sharded)
        return shard_submit(coordinator, part, failure);
    coordinator_command(
        coordinator,
        (Command){COMMAND_PART, part->op, count, .is_whole = is_first && part->ends_batch},
        part->rows);
    return !part->ends_batch || coordinator_apply(coordinator, part->op, part->replaces, failure);
}

/* All that the root does or waits for counts, but for sending. */
bool submit_part(Coordinator *coordinator, const BatchPart *part, Failure *failure) {
    double start = omp_get_wtime();
    double sent = coordinator->worker.send_seconds;
    bool ok = hand_out(coordinator, part, failure);
    BatchRecord *record = &coordinator->record;
    record->seconds += omp_get_wtime() - start - (coordinator->worker.send_seconds - sent);
    record->seconds = max_real(record->seconds, coordinator->slowest_rank_seconds);
    return ok;
}
