/* A fixed set as the caller gave it, checked and normalised.
 *
 * Its items are its rows, until fixed_set_reorder numbers them in another order. */
#pragma once

#include "api/common.h"
#include "query/point_index.h"

typedef struct FixedSet {
    nearpair_points given;
    Points points;             /* by item, with the ids of the rows */
    double *copy;              /* unless the caller's points serve as they are */
    uint32_t *rows;            /* of each item; NULL if they are the same */
    bool is_unsorted;          /* the ids do not increase */
    const double *given_radii; /* NULL, or by row */
    double *radii;             /* by item, once it is indexed */
    double within;             /* what they are added to */
    PointIndex index;
} FixedSet;

static inline size_t row_of(const FixedSet *set, uint64_t item) {
    return set->rows ? set->rows[item] : item;
}

static inline uint64_t id_of(const FixedSet *set, uint64_t item) {
    return set->given.ids ? set->given.ids[row_of(set, item)] : row_of(set, item);
}

/* Call fixed_set_free even if it fails. */
nearpair_status fixed_set_open(Context *context, FixedSet *set, const nearpair_points *given,
                               nearpair_error *error);
/* Puts the points in the order of `rows`, which the caller has filled. */
bool fixed_set_reorder(Context *context, FixedSet *set);
bool fixed_set_order_by_id(Context *context, FixedSet *set);
/* Makes `radii`, if there are any. */
bool fixed_set_order_radii(FixedSet *set);
/* Builds the index, after which `points` is gone. */
bool fixed_set_index(Context *context, FixedSet *set);
void fixed_set_free(FixedSet *set);

/* One call's state: the options, and one set or two. */
typedef struct Query {
    nearpair_options options;
    Context context;
    FixedSet first, second;
    FixedSet *against; /* the second if there is one, else the first */
    double limit;
} Query;

/* Call query_close even if it fails. */
nearpair_status query_open(Query *query, const nearpair_points *set, const nearpair_points *against,
                           const nearpair_options *options, double within, nearpair_error *error);
/* The same, for a question that takes radii. */
nearpair_status query_open_with_radii(Query *query, const nearpair_points *set,
                                      const nearpair_points *against,
                                      const nearpair_options *options, double within,
                                      nearpair_error *error);
/* Leaves a small query to one thread. `weight` is how many times a sparse search it may cost. */
void query_spare_team(Query *query, size_t weight);
/* Indexes the sets, with their items in the order of their ids. */
bool query_index(Query *query);
/* The same where ids play no part, so that the items stay the rows. */
bool query_index_rows(Query *query);
/* Frees it, and gives `status`, or else the status of work that did or did not finish. */
nearpair_status query_close(Query *query, nearpair_status status, bool finished,
                            nearpair_error *error);
