/* A pair belongs to the region that owns its `a`. Each rank lists its own in order, and the root
 * merges those lists into its own as they come. */
#include "mpi/divided.h"

#include "geometry/pair.h"
#include "mpi/division.h"

typedef struct Incoming {
    uint64_t count, used; /* of its block; a count of 0 is the end */
    nearpair_pair pairs[REGION_BLOCK];
} Incoming;

typedef struct Merge {
    Division division;
    const nearpair_pair_sink *sink;
    Incoming *incoming; /* by rank; the root's holds the merged pairs */
    uint64_t least;     /* the least `a` that another rank has next */
    Failure *failure;
} Merge;

static nearpair_pair name_pair(const Division *division, nearpair_pair pair) {
    uint64_t *ends[2] = {&pair.a, &pair.b};
    for (size_t end = 0; end < LENGTH(ends); end++) {
        const DividedSet *set = &division->sets[end && division->task.has_against];
        uint64_t row = set->order ? set->order[*ends[end] / 2] : *ends[end] / 2;
        *ends[end] = set->rows.ids ? set->rows.ids[row] : row;
    }
    return pair;
}

static void flush(Merge *merge) {
    Incoming *merged = &merge->incoming[ROOT];
    if (merged->count && !merge->failure->status)
        (void)merge->sink->take(merge->sink->context, merged->pairs, merged->count);
    merged->count = 0;
}

static void emit(Merge *merge, nearpair_pair pair) {
    Incoming *merged = &merge->incoming[ROOT];
    merged->pairs[merged->count++] = name_pair(&merge->division, pair);
    if (merged->count == REGION_BLOCK)
        flush(merge);
}

static void receive_block(Merge *merge, size_t rank) {
    const World *world = merge->division.coordinator->worker.world;
    Incoming *from = &merge->incoming[rank];
    from->used = 0;
    world_receive(world, (int)rank, &from->count, sizeof from->count);
    world_receive(world, (int)rank, from->pairs, from->count * sizeof *from->pairs);
    if (from->count) {
        world_send(world, (int)rank, &(bool){!merge->failure->status}, sizeof(bool));
        return;
    }
    RegionReply reply;
    world_receive(world, (int)rank, &reply, sizeof reply);
    (void)division_check(&reply, rank, merge->failure);
}

/* Passes on the other ranks' pairs whose `a` is below `end`. */
static void catch_up(Merge *merge, uint64_t end) {
    while (merge->least < end) {
        uint64_t a = merge->least;
        merge->least = UINT64_MAX;
        for (size_t rank = ROOT + 1; rank < merge->division.ranks; rank++) {
            Incoming *from = &merge->incoming[rank];
            while (from->count && from->pairs[from->used].a == a) {
                emit(merge, from->pairs[from->used++]);
                if (from->used == from->count)
                    receive_block(merge, rank);
            }
            merge->least =
                min_size(merge->least, from->count ? from->pairs[from->used].a : UINT64_MAX);
        }
    }
}

static int take_own(void *job, const nearpair_pair *pairs, uint64_t count) {
    Merge *merge = job;
    for (size_t i = 0; i < count; i++)
        if (pairs[i].a % 2 == 0) {
            catch_up(merge, pairs[i].a);
            emit(merge, pairs[i]);
        }
    return merge->failure->status;
}

static void merge_lists(Merge *merge, uint64_t count) {
    Division *division = &merge->division;
    const World *world = division->coordinator->worker.world;
    bool wanted = !merge->failure->status && !merge->sink->begin(merge->sink->context, count);
    for (size_t rank = ROOT + 1; rank < division->ranks; rank++)
        world_send(world, (int)rank, &wanted, sizeof wanted);
    for (size_t rank = ROOT + 1; rank < division->ranks; rank++)
        receive_block(merge, rank);
    RegionReply reply = {0};
    if (wanted)
        reply.status = region_task_list(&division->setup, &division->task, &division->gathered,
                                        &(nearpair_pair_sink){NULL, take_own, merge}, &reply.error);
    (void)division_check(&reply, ROOT, merge->failure);
    catch_up(merge, UINT64_MAX);
    flush(merge);
}

static void add_replies(Division *division, PairTotals *totals, Failure *failure) {
    RegionReply reply =
        region_task_answer(&division->setup, &division->task, &division->gathered, NULL);
    Pair least = NO_PAIR;
    uint64_t halves = 0;
    for (size_t rank = 0; rank < division->ranks; rank++) {
        if (rank != ROOT)
            world_receive(division->coordinator->worker.world, (int)rank, &reply, sizeof reply);
        halves += reply.halves;
        if (!division_check(&reply, rank, failure) || !reply.found)
            continue;
        nearpair_pair pair = name_pair(division, reply.closest);
        if (pair_less((Pair){pair.key, pair.a, pair.b}, least)) {
            least = (Pair){pair.key, pair.a, pair.b};
            totals->closest = pair;
        }
    }
    totals->count = halves / 2;
    totals->found = totals->count > 0;
}

bool divided_pairs(Coordinator *coordinator, const Setup *setup, Rows *rows, Rows *against,
                   double within, const nearpair_pair_sink *sink, PairTotals *totals,
                   Failure *failure) {
    size_t ranks = (size_t)coordinator->worker.world->size;
    Merge merge = {.sink = sink, .failure = failure};
    List *members = NULL;
    if (division_open(&merge.division, coordinator, setup, rows, against,
                      (RegionTask){sink ? ASK_PAIRS : ASK_COUNT, within}, ranks, failure) &&
        ((RESERVE(members, ranks) && RESERVE(merge.incoming, ranks)) || FAIL_MEMORY(failure))) {
        (void)division_hand_out(&merge.division, 0, members, failure);
        for (size_t rank = 0; rank < ranks; rank++)
            list_free(&members[rank]);
        add_replies(&merge.division, totals, failure);
        if (sink)
            merge_lists(&merge, totals->count);
    }
    division_free(&merge.division);
    array_free(members);
    array_free(merge.incoming);
    return !failure->status;
}
