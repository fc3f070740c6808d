#include "mpi/shard.h"

#include "base/array.h"

#include <inttypes.h>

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

bool shard_plan(Coordinator *coordinator, Rows *sample, Failure *failure) {
    Worker *worker = &coordinator->worker;
    size_t dim = worker->space.width;
    size_t count = 0;
    for (size_t i = 0; i < sample->count; i++)
        count +=
            space_admit(&worker->space, sample->points + i * dim, 1, sample->points + count * dim);
    worker->regions.count = (size_t)worker->world->size;
    if (!regions_cut(&worker->regions, &worker->space, sample->points, count, failure))
        return false;
    coordinator->halo_width = coordinator->cheap_width =
        regions_cheap_width(&worker->regions, &worker->space, sample->points, count);
    if (worker->setup.counts)
        coordinator->halo_width = coordinator->cheap_width = max_real(
            coordinator->cheap_width,
            space_reach(&worker->space, space_limit(&worker->space, worker->setup.within)));
    coordinator_command(coordinator, (Command){.kind = COMMAND_REGIONS}, (Rows){0});
    return true;
}

/* A counting sort of rows by rank, in which a row may count for several. */
typedef struct Routing {
    Coordinator *coordinator;
    Rows rows;
    size_t blocks;
    Rows own; /* where the root's rows go */
} Routing;

static size_t stride_of(const Coordinator *coordinator) {
    return coordinator->worker.regions.count + 16; /* keeps blocks off each other's cache lines */
}

/* A point that is out of range goes to the root's own set, which says what is wrong. */
static size_t list_targets(const Routing *routing, size_t row, uint32_t *targets) {
    const Coordinator *coordinator = routing->coordinator;
    const Worker *worker = &coordinator->worker;
    double point[MAX_DIM];
    targets[0] = ROOT;
    return space_admit(&worker->space, routing->rows.points + row * worker->space.width, 1, point)
               ? regions_near(&worker->regions, &worker->space, point, coordinator->halo_width,
                              targets)
               : 1;
}

/* A share of the rows, for one thread. `sorted` has those that go to one rank, rank after rank, and
 * then those that may go to several. */
typedef struct Block {
    const Routing *routing;
    size_t first, count;
    uint32_t *sorted, *targets;
    uint64_t *cursors;
    uint64_t *sole_counts; /* for each rank, and then the count of the other rows */
    size_t filled;
} Block;

static Block block_of(const Routing *routing, size_t index) {
    const Coordinator *coordinator = routing->coordinator;
    size_t first = routing->rows.count * index / routing->blocks;
    size_t at = index * stride_of(coordinator);
    return (Block){routing,
                   first,
                   routing->rows.count * (index + 1) / routing->blocks - first,
                   coordinator->sorted + 3 * first,
                   coordinator->targets + at,
                   coordinator->cursors + at,
                   coordinator->sole_counts + at};
}

static void count_rows(void *job, uint32_t rank, const uint32_t *rows, size_t count) {
    Block *block = job;
    if (rank == SEVERAL_RANKS) {
        block->sole_counts[block->routing->coordinator->worker.regions.count] = count;
        for (size_t i = 0; i < count; i++)
            for (size_t k = list_targets(block->routing, block->first + rows[i], block->targets);
                 k--;)
                block->cursors[block->targets[k]]++;
    } else {
        block->cursors[rank] = block->sole_counts[rank] = count;
    }

    memmove(block->sorted + block->filled, rows, count * sizeof *rows);
    block->filled += count;
}

static void count_range(void *job, size_t begin, size_t end) {
    const Routing *routing = job;
    Coordinator *coordinator = routing->coordinator;
    const Space *space = &coordinator->worker.space;
    for (size_t index = begin; index < end; index++) {
        Block block = block_of(routing, index);
        const double *points = routing->rows.points + block.first * space->width;
        bool good = true;
        if (space_moves_points(space)) {
            double *admitted = coordinator->admitted + block.first * space->width;
            good = space_admit(space, points, block.count, admitted) == block.count;
            points = admitted;
        }
        regions_sort(&coordinator->worker.regions, space, points, block.count,
                     good ? coordinator->halo_width : INFINITY, block.sorted, count_rows, &block);
    }
}

