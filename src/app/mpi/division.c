#include "mpi/division.h"

#include "base/random.h"
#include "base/sort.h"
#include "mpi/shard.h"

typedef struct Pass {
    const Division *division;
    DividedSet *set;
    size_t region;
    bool takes_own, takes_copies;
    const uint32_t *members;
    size_t first; /* among the gathered rows */
} Pass;

static Team *team_of(const Division *division) {
    return &division->coordinator->worker.team;
}

static void admit_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    const Space *space = &pass->division->space;
    double *points = pass->set->rows.points + begin * space->width;
    (void)space_admit(space, points, end - begin, points);
}

static void note_owner(void *owners, uint32_t rank, const uint32_t *rows, size_t count) {
    for (size_t i = 0; i < count; i++)
        ((uint32_t *)owners)[rows[i]] = rank;
}

static void own_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    const Division *division = pass->division;
    uint32_t scratch[3 * GRAIN_CHEAP];
    for (; begin < end; begin += GRAIN_CHEAP)
        regions_sort(&division->regions, &division->space,
                     pass->set->rows.points + begin * division->space.width,
                     min_size(end - begin, GRAIN_CHEAP), division->halo_width, scratch, note_owner,
                     pass->set->owners + begin);
}

static bool order_by_id(Team *team, DividedSet *set) {
    const Rows *rows = &set->rows;
    bool is_sorted = true;
    for (size_t row = 1; rows->ids && row < rows->count; row++)
        is_sorted &= rows->ids[row - 1] < rows->ids[row];
    if (is_sorted)
        return true;
    if (!RESERVE(set->order, rows->count) || !RESERVE(set->place, rows->count) ||
        !sort_by_id(team, rows->ids, rows->count, set->order))
        return false;
    for (uint32_t place = 0; place < rows->count; place++)
        set->place[set->order[place]] = place;
    return true;
}

static bool cut_regions(Division *division, Failure *failure) {
    const Rows *rows = &division->sets[0].rows;
    size_t width = division->space.width;
    size_t count = min_size(rows->count, shard_sample_size((int)division->regions.count));
    double *sample = NULL;
    if (!RESERVE(sample, count * width))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; i < count; i++)
        memcpy(sample + i * width, rows->points + random_permuted(1, i, rows->count) * width,
               width * sizeof *sample);
    bool ok = regions_cut(&division->regions, &division->space, sample, count, failure);
    array_free(sample);
    return ok;
}

bool division_open(Division *division, Coordinator *coordinator, const Setup *setup, Rows *rows,
                   Rows *against, RegionTask task, size_t regions, Failure *failure) {
    *division =
        (Division){coordinator, setup->sharded ? (size_t)coordinator->worker.world->size : 1,
                   *setup, .regions.count = regions, .task = task};
    bool has_angles = setup->options.sphere > 0;
    division->setup.dim += has_angles;
    division->space = setup_space(&division->setup);
    division->halo_width =
        space_reach(&division->space, space_limit(&division->space, task.within));
    division->task.has_against = against;
    DividedSet *end = division->sets + (against ? 2 : 1);
    for (DividedSet *set = division->sets; set < end; set++) {
        set->rows = set == division->sets ? *rows : *against;
        if (has_angles &&
            !vectors_of_angles(setup, &set->rows, &set->vectors, "the input", failure))
            return false;
        set->rows.points = has_angles ? set->vectors : set->rows.points;
        if (space_moves_points(&division->space))
            parallel_for(team_of(division), set->rows.count, GRAIN_CHEAP, admit_range,
                         &(Pass){division, set});
        if (!RESERVE(set->owners, set->rows.count) ||
            (task.question != ASK_GROUPS && !order_by_id(team_of(division), set)))
            return FAIL_MEMORY(failure);
    }
    if (!cut_regions(division, failure))
        return false;
    for (DividedSet *set = division->sets; set < end; set++)
        parallel_for(team_of(division), set->rows.count, GRAIN_CHEAP, own_range,
                     &(Pass){division, set});
    if (division->ranks > 1)
        coordinator_setup(coordinator, &division->setup);
    return true;
}

