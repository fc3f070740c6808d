/* A rank's part of a run: it holds a set, and does what the root commands.
 *
 * The root announces a Command, and then every rank, the root too, calls worker_execute with it;
 * the data that the command needs moves inside that call. So the other ranks make no decisions, and
 * the root can end the job cleanly between any two commands. */
#pragma once

#include "base/parallel.h"
#include "mpi/halo_counts.h"
#include "mpi/world.h"
#include "output/record.h"
#include "util/setup.h"

typedef enum CommandKind {
    COMMAND_FINISH,  /* `count` is the exit status */
    COMMAND_REPORT,  /* gather a RankReport from each */
    COMMAND_SETUP,   /* take the root's Setup; the set is emptied by the next APPLY */
    COMMAND_RESERVE, /* make the set now, with room for `count` points if it can be had */
    COMMAND_REGIONS, /* take the root's regions */
    COMMAND_PART,    /* stage `count` rows that go to all */
    COMMAND_IDS,     /* look `count` ids up; unless they are to be inserted, stage their removal */
    COMMAND_SHARES,  /* stage the rows that the root has picked for each rank */
    COMMAND_APPLY,   /* apply what is staged, and gather a Reply from each */
    COMMAND_EXPORT,  /* rank `count` sends the root its next points */
    COMMAND_REGION_TASK /* each other rank answers for a region of a fixed set; see region_task.h */
} CommandKind;

typedef struct Command {
    CommandKind kind;
    Op op;
    uint64_t count;
    bool replaces;         /* APPLY: the staged points become the whole set */
    bool is_whole;         /* PART: it is the whole batch, so the root need not copy it */
    bool checks_ids;       /* IDS: tell the root which are present, and look for repeats */
    bool are_copies;       /* SHARES: some may be held already */
    bool restarts;         /* EXPORT: from the first point */
    double halo_widths[2]; /* EXPORT: if they differ, only points that the second takes to more
                              ranks */
} Command;

typedef struct Reply {
    nearpair_status status;
    nearpair_error error;
    double seconds;
    uint64_t size, found;
    uint64_t within; /* if the setup counts: the pairs, or on a shard twice its share of them */
    uint64_t digest; /* of the pairs */
    nearpair_pair closest;
    bool asks_to_stop;
} Reply;

typedef struct Worker {
    const World *world;
    int threads; /* as the user gave it; 0 for this rank's default */
    Team team;
    Setup setup;
    Space space;
    Regions regions;
    nearpair_set *set;
    HaloCounts halo_counts;
    bool set_is_outdated;
    Rows arrivals, removals, named; /* staged; `named` are this rank's to check for repeats */
    Rows borrowed;                  /* a whole batch that the root has not copied */
    Rows passing;                   /* ids being looked up, or points being exported */
    uint64_t *present;              /* a bit for each id looked up */
    uint64_t cursor, most_points;
    nearpair_pair *pairs;
    double staging_seconds, compute_seconds;
    double send_seconds; /* spent moving rows between ranks */

    /* On the root only. `given` is the data of the command. */
    Rows given;

    const uint64_t *share_sizes; /* SHARES: `given` has the rows of one other rank after another.
                                    The root's own are in place, after its arrivals. */
    Reply *replies;
    RankReport *reports;
} Worker;

enum { EXPORT_ROWS = 1 << 15 };

void worker_init(Worker *worker, const World *world, int threads);
void worker_execute(Worker *worker, const Command *command);
void worker_free(Worker *worker);

/* The whole life of a rank other than the root. Returns the exit status. */
int worker_serve(const World *world, int threads);

/* From now on SIGUSR1 and SIGTERM only set Reply.asks_to_stop. */
void catch_stop_signals(void);
