/* One region's share of `pairs` or `groups`, and how it travels between the root and another rank.
 *
 * The root sends a RegionTask and its rows, and gets a RegionReply. The groups follow that. For a
 * list of pairs the root then says whether to go on, and the pairs come in blocks until an empty
 * one and a last RegionReply. */
#pragma once

#include "mpi/world.h"
#include "util/setup.h"

typedef enum RegionQuestion { ASK_GROUPS, ASK_COUNT, ASK_PAIRS } RegionQuestion;

/* For pairs, a row's id is twice its place in the order of the user's ids, plus 1 for a copy. */
typedef struct RegionTask {
    RegionQuestion question;
    double within;
    bool has_against;    /* the rows after the region's own are of a second set */
    uint64_t own, count; /* its own rows come first, and then the copies within its halo */
} RegionTask;

typedef struct RegionReply {
    nearpair_status status;
    nearpair_error error;
    uint64_t halves; /* twice its share of the pairs */
    uint64_t found;
    nearpair_pair closest;
} RegionReply;

enum { REGION_BLOCK = 1 << 12 };

/* For groups, `groups` gets the least row of each row's. */
RegionReply region_task_answer(const Setup *setup, const RegionTask *task, const Rows *rows,
                               uint64_t *groups);
/* Lists the pairs of the region's rows. Those whose `a` is a copy belong to another region. */
nearpair_status region_task_list(const Setup *setup, const RegionTask *task, const Rows *rows,
                                 const nearpair_pair_sink *sink, nearpair_error *error);

void region_task_send(const World *world, int rank, const Setup *setup, const RegionTask *task,
                      const Rows *rows);
/* The other end of that. Returns the seconds that it computed for. */
double region_task_serve(const World *world, const Setup *setup);
