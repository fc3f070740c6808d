/* Each region finds the groups of its own points and its halo, and the root joins them. */
#include "mpi/divided.h"

#include "base/union_find.h"
#include "mpi/division.h"

#include <stdlib.h>

/* The coordinates in a region; its index takes about four times their memory. */
static size_t region_values(void) {
    const char *asked = getenv("NEARPAIR_REGION_VALUES");
    return max_size(asked ? strtoull(asked, NULL, 10) : 1 << 26, 1);
}

typedef struct Joining {
    uint32_t *links;
    const uint32_t *members;
    uint64_t *groups;
} Joining;

static void join_range(void *job, size_t begin, size_t end) {
    const Joining *joining = job;
    for (size_t i = begin; i < end; i++)
        if (joining->groups[i] != i)
            (void)join_sets(joining->links, joining->members[i],
                            joining->members[joining->groups[i]]);
}

static void name_range(void *job, size_t begin, size_t end) {
    const Joining *joining = job;
    for (size_t row = begin; row < end; row++)
        joining->groups[row] = root_of(joining->links, (uint32_t)row);
}

/* The buffer of the gathered ids has held the largest share, so it has room for any rank's groups.
 */
static bool join_regions(Division *division, size_t first, List *members, uint32_t *links,
                         Failure *failure) {
    Worker *worker = &division->coordinator->worker;
    (void)division_hand_out(division, first, members, failure);
    uint64_t *groups = division->gathered.ids;
    RegionReply reply =
        region_task_answer(&division->setup, &division->task, &division->gathered, groups);
    for (size_t rank = 0; rank < division->ranks; rank++) {
        if (rank != ROOT) {
            world_receive(worker->world, (int)rank, &reply, sizeof reply);
            world_receive(worker->world, (int)rank, groups, members[rank].count * sizeof *groups);
        }
        if (division_check(&reply, rank, failure))
            parallel_for(&worker->team, members[rank].count, GRAIN_CHEAP, join_range,
                         &(Joining){links, members[rank].items, groups});
        list_free(&members[rank]);
    }
    return !failure->status;
}

bool divided_groups(Coordinator *coordinator, const Setup *setup, Rows *rows, double within,
                    uint64_t **groups, Failure *failure) {
    size_t ranks = setup->sharded ? (size_t)coordinator->worker.world->size : 1;
    size_t turns = min_size(rows->count * setup->dim / ranks / region_values() + 1, 256);
    if (ranks * turns == 1) {
        nearpair_options options = setup_options(setup);
        nearpair_points set = {setup_axes(setup), rows->count, NULL, rows->points};
        nearpair_error error;
        return (RESERVE(*groups, rows->count) || FAIL_MEMORY(failure)) &&
               check_call(nearpair_groups(&set, &options, within, *groups, &error), &error,
                          rows->count, coordinator->origin, failure);
    }
    Division division;
    List *members = NULL;
    uint32_t *links = NULL;
    bool ok = division_open(&division, coordinator, setup, rows, NULL,
                            (RegionTask){ASK_GROUPS, within}, ranks * turns, failure) &&
              ((RESERVE(members, ranks) && RESERVE(links, rows->count)) || FAIL_MEMORY(failure));
    for (size_t turn = 0; ok && turn < turns; turn++)
        ok = join_regions(&division, turn * ranks, members, links, failure);
    division_free(&division);
    if ((ok = ok && (RESERVE(*groups, rows->count) || FAIL_MEMORY(failure))))
        parallel_for(&coordinator->worker.team, rows->count, GRAIN_CHEAP, name_range,
                     &(Joining){links, NULL, *groups});
    array_free(members);
    array_free(links);
    return ok;
}
