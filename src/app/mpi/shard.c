#include "mpi/shard.h"

#include "base/array.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

enum {
    ROUTE_AT_ONCE = 1 << 17,
    ROUTED_VALUES = 1 << 24, /* bounds the root's buffer even when every point goes everywhere */
    SMALL_SET = 1 << 14,     /* simply copied to all ranks when it shows too few pairs */
    BLIND_WIDENINGS = 6
};

size_t shard_sample_size(int ranks) {
    return max_size(1 << 15, 512 * (size_t)ranks);
}

bool shard_plan(Fleet *fleet, Rows *sample, Failure *failure) {
    Worker *worker = &fleet->worker;
    size_t dim = worker->space.dim;
    size_t count = 0;
    for (size_t i = 0; i < sample->count; i++)
        count +=
            space_admit(&worker->space, sample->points + i * dim, 1, sample->points + count * dim);
    worker->regions.count = (size_t)worker->world->size;
    if (!regions_cut(&worker->regions, &worker->space, sample->points, count, failure))
        return false;
    fleet->border = fleet->cheap_border =
        regions_cheap_border(&worker->regions, &worker->space, sample->points, count);
    fleet_command(fleet, (Command){.kind = COMMAND_REGIONS}, (Rows){0});
    return true;
}

/* A counting sort of rows by rank, in which a row may count for several. */
typedef struct Routing {
    Fleet *fleet;
    Rows rows;
    size_t blocks;
    bool placing;
} Routing;

static void route_range(void *job, size_t begin, size_t end) {
    const Routing *routing = job;
    Fleet *fleet = routing->fleet;
    const Worker *worker = &fleet->worker;
    size_t dim = worker->space.dim;
    size_t stride = worker->regions.count + 16; /* keeps blocks off each other's cache lines */
    for (size_t block = begin; block < end; block++) {
        uint64_t *cursors = fleet->cursors + block * stride;
        uint32_t *targets = fleet->targets + block * stride;
        size_t last = routing->rows.count * (block + 1) / routing->blocks;
        for (size_t i = routing->rows.count * block / routing->blocks; i < last; i++) {
            const double *given = routing->rows.points + i * dim;
            double point[MAX_DIM];
            /* A point that is out of range goes to the root's own set, which says what is wrong. */
            size_t count = 1;
            targets[0] = ROOT;
            if (space_admit(&worker->space, given, 1, point))
                count =
                    regions_near(&worker->regions, &worker->space, point, fleet->border, targets);
            for (size_t k = 0; k < count; k++) {
                size_t at = cursors[targets[k]]++;
                if (!routing->placing)
                    continue;
                fleet->routed.ids[at] = routing->rows.ids[i];
                for (size_t axis = 0; axis < dim; axis++)
                    fleet->routed.points[at * dim + axis] = given[axis];
            }
        }
    }
}

static bool route_some(Fleet *fleet, Rows rows, bool are_copies) {
    Worker *worker = &fleet->worker;
    size_t ranks = worker->regions.count;
    size_t stride = ranks + 16;
    Routing routing = {fleet, rows,
                       1 + min_size(rows.count / GRAIN_CHEAP, 2 * (size_t)worker->team.threads - 1),
                       false};
    if (!RESERVE(fleet->cursors, routing.blocks * stride) ||
        !RESERVE(fleet->targets, routing.blocks * stride) || !RESERVE(fleet->share_sizes, ranks))
        return false;
    memset(fleet->cursors, 0, routing.blocks * stride * sizeof *fleet->cursors);
    parallel_for(&worker->team, routing.blocks, 1, route_range, &routing);
    size_t total = 0;
    for (size_t rank = 0; rank < ranks; rank++) {
        size_t start = total;
        for (size_t block = 0; block < routing.blocks; block++) {
            size_t size = fleet->cursors[block * stride + rank];
            fleet->cursors[block * stride + rank] = total;
            total += size;
        }
        fleet->share_sizes[rank] = total - start;
    }
    if (!RESERVE(fleet->routed.ids, total) ||
        !RESERVE(fleet->routed.points, total * worker->space.dim))
        return false;
    routing.placing = true;
    parallel_for(&worker->team, routing.blocks, 1, route_range, &routing);
    worker->share_sizes = fleet->share_sizes;
    fleet_command(fleet, (Command){COMMAND_SHARES, .are_copies = are_copies}, fleet->routed);
    return true;
}

