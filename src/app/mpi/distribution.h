/* How a set is spread over the ranks, as the commands on the root see it.
 *
 * Replicated, every rank holds the whole changing set and they must agree, and the root alone holds
 * fixed sets. Sharded, each rank holds a region. The answers are the same. After a failure, only
 * distribution_reports and distribution_finish may be called. */
#pragma once

#include "mpi/live_set.h"
#include "mpi/share.h"
#include "workload/stream.h"

typedef struct Distribution Distribution;

typedef struct DistributionKind {
    bool divides; /* it reads its input twice, and no rank gets all the points */
    /* Optional: looks at what the stream or streams will bring. */
    bool (*plan)(Distribution *self, const StreamPlan *plans, const Source *const *sources,
                 size_t count, Failure *failure);
    /* Stages the part of a batch, and if that ends it, applies it. */
    bool (*submit)(Distribution *self, const BatchPart *part, bool is_first, Failure *failure);
    /* Adds rows to a fixed set, after `before` others. */
    bool (*hold)(Distribution *self, size_t set, Rows *rows, uint64_t before, Failure *failure);
} DistributionKind;

extern const DistributionKind replicated_kind, sharded_kind;

/* The width of a sharded changing set's halos. */
typedef struct Halo {
    double width, cheap_width;
    uint64_t arrivals_since_widening;
} Halo;

/* Commands may read the fields up to `worker`. */
struct Distribution {
    const DistributionKind *kind;
    const char *origin; /* the file to blame for a bad id */
    uint64_t batch;     /* its number, for messages */
    uint64_t points;
    bool asks_to_stop;
    BatchRecord record;   /* of the last batch */
    nearpair_pair *pairs; /* its pairs */

    Worker worker;
    LiveSet live;
    Share shares[2];
    Setup given; /* of the rows that come in; on the sphere, the worker's may have unit vectors */
    bool in_batch;
    double slowest_rank_seconds; /* in the batch at hand */
    Reply *replies;
    RankReport *reports;
    double *normalised;
    const double *masses; /* of the rows that are being loaded, or NULL */
    Rows numbers;         /* places and row numbers of a piece of a fixed set */
    Halo halo;
    Outbox outbox;
};

void distribution_init(Distribution *self, const World *world, int threads, bool shards);
/* Sends the other ranks home with this exit status, and frees all. */
void distribution_finish(Distribution *self, int status);
/* One for each rank, as of now. */
const RankReport *distribution_reports(Distribution *self);

/* Starts empty sets, or changes the box of the next that come. A changing set has unit vectors for
 * angles. */
void distribution_setup(Distribution *self, const Setup *setup, bool is_changing,
                        const char *origin);

/* Comes once, after the first setup. */
bool distribution_plan(Distribution *self, const StreamPlan *plans, const Source *const *sources,
                       size_t count, Failure *failure);

/* Has the ranks take the memory for a changing set of this many points. */
void distribution_reserve(Distribution *self, uint64_t points);
/* If the part ends its batch, sets `record` and `pairs`. */
bool distribution_submit(Distribution *self, const BatchPart *part, uint64_t batch,
                         Failure *failure);
/* What that batch formed and broke, if the setup watches. */
static inline const Changes *distribution_changes(const Distribution *self) {
    return &self->live.changes;
}
/* Hands each point of the changing set to `visit` once, a few thousand at a time. */
typedef bool RowVisitor(void *job, const Rows *rows, Failure *failure);
bool distribution_export(Distribution *self, RowVisitor *visit, void *job, Failure *failure);

/* Reads a fixed set, and gives `whole` its count. It gets the rows too, unless the set is divided
 * and they need not stay. Any masses go to the shares. */
bool distribution_load(Distribution *self, size_t set, Source *source, bool must_stay, Rows *whole,
                       Failure *failure);
/* Gives the root's fixed sets the radii of their sources, which must stay. They must not be
 * divided. */
bool distribution_use_radii(Distribution *self, Source *sources, size_t count, Failure *failure);
/* Makes these rows the fixed set. They must stay until the last question. */
bool distribution_hold(Distribution *self, size_t set, Rows *rows, Failure *failure);
bool distribution_check_ids(Distribution *self, size_t set, const char *origin, Failure *failure);
/* The root's part of `ask`. The answer's functions and its failure must be set. */
bool distribution_ask(Distribution *self, AskShares *ask, Question question, Answer *answer);
/* Counts a search that the root made by itself. */
void distribution_add_work(Distribution *self, double seconds);
/* Sets `asks_to_stop`, for a run whose batches are questions. */
void distribution_ask_to_stop(Distribution *self);

/* For the two kinds. */
bool distribution_apply(Distribution *self, Staging staging, Failure *failure);
bool distribution_refuse(const Distribution *self, const char *problem, Failure *failure);
bool distribution_visit(Distribution *self, Export export, RowVisitor *visit, void *job,
                        Failure *failure);

/* The whole life of a rank other than the root. Returns the exit status. */
int serve_root(const World *world, int threads);
