/* What every rank has, and how the root directs the others.
 *
 * The ranks do each step together, in one function. On the root that function first announces a
 * Command, upon which serve.c calls the same function on the others. Only the root passes it data
 * or gets its results. So the root can end the job cleanly between any two steps. */
#pragma once

#include "base/parallel.h"
#include "mpi/world.h"
#include "output/record.h"
#include "region/regions.h"
#include "util/setup.h"

/* Rows of a batch, for live_set.h. */
typedef struct Staging {
    Op op;
    uint64_t count;
    bool is_whole;      /* they are the whole batch, so the root need not copy them */
    bool checks_ids;    /* the root is to learn which are present, and repeats are looked for */
    bool are_copies;    /* some may be held already */
    bool replaces;      /* they become the whole set */
    bool hides_changes; /* the set as a whole stays what it was, as when a halo widens */
} Staging;

typedef struct Export {
    int rank;
    bool restarts;
    double halo_widths[2]; /* if they differ, only points that the second takes to more ranks */
} Export;

/* Rows of a fixed set, for share.h. */
typedef struct Loading {
    size_t set;
    bool restarts;
    bool has_masses;
    bool has_places; /* their ids are not their places in the input */
} Loading;

/* What is asked of the fixed sets. */
typedef struct Question {
    bool has_against;
    bool lists; /* the table is wanted, and not only its totals */
    double within;
    uint64_t least_size; /* of a group */
    bool lists_groups;
    bool has_catalog;
    uint64_t min_samples; /* of DBSCAN, or 0 */
    uint64_t bin_edges;
} Question;

typedef enum CommandKind {
    COMMAND_FINISH,
    COMMAND_REPORT,
    COMMAND_ASK_TO_STOP,
    COMMAND_SETUP,
    COMMAND_REGIONS,
    COMMAND_RESERVE,
    COMMAND_STAGE_ALL,
    COMMAND_STAGE_IDS,
    COMMAND_STAGE_SHARES,
    COMMAND_APPLY,
    COMMAND_EXPORT,
    COMMAND_LOAD,
    COMMAND_CHECK_IDS,
    COMMAND_CLOSEST,
    COMMAND_PAIRS,
    COMMAND_BINS,
    COMMAND_NEAREST,
    COMMAND_GROUPS
} CommandKind;

typedef struct Command {
    CommandKind kind;
    union {
        int exit_status;
        uint64_t room; /* in points */
        Staging staging;
        Export export;
        Loading loading;
        Question question;
    };
} Command;

typedef struct Worker {
    const World *world;
    World shards; /* the ranks that have regions: all of them, or this one alone */
    int threads;  /* as the user gave it; 0 for this rank's default */
    Team team;
    Setup setup;
    Space space;
    Regions regions;
    uint64_t most_points;
    double compute_seconds, send_seconds;
} Worker;

static inline bool is_root(const World *world) {
    return world->rank == ROOT;
}

void worker_init(Worker *worker, const World *world, int threads);
void announce(const World *world, Command command);

/* In the middle of a step, a rank with no room cannot bow out in order, so it ends the job. */
void require_memory(const Worker *worker, bool allocated);

/* Steps. Their pointers are the root's, and NULL elsewhere. */
void worker_take_setup(Worker *worker, const Setup *setup);
/* Cuts a region for each rank from normalised points. */
void worker_cut_regions(Worker *worker, const Rows *sample);
void worker_report(Worker *worker, RankReport *reports);
/* Whether any rank has had a signal to stop. */
bool worker_ask_to_stop(const Worker *worker);

/* Part of a step on the shards. True on all if every status is good; else the root's failure is
 * set. */
bool shards_agree(const Worker *worker, nearpair_status status, const nearpair_error *error,
                  const char *origin, Failure *failure);
/* Part of a step: the sum of the shards' values, on all. */
uint64_t shards_sum(const Worker *worker, uint64_t own);

/* From now on SIGUSR1 and SIGTERM are only noted. */
void catch_stop_signals(void);
bool stop_was_requested(void);
