#include "mpi/advice.h"

#include "util/progress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static uint64_t ranks_on_host(const World *world, const RankReport *reports, size_t rank) {
    uint64_t count = 0;
    for (int other = 0; other < world->size; other++)
        count += strcmp(reports[other].host, reports[rank].host) == 0;
    return count;
}

void advise_on_threads(const World *world, const RankReport *reports, size_t count) {
    const char *cure = getenv("OMPI_COMM_WORLD_SIZE")
                           ? "launch with mpirun --bind-to none, or --map-by node:PE=CORES"
                       : getenv("SLURM_STEP_ID") ? "give srun a larger --cpus-per-task"
                                                 : "widen the affinity mask";
    for (size_t rank = 0; rank < count; rank++) {
        const RankReport *own = &reports[rank];
        uint64_t sharers = ranks_on_host(world, reports, rank);
        /* One core is one CPU, or two with hyper-threading. */
        if (world->is_launched && own->cpus <= 2 && 2 * own->cpus * sharers <= own->node_cpus)
            warn("rank %zu on %s is bound to one core (CPU %s) of the node's %" PRIu64
                 " CPUs, and the rest are idle; %s",
                 rank, own->host, own->mask, own->node_cpus, cure);
        else if (own->bound_cpus < min_size(own->threads, own->cpus))
            warn("OMP_PROC_BIND=master (or primary) pins all %" PRIu64
                 " threads of rank %zu on %s to %" PRIu64 " of its %" PRIu64
                 " CPUs; set OMP_PROC_BIND=spread",
                 own->threads, rank, own->host, own->bound_cpus, own->cpus);
        else if (own->threads > own->cpus)
            warn("rank %zu on %s has %" PRIu64 " threads but only %" PRIu64
                 " CPUs in its mask (%s); use --threads %" PRIu64 ", or %s",
                 rank, own->host, own->threads, own->cpus, own->mask, own->cpus, cure);
        else if (own->threads > 1 && own->threads * sharers > own->node_cpus)
            warn("the %" PRIu64 " ranks on %s have %" PRIu64 " threads each, on %" PRIu64
                 " CPUs; run one rank a node, or use --threads %zu",
                 sharers, own->host, own->threads, own->node_cpus,
                 max_size(1, own->node_cpus / sharers));
        else
            continue;
        return; /* the other ranks were launched alike */
    }
}

/* A little above what `bench` measures on uniform points. Sets full of ties take more. */
static double bytes_per_point(const Setup *setup, bool own_ids) {
    double coordinates = 8 * (double)setup->dim;
    double tuned = coordinates + 30 + (own_ids ? 20 : 0);
    if (setup->options.engine != NEARPAIR_ENGINE_TUNED)
        return 5 * coordinates + 170;
    return setup->dim > 8 ? tuned + 2.6 * coordinates + 40 : tuned;
}

bool advise_on_memory(const World *world, const RankReport *reports, const Setup *setup,
                      Load load) {
    uint64_t points = load.points;
    if (points == UNKNOWN_COUNT)
        return false;
    double share = load.is_divided ? 1.05 / world->size : 1;
    double each =
        share * ((double)points * bytes_per_point(setup, load.has_own_ids || load.is_divided) +
                 (double)min_size(load.batch, points) * (8 * (double)setup->dim + 12));
    for (size_t rank = 0; rank < (size_t)world->size; rank++) {
        double needed = each * (double)ranks_on_host(world, reports, rank);
        if (needed <= (double)reports[rank].memory_limit)
            continue;
        char figures[3][16];
        warn("%s points will need about %sB of memory on %s, where the job has %sB; %s",
             abbreviate((double)points, figures[0]), abbreviate(needed, figures[1]),
             reports[rank].host, abbreviate((double)reports[rank].memory_limit, figures[2]),
             load.is_divided
                 ? "ask for more memory (--mem) or more nodes"
                 : "ask for more memory (--mem), or for several nodes with --distribute shard");
        return false;
    }
    return true;
}
