/* The state of the tuned engine, shared by its batches (engine.c), its rebuilds (rebuild.c), and
 * the upkeep that spreads most rebuilds over many batches (upkeep.c, with shortage.c).
 *
 * The last level holds both ends of every pair within the filter's limit. With a filter, it holds
 * exactly the marked points; without one, all points. */
#pragma once

#include "store/sites.h"
#include "store/store.h"
#include "tuned/filter.h"
#include "tuned/last_level.h"
#include "tuned/pair_budget.h"
#include "tuned/policy.h"
#include "tuned/trend.h"

typedef enum Phase {
    PHASE_UNFILTERED, /* no grid would pay, so the last level has every point */
    PHASE_STEADY,     /* the filter serves, and nothing is under way */
    PHASE_MIGRATING,  /* each insertion takes some points to a new grid */
    PHASE_HURRYING,   /* each change does, since a widening waits for the new grid */
    PHASE_WIDENING    /* each change has some points search within a wider limit */
} Phase;

typedef enum Event {
    EVENT_FILTER_DROPPED,
    EVENT_FILTER_BUILT,
    EVENT_WIDENING_STARTED,
    EVENT_PROGRESS /* a migration has started, work has gone on, or a wider limit is wanted */
} Event;

/* Work since the grid was chosen that a better limit or grid might have saved. */
typedef struct Waste {
    uint64_t probes;     /* all of it, but for searches of the tree */
    uint64_t leaf_scans; /* the context's count at that time */
    uint64_t tree_cost;  /* of building the last level and searching trees in it */
} Waste;

/* Sizes of the set at which something is due. */
typedef struct Sizes {
    size_t goal;          /* the caller has reserved it and not yet reached it; or 0 */
    size_t planned;       /* the grid's shape was chosen up to this */
    size_t next_lowering; /* the limit is lowered */
} Sizes;

/* Changes since the pairs within the limit were last counted. */
typedef struct Turnover {
    size_t uncounted;    /* deletions */
    bool lost_marks;     /* some of those were marked */
    size_t replacements; /* insertions */
} Turnover;

/* For a caller who keeps deleting the closest pair. */
typedef struct Peeling {
    double closest_key; /* after the last batch */
    size_t peels;       /* batches in a row that raised it */
    double fetched;     /* the key up to which pairs have been brought into the cache */
} Peeling;

typedef struct Tuned {
    Context *context;
    const Store *store;
    Filter filter; /* its limit is the engine's in every phase */
    Sites sites;
    LastLevel last;
    /* While many points are equal, the answer is a pair at distance 0, which `sites` knows. So
     * `last` is emptied, and built again when those run out. */
    bool tree_dropped;

    Phase phase;
    double wanted_limit; /* to widen to, once the migration at hand is over; or 0 */
    double pace; /* of a widening: the points that it takes on for each that a batch changes */

    size_t inserted, removed; /* in the batch at hand */
    PairBudget budget;
    Waste waste;
    Sizes sizes;
    Turnover turnover;
    Trend trend;
    Peeling peeling;
} Tuned;

/* Call it after the filter has changed. */
void tuned_change_phase(Tuned *tuned, Event event);

static inline bool has_filter(const Tuned *tuned) {
    return tuned->phase != PHASE_UNFILTERED;
}

/* Brings newly marked points, or all points of a batch if there is no filter, to the last level. */
bool tuned_enter_last_level(Tuned *tuned, Selection slots);
/* Makes the tree and the heap follow what the sites have just gained and lost. */
bool tuned_follow_sites(Tuned *tuned);
bool tuned_restore_tree(Tuned *tuned);
void tuned_clear_last_level(Tuned *tuned, bool tree_dropped);

static inline Selection filter_changes(const Tuned *tuned) {
    return select_list(tuned->filter.changed.items, tuned->filter.changed.count);
}

/* The pairs to keep at this size. On the way to a goal they grow in step with the set, since spare
 * ones would be of no use there. */
static inline double tuned_pairs_at(const Tuned *tuned, size_t count) {
    size_t dim = tuned->context->space.width;
    double pairs = pair_budget_size(&tuned->budget, count, dim);
    if (count >= tuned->sizes.goal)
        return pairs;
    double share =
        pairs_worth_keeping(tuned->sizes.goal, dim, 1) * (double)count / (double)tuned->sizes.goal;
    return min_real(pairs, max_real(share, pair_budget_size(&tuned->budget, 0, dim)));
}

/* Whether work that a better limit or grid might have saved has cost this share of a rebuild. */
bool tuned_has_wasted(const Tuned *tuned, double share);

/* Chooses the grid for `limit`, and sets `planned`. */
bool tuned_choose_grid(Tuned *tuned, double limit, bool grows, GridShape *shape, size_t *size);

/* Rebuilds at once. `unseen` is NULL to search all points afresh. Otherwise it has the points that
 * neither level has seen; the limit then does not grow, so only they and the marked points search.
 */
bool tuned_rebuild(Tuned *tuned, const Selection *unseen);

typedef struct Shortage {
    double pace; /* at which to widen the limit from now on, or 0 */
    bool in_window;
} Shortage;

/* Call it at the end of a batch. It looks at the pairs only as often as deletions pay for. */
Shortage tuned_foresee_shortage(Tuned *tuned);

/* At the end of a batch: does work in proportion to its size, to prepare for what can be foreseen.
 */
bool tuned_upkeep(Tuned *tuned);
/* At the end of a batch, with its answer. */
bool tuned_look_ahead(Tuned *tuned, Pair closest);
/* When no pair is left within the limit: widens it at once, in place if that can be done. */
bool tuned_widen(Tuned *tuned, bool may_keep_grid);
