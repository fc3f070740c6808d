/* A rank's share of the fixed sets, and the questions that the shards answer together. Each
 * function is a step (worker.h), or with one shard a plain call of the library.
 *
 * Rows come to their owners alone, in input order. A question then fetches the halo that it needs.
 * Tables reach the root a piece at a time, and are those of one search of the whole set. */
#pragma once

#include "mpi/transfer.h"

typedef struct Share {
    Rows rows;        /* its own; the copies of a halo may follow them in the arrays */
    uint64_t *places; /* in the input; NULL while they are the ids */
    double *masses;   /* NULL, or one for each of its own rows */
    Rows *lender;     /* NULL, or the root's whole set; the rows and the masses are then views */
    bool may_drop;    /* the lender has no more use for the points */
} Share;

/* Rows of a table that has one for each point, in input order. */
typedef struct TableRows {
    size_t count;
    const uint64_t *ids;    /* NULL: they are the row numbers */
    const uint64_t *labels; /* the neighbours' ids, or the group */
    const double *reals;    /* NULL, the neighbours' distances, or 1 for a core point and else 0 */
} TableRows;

/* Where the root's answers go. Each function is false to stop, with the failure set. */
typedef struct Answer {
    bool (*begin)(void *job, uint64_t count); /* before the pairs, or the list of groups */
    bool (*take_pairs)(void *job, const nearpair_pair *pairs, size_t count);
    bool (*take_rows)(void *job, const TableRows *rows);
    bool (*take_groups)(void *job, const uint64_t *ids, const uint64_t *sizes, size_t count);
    nearpair_group_sink catalog;
    const double *edges; /* of bins */
    uint64_t *within;    /* gets the count within each */
    void *job;
    const char *origin; /* to blame */
    Failure *failure;

    uint64_t count;               /* of the pairs within the distance, or of the groups */
    uint64_t found;               /* least pairs */
    nearpair_pair *least;         /* base/array.h */
    uint64_t largest_id, largest; /* group */
} Answer;

/* `places` are the root's, if the rows have them. */
void share_load(Worker *worker, Share *shares, Loading loading, const Rows *rows,
                const uint64_t *places, const double *masses, Outbox *outbox);
void share_free(Share *share);
bool share_check_ids(Worker *worker, Share *shares, size_t set, const char *origin,
                     Failure *failure);

typedef bool AskShares(Worker *worker, Share *shares, Question question, Answer *answer);
/* The first gives the setup's least pairs. */
AskShares share_closest, share_pairs, share_bins, share_nearest, share_groups;

/* Parts of those steps. */

/* Puts after the share's own rows the other ranks' that are within `width` of its region, and
 * returns all. With `from_above`, only higher ranks give any, so a pair across a wall is on the
 * lower one. `sent` is NULL, or gets the own rows that were given away. */
Rows share_fetch_halo(Worker *worker, Share *share, double width, bool from_above, Picks *sent);
/* Brings the rows of a table to the root. The labels and any reals have `width` for each. */
bool share_gather_table(Worker *worker, const Share *share, TableRows own, size_t width,
                        Answer *answer);

/* Hands the root the catalogue of the groups that the share's own rows have been given. */
bool share_catalog(Worker *worker, const Share *share, const uint64_t *groups, Answer *answer);

static inline double reach_of(const Worker *worker, double within) {
    return space_reach(&worker->space, space_limit(&worker->space, within));
}
