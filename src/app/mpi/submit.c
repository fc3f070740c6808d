#include "mpi/submit.h"

#include "mpi/shard.h"

#include <string.h>

static void begin_batch(Fleet *fleet, const Piece *piece) {
    Setup setup = fleet->worker.setup;
    size_t box_bytes = setup.dim * sizeof(double);
    bool new_box = piece->box && memcmp(piece->box, setup.periods, box_bytes) != 0;
    if (new_box)
        memcpy(setup.periods, piece->box, box_bytes);
    if (new_box || (piece->replaces && setup.sharded))
        fleet_setup(fleet, &setup);
    fleet->points = piece->replaces ? 0 : fleet->points;
    fleet->record = (BatchRecord){.op = piece->op};
}

bool fleet_submit(Fleet *fleet, const Piece *piece, Failure *failure) {
    bool is_first = !fleet->in_batch;
    if (is_first)
        begin_batch(fleet, piece);
    fleet->in_batch = !piece->ends_batch;
    size_t count = piece->rows.count;
    fleet->record.size += count;
    if (piece->op == OP_DELETE)
        fleet->points -= count;
    else if (piece->op != OP_MOVE || piece->replaces)
        fleet->points += count;
    fleet->record.points = fleet->points;
    if (fleet->worker.setup.sharded)
        return shard_submit(fleet, piece, failure);
    fleet_command(
        fleet,
        (Command){COMMAND_PIECE, piece->op, count, .is_whole = is_first && piece->ends_batch},
        piece->rows);
    return !piece->ends_batch || fleet_apply(fleet, piece->op, piece->replaces, failure);
}