SPECIALISED void copy_to_rank(size_t dim, const Block *block, size_t rank, const uint32_t *rows,
                              size_t count) {
    const Routing *routing = block->routing;
    const Rows from = routing->rows;
    const Rows to = rank == ROOT ? routing->own : routing->coordinator->routed;
    size_t at = block->cursors[rank];
    block->cursors[rank] += count;
    for (size_t i = 0, first = block->first; i < count; i++, at++) {
        to.ids[at] = from.ids[first + rows[i]];
        memcpy(to.points + at * dim, from.points + (first + rows[i]) * dim, dim * sizeof(double));
    }
}

SPECIALISED void place_rows(size_t dim, const Routing *routing, size_t index) {
    Block block = block_of(routing, index);
    size_t ranks = routing->coordinator->worker.regions.count;
    const uint32_t *rows = block.sorted;
    for (size_t rank = 0; rank < ranks; rows += block.sole_counts[rank++])
        copy_to_rank(dim, &block, rank, rows, block.sole_counts[rank]);
    for (size_t i = 0; i < block.sole_counts[ranks]; i++)
        for (size_t k = list_targets(routing, block.first + rows[i], block.targets); k--;)
            copy_to_rank(dim, &block, block.targets[k], rows + i, 1);
}

static void place_range(void *job, size_t begin, size_t end) {
    const Routing *routing = job;
    size_t dim = routing->coordinator->worker.space.width;
    for (size_t block = begin; block < end; block++)
        if (dim == 2)
            place_rows(2, routing, block);
        else if (dim == 3)
            place_rows(3, routing, block);
        else
            place_rows(dim, routing, block);
}

static bool route_some(Coordinator *coordinator, Rows rows, bool are_copies) {
    Worker *worker = &coordinator->worker;
    size_t ranks = worker->regions.count;
    size_t stride = stride_of(coordinator);
    size_t dim = worker->space.width;
    Routing routing = {coordinator, rows, 1 + rows.count / GRAIN_CHEAP};
    if (!RESERVE(coordinator->cursors, routing.blocks * stride) ||
        !RESERVE(coordinator->targets, routing.blocks * stride) ||
        !RESERVE(coordinator->share_sizes, ranks) ||
        !RESERVE(coordinator->sorted, 3 * rows.count) ||
        !RESERVE(coordinator->sole_counts, routing.blocks * stride) ||
        !RESERVE(coordinator->admitted, space_moves_points(&worker->space) ? rows.count * dim : 0))
        return false;
    memset(coordinator->sole_counts, 0, routing.blocks * stride * sizeof *coordinator->sole_counts);
    memset(coordinator->cursors, 0, routing.blocks * stride * sizeof *coordinator->cursors);
    parallel_for(&worker->team, routing.blocks, 1, count_range, &routing);
    size_t total = 0;
    for (size_t rank = 0; rank < ranks; rank++) {
        size_t start = total;
        for (size_t block = 0; block < routing.blocks; block++) {
            size_t size = coordinator->cursors[block * stride + rank];
            coordinator->cursors[block * stride + rank] = total;
            total += size;
        }
        coordinator->share_sizes[rank] = total - start;
        total = rank == ROOT ? 0 : total;
    }
    Rows *arrivals = &worker->arrivals;
    size_t arrived = arrivals->count + coordinator->share_sizes[ROOT];
    if (!RESERVE(coordinator->routed.ids, total) ||
        !RESERVE(coordinator->routed.points, total * dim) || !RESERVE(arrivals->ids, arrived) ||
        !RESERVE(arrivals->points, arrived * dim))
        return false;
    routing.own =
        (Rows){0, arrivals->points + arrivals->count * dim, arrivals->ids + arrivals->count};
    parallel_for(&worker->team, routing.blocks, 1, place_range, &routing);
    worker->share_sizes = coordinator->share_sizes;
    coordinator_command(coordinator, (Command){COMMAND_SHARES, .are_copies = are_copies},
                        coordinator->routed);
    return true;
}

