#include "mpi/region_task.h"

#include "base/array.h"

#include <omp.h>

/* All the rows, the region's own, and the rest. */
static void split_rows(const Setup *setup, const RegionTask *task, const Rows *rows,
                       nearpair_points *sets) {
    sets[0] = sets[1] = sets[2] = setup_points(setup, rows);
    sets[1].count = task->own;
    sets[2] = (nearpair_points){sets[0].dim, task->count - task->own, rows->ids + task->own,
                                rows->points + task->own * setup->dim};
}

RegionReply region_task_answer(const Setup *setup, const RegionTask *task, const Rows *rows,
                               uint64_t *groups) {
    nearpair_options options = setup_options(setup);
    nearpair_points sets[3];
    split_rows(setup, task, rows, sets);
    RegionReply reply = {0};
    if (task->question == ASK_GROUPS) {
        sets[0].ids = NULL;
        reply.status = nearpair_groups(sets, &options, task->within, groups, &reply.error);
        return reply;
    }
    reply.status =
        nearpair_find_against(&sets[task->has_against], task->has_against ? &sets[2] : NULL,
                              &options, 1, &reply.closest, &reply.found, &reply.error);
    uint64_t inside = 0;
    uint64_t across = 0;
    sets[1].ids = sets[2].ids = NULL;
    if (!reply.status && !task->has_against)
        reply.status =
            nearpair_count_pairs(&sets[1], NULL, &options, task->within, &inside, &reply.error);
    if (!reply.status && sets[2].count)
        reply.status =
            nearpair_count_pairs(&sets[2], &sets[1], &options, task->within, &across, &reply.error);
    reply.halves = 2 * inside + (task->has_against ? 2 : 1) * across;
    return reply;
}

nearpair_status region_task_list(const Setup *setup, const RegionTask *task, const Rows *rows,
                                 const nearpair_pair_sink *sink, nearpair_error *error) {
    nearpair_options options = setup_options(setup);
    nearpair_points sets[3];
    split_rows(setup, task, rows, sets);
    return nearpair_pairs(&sets[task->has_against], task->has_against ? &sets[2] : NULL, &options,
                          task->within, sink, error);
}

void region_task_send(const World *world, int rank, const Setup *setup, const RegionTask *task,
                      const Rows *rows) {
    world_send(world, rank, task, sizeof *task);
    world_send(world, rank, rows->points, task->count * setup->dim * sizeof(double));
    world_send(world, rank, rows->ids,
               task->question == ASK_GROUPS ? 0 : task->count * sizeof(uint64_t));
}

typedef struct Block {
    const World *world;
    uint64_t count;
    nearpair_pair *pairs;
} Block;

/* The root answers each block with whether it wants more. */
static bool send_block(Block *block) {
    bool wanted = false;
    world_send(block->world, ROOT, &block->count, sizeof block->count);
    world_send(block->world, ROOT, block->pairs, block->count * sizeof *block->pairs);
    world_receive(block->world, ROOT, &wanted, block->count ? sizeof wanted : 0);
    block->count = 0;
    return wanted;
}

static int add_to_block(void *job, const nearpair_pair *pairs, uint64_t count) {
    Block *block = job;
    for (size_t i = 0; i < count; i++) {
        block->pairs[block->count] = pairs[i];
        block->count += pairs[i].a % 2 == 0;
        if (block->count == REGION_BLOCK && !send_block(block))
            return 1;
    }
    return 0;
}

static void send_pairs(const World *world, const Setup *setup, const RegionTask *task,
                       const Rows *rows) {
    bool wanted;
    world_receive(world, ROOT, &wanted, sizeof wanted);
    Block block = {world, 0, NULL};
    RegionReply reply = {0};
    if (!RESERVE(block.pairs, REGION_BLOCK))
        reply.status = NEARPAIR_OUT_OF_MEMORY;
    else if (wanted)
        reply.status = region_task_list(
            setup, task, rows, &(nearpair_pair_sink){NULL, add_to_block, &block}, &reply.error);
    if (block.count)
        (void)send_block(&block);
    (void)send_block(&block);
    world_send(world, ROOT, &reply, sizeof reply);
    array_free(block.pairs);
}

double region_task_serve(const World *world, const Setup *setup) {
    RegionTask task;
    world_receive(world, ROOT, &task, sizeof task);
    Rows rows = {task.count};
    if (!RESERVE(rows.points, task.count * setup->dim) || !RESERVE(rows.ids, task.count))
        world_abort(world, "out of memory; use more memory, or more ranks");
    world_receive(world, ROOT, rows.points, task.count * setup->dim * sizeof(double));
    world_receive(world, ROOT, rows.ids,
                  task.question == ASK_GROUPS ? 0 : task.count * sizeof(uint64_t));
    double start = omp_get_wtime();
    RegionReply reply = region_task_answer(setup, &task, &rows, rows.ids);
    double seconds = omp_get_wtime() - start;
    world_send(world, ROOT, &reply, sizeof reply);
    if (task.question == ASK_GROUPS)
        world_send(world, ROOT, rows.ids, task.count * sizeof(uint64_t));
    if (task.question == ASK_PAIRS)
        send_pairs(world, setup, &task, &rows);
    array_free(rows.points);
    array_free(rows.ids);
    return seconds;
}