void division_free(Division *division) {
    for (DividedSet *set = division->sets; set < division->sets + LENGTH(division->sets); set++) {
        array_free(set->vectors);
        array_free(set->owners);
        array_free(set->order);
        array_free(set->place);
    }
    array_free(division->regions.cuts);
    array_free(division->gathered.points);
    array_free(division->gathered.ids);
}

static bool belongs(const Pass *pass, size_t row) {
    const Division *division = pass->division;
    const double *point = pass->set->rows.points + row * division->space.width;
    if (regions_owner(&division->regions, point) == pass->region)
        return pass->takes_own;
    return pass->takes_copies && regions_reach(&division->regions, &division->space, point,
                                               division->halo_width, pass->region);
}

static bool is_member(void *job, uint32_t row) {
    const Pass *pass = job;
    uint32_t owner = pass->set->owners[row];
    return owner == SEVERAL_RANKS ? belongs(pass, row) : (owner == pass->region) & pass->takes_own;
}

static void gather_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    const Division *division = pass->division;
    const DividedSet *set = pass->set;
    size_t width = division->space.width;
    for (size_t i = pass->first + begin; i < pass->first + end; i++) {
        uint64_t row = pass->members[i];
        PREFETCH(set->rows.points + pass->members[min_size(i + 16, pass->first + end - 1)] * width);
        for (size_t axis = 0; axis < width; axis++)
            division->gathered.points[i * width + axis] = set->rows.points[row * width + axis];
        if (division->task.question != ASK_GROUPS)
            division->gathered.ids[i] =
                2 * (set->place ? set->place[row] : row) + pass->takes_copies;
    }
}

static bool gather_region(Division *division, size_t region, List *members) {
    RegionTask *task = &division->task;
    Rows *gathered = &division->gathered;
    const Pass passes[2] = {
        {division, division->sets, region, true, false},
        {division, &division->sets[task->has_against], region, task->has_against, true}};
    for (size_t turn = 0; turn < LENGTH(passes); turn++) {
        Pass pass = passes[turn];
        pass.first = task->own = members->count;
        if (!list_filter(team_of(division), members, NULL, pass.set->rows.count, is_member,
                         &pass) ||
            !RESERVE(gathered->points, members->count * division->space.width) ||
            !RESERVE(gathered->ids, members->count))
            return false;
        pass.members = members->items;
        parallel_for(team_of(division), members->count - pass.first, GRAIN_CHEAP, gather_range,
                     &pass);
    }
    task->count = gathered->count = members->count;
    return true;
}

bool division_hand_out(Division *division, size_t first, List *members, Failure *failure) {
    if (division->ranks > 1)
        coordinator_command(division->coordinator, (Command){.kind = COMMAND_REGION_TASK},
                            (Rows){0});
    for (size_t rank = division->ranks; rank--;) {
        members[rank].count = 0;
        if (failure->status ||
            !(gather_region(division, first + rank, &members[rank]) || FAIL_MEMORY(failure)))
            members[rank].count = division->task.own = division->task.count =
                division->gathered.count = 0;
        if (rank != ROOT)
            region_task_send(division->coordinator->worker.world, (int)rank, &division->setup,
                             &division->task, &division->gathered);
    }
    return !failure->status;
}

bool division_check(const RegionReply *reply, size_t rank, Failure *failure) {
    if (reply->status == NEARPAIR_OUT_OF_MEMORY)
        return FAIL_SYSTEM(failure,
                           "rank %zu ran out of memory; ask for more memory, or for more nodes "
                           "with --distribute shard",
                           rank);
    return !reply->status || FAIL_INPUT(failure, "%s", reply->error.message);
}