static bool route(Coordinator *coordinator, const Rows *rows, bool are_copies, Failure *failure) {
    size_t dim = coordinator->worker.space.width;
    size_t step = min_size(ROUTE_AT_ONCE,
                           256 + ROUTED_VALUES / (dim + 1) / coordinator->worker.regions.count);
    for (size_t done = 0; done < rows->count; done += step)
        if (!route_some(coordinator,
                        (Rows){min_size(step, rows->count - done), rows->points + done * dim,
                               rows->ids + done},
                        are_copies))
            return FAIL_MEMORY(failure);
    return true;
}

static bool route_copies(void *coordinator, const Rows *rows, Failure *failure) {
    return route(coordinator, rows, true, failure);
}

static bool pass_ids(Coordinator *coordinator, const BatchPart *part, bool inserts,
                     Failure *failure) {
    if (inserts && part->fresh_ids)
        return true;
    coordinator_command(coordinator,
                        (Command){COMMAND_IDS, inserts ? OP_INSERT : OP_DELETE, part->rows.count,
                                  .checks_ids = !part->fresh_ids},
                        part->rows);
    for (size_t i = 0; !part->fresh_ids && i < part->rows.count; i++)
        if ((coordinator->worker.present[i / 64] >> i % 64 & 1) == inserts) {
            char problem[80];
            format_text(problem, sizeof problem, "id %" PRIu64 " is %s the set", part->rows.ids[i],
                        inserts ? "already in" : "not in");
            return coordinator_refuse(coordinator, problem, failure);
        }
    return true;
}

/* The distance that the halo must cover for the answer to be exact; infinite if some pairs are
 * lacking and there is no telling how far apart they are. */
static double needed_width(const Coordinator *coordinator) {
    uint64_t found = coordinator->record.found;
    uint64_t all = coordinator->points < UINT32_MAX
                       ? coordinator->points * (coordinator->points - 1) / 2
                       : UINT64_MAX;
    if (found < min_size(coordinator->worker.setup.top, all))
        return INFINITY;
    return found ? space_distance(&coordinator->worker.space, coordinator->pairs[found - 1].key)
                 : 0;
}

static bool make_exact(Coordinator *coordinator, Failure *failure) {
    double sent = coordinator->worker.send_seconds;
    for (unsigned tries = 0; needed_width(coordinator) > coordinator->halo_width; tries++) {

        double old = coordinator->halo_width;
        double needed = needed_width(coordinator);
        bool doubles_blindly =
            isinf(needed) && coordinator->points > SMALL_SET && tries < BLIND_WIDENINGS;
        coordinator->halo_width = doubles_blindly ? 4 * old : 1.5 * needed;
        coordinator->arrivals_since_widening = 0;
        if (!coordinator_export(coordinator, old, coordinator->halo_width, route_copies,
                                coordinator, failure))
            return false;

        if (!coordinator_apply(coordinator, OP_INSERT, false, failure))
            return false;
    }
    coordinator->worker.send_seconds = sent; /* these copies are the batch's own work */
    return true;
}

bool shard_submit(Coordinator *coordinator, const BatchPart *part, Failure *failure) {
    if (!pass_ids(coordinator, part,
                  part->op == OP_INSERT || part->op == OP_BUILD || part->replaces, failure))
        return false;
    if (part->op != OP_DELETE) {
        /* By now the arrivals have paid for widening it again, should that be needed. */
        coordinator->arrivals_since_widening += part->rows.count;
        if (2 * coordinator->arrivals_since_widening >= coordinator->points)
            coordinator->halo_width = coordinator->cheap_width;
        if (!route(coordinator, &part->rows, false, failure))
            return false;
    }
    return !part->ends_batch || (coordinator_apply(coordinator, OP_INSERT, false, failure) &&
                                 make_exact(coordinator, failure));
}