static bool route(Fleet *fleet, const Rows *rows, bool are_copies, Failure *failure) {
    size_t dim = fleet->worker.space.dim;
    size_t step =
        min_size(ROUTE_AT_ONCE, 256 + ROUTED_VALUES / (dim + 1) / fleet->worker.regions.count);
    for (size_t done = 0; done < rows->count; done += step)
        if (!route_some(fleet,
                        (Rows){min_size(step, rows->count - done), rows->points + done * dim,
                               rows->ids + done},
                        are_copies))
            return FAIL_MEMORY(failure);
    return true;
}

static bool route_copies(void *fleet, const Rows *rows, Failure *failure) {
    return route(fleet, rows, true, failure);
}

static bool pass_ids(Fleet *fleet, const Piece *piece, bool inserts, Failure *failure) {
    if (inserts && piece->fresh_ids)
        return true;
    fleet_command(fleet,
                  (Command){COMMAND_IDS, inserts ? OP_INSERT : OP_DELETE, piece->rows.count,
                            .checks_ids = !piece->fresh_ids},
                  piece->rows);
    for (size_t i = 0; !piece->fresh_ids && i < piece->rows.count; i++)
        if ((fleet->worker.present[i / 64] >> i % 64 & 1) == inserts) {
            char problem[80];
            format_text(problem, sizeof problem, "id %" PRIu64 " is %s the set", piece->rows.ids[i],
                        inserts ? "already in" : "not in");
            return fleet_refuse(fleet, problem, failure);
        }
    return true;
}

/* The distance that the border must cover for the answer to be exact; infinite if some pairs are
 * lacking and there is no telling how far apart they are. */
static double needed_border(const Fleet *fleet) {
    uint64_t found = fleet->record.found;
    uint64_t all =
        fleet->points < UINT32_MAX ? fleet->points * (fleet->points - 1) / 2 : UINT64_MAX;
    if (found < min_size(fleet->worker.setup.top, all))
        return INFINITY;
    return found ? fleet->pairs[found - 1].distance : 0;
}

static bool make_exact(Fleet *fleet, Failure *failure) {
    for (unsigned tries = 0; needed_border(fleet) > fleet->border; tries++) {
        double start = omp_get_wtime();
        double old = fleet->border;
        double needed = needed_border(fleet);
        bool gropes = isinf(needed) && fleet->points > SMALL_SET && tries < BLIND_WIDENINGS;
        fleet->border = gropes ? 4 * old : 1.5 * needed;
        fleet->arrivals_since_widening = 0;
        if (!fleet_export(fleet, old, fleet->border, route_copies, fleet, failure))
            return false;
        fleet->record.seconds += omp_get_wtime() - start;
        if (!fleet_apply(fleet, OP_INSERT, false, failure))
            return false;
    }
    return true;
}

bool shard_submit(Fleet *fleet, const Piece *piece, Failure *failure) {
    if (!pass_ids(fleet, piece, piece->op == OP_INSERT || piece->op == OP_BUILD || piece->replaces,
                  failure))
        return false;
    if (piece->op != OP_DELETE) {
        /* By now the arrivals have paid for widening it again, should that be needed. */
        fleet->arrivals_since_widening += piece->rows.count;
        if (2 * fleet->arrivals_since_widening >= fleet->points)
            fleet->border = fleet->cheap_border;
        if (!route(fleet, &piece->rows, false, failure))
            return false;
    }
    return !piece->ends_batch ||
           (fleet_apply(fleet, OP_INSERT, false, failure) && make_exact(fleet, failure));
}
