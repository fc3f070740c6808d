#include "tuned/filter_pass.h"

#include <math.h>
#include <stdlib.h>

/* Going by stripe pays in a table too large for the processor's address cache, if the lists are not
 * short. A thread sends few enough visits at once that they stay in its cache. */
enum { LARGE_GRID = 1 << 17, LEAST_STRIPES = 32, SHORTEST_LIST = 12, VISITS_A_THREAD = 1 << 16 };
/* A thread gets several pieces of each loop, so that none waits long for the last. */
enum { PIECES_A_THREAD = 4 };

/* Fetching a candidate's coordinates costs about this many probes. */
enum { CANDIDATE_COST = 4 };

/* Points between looks at whether to give up. */
enum { STRETCH = 1 << 14 };

static Grid old_grid(const Filter *filter) {
    return (Grid){.shape = filter->old_shape,
                  .buckets = filter->grid.buckets,
                  .size = filter->old_size,
                  .kernels = filter->grid.kernels};
}

typedef struct PassRange {
    const Pass *pass;
    Grid old;
    GridRange range;
    uint64_t waste;
    Appender changed;
} PassRange;

static void mark(PassRange *own, uint32_t item) {
    Filter *filter = own->pass->filter;
    uint64_t bit = UINT64_C(1) << item % 64;
    if (!filter_marked(filter, item) && !(ATOMIC_OR(&filter->marks[item / 64], bit) & bit))
        append(&own->changed, item);
}

static void check_candidates(void *job, const Candidate *candidates, size_t count) {
    PassRange *own = job;
    const Pass *pass = own->pass;

    if (pass->action == REMOVE || pass->action == LIFT)
        return;
    own->waste += CANDIDATE_COST * count;
    for (const Candidate *pair = candidates; pair < candidates + count; pair++) {
        if (filter_marked(pass->filter, pair->item) &&
            (pair->other == DENSE || filter_marked(pass->filter, pair->other)))
            continue;
        if (pair->other == DENSE) {
            mark(own, pair->item);
            continue;
        }
        double key = space_key(&pass->context->space, point_at(pass->points, pair->item),
                               point_at(pass->points, pair->other));
        if (key <= marking_limit(pass->filter) && (key > 0 || !pass->filter->distinct)) {
            mark(own, pair->item);
            mark(own, pair->other);
        }
    }
}

static void unmark_range(PassRange *own, size_t begin, size_t end) {
    Filter *filter = own->pass->filter;
    for (size_t i = begin; i < end; i++) {
        uint32_t item = selection_item(&own->pass->selection, i);
        if (UNLIKELY(filter_marked(filter, item))) {
            ATOMIC_AND(&filter->marks[item / 64], ~(UINT64_C(1) << item % 64));
            append(&own->changed, item);
        }
    }
}

static void run_kernels(PassRange *own, const GridRange *range, bool shared) {
    Action action = own->pass->action;
    const GridKernels *kernels = range->grid->kernels;
    if (action == REMOVE || action == LIFT)
        kernels->remove(range, shared);
    if (action == REMOVE)
        unmark_range(own, range->begin, range->end);
    else if (action == PLACE || action == MIGRATE)
        kernels->place(range, shared);
    else if (action != LIFT) /* some overflows are normal */
        own->waste +=
            kernels->probe(range, action == PROBE_MUTUAL || action == PROBE_FULLY_MUTUAL) / 4;
}

static void open_range(PassRange *own, const Pass *pass, size_t begin, size_t end) {
    Filter *filter = pass->filter;
    own->pass = pass;
    own->waste = 0;
    own->old = old_grid(filter);
    own->range =
        (GridRange){.grid = pass->in_old_grid ? &own->old : &filter->grid,
                    .points = pass->points,
                    .selection = &pass->selection,
                    .begin = begin,
                    .end = end,
                    .report = check_candidates,
                    .job = own,
                    .probe_flags = pass->action <= PROBE_MUTUAL ? filter->probe_flags : NULL};
    appender_open(&own->changed, &filter->changed);
}

static void close_range(PassRange *own) {
    appender_flush(&own->changed);
    if (own->waste)
        ATOMIC_ADD(&own->pass->filter->waste, own->waste);
}

static bool has_given_up(const Pass *pass) {
    return ATOMIC_LOAD(&pass->filter->changed.count) > pass->most_marks;
}

static void direct_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    PassRange own;
    GridRange *range = &own.range;
    bool shared = end - begin < pass->selection.span - pass->first;
    end += pass->first;
    open_range(&own, pass, pass->first + begin, end);
    for (; range->begin < end && !has_given_up(pass); range->begin = range->end) {
        range->end = min_size(range->begin + STRETCH, end);
        if (!monitor_tick(&pass->context->monitor, range->end - range->begin))
            break;
        run_kernels(&own, range, shared);
    }
    close_range(&own);
}

static bool is_probe(Action action) {
    return action > PLACE && action < MIGRATE;
}

static size_t writes_of(const Pass *pass) {
    return is_probe(pass->action) ? 0 : pass->selection.span - pass->first;
}

static bool run_directly(Pass pass) {
    size_t count = pass.selection.span - pass.first;
    pass.context->shared_grid_writes += writes_of(&pass);
    if (pass.action <= PLACE && !RESERVE(pass.filter->probe_flags, pass.selection.span))
        return false;
    if (pass.action == INSERT) {
        pass.action = PLACE;
        parallel_for(&pass.context->team, count, GRAIN_PROBE, direct_range, &pass);
        pass.action = PROBE;
    }
    bool costly = is_probe(pass.action) && pass.filter->grid.shape.axes > 4;
    parallel_for(&pass.context->team, count, costly ? GRAIN_PROBE / 8 : GRAIN_PROBE, direct_range,
                 &pass);
    return true;
}

typedef struct Round {
    Pass pass;
    bool overflowed;
} Round;

static void send_range(void *job, size_t begin, size_t end) {
    Round *round = job;
    const Pass *pass = &round->pass;
    const Visits *visits = &pass->filter->visits;
    size_t count = pass->selection.span - pass->first;
    for (size_t sender = begin; sender < end; sender++) {
        PassRange own;
        open_range(&own, pass, pass->first + count * sender / visits->senders,
                   pass->first + count * (sender + 1) / visits->senders);
        if (!own.range.grid->kernels->send(&own.range, visits, sender))
            ATOMIC_STORE(&round->overflowed, true);
        if (pass->action == REMOVE)
            unmark_range(&own, own.range.begin, own.range.end);
        close_range(&own);
    }
}

static void receive_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    PassRange own;
    open_range(&own, pass, 0, 0);
    for (size_t stripe = begin; stripe < end; stripe++)
        own.waste +=
            own.range.grid->kernels->receive(&own.range, &pass->filter->visits, stripe) / 4;
    close_range(&own);
}

/* The words of a list that gets `mean` visits on average. Stripes differ by a page, and the points
 * of a box go together. */
static size_t list_capacity(const Visits *visits, size_t size, double mean, size_t words) {
    double uneven = 1.1 + (double)(visits->stripes * PAGE_BUCKETS) / (double)size;
    return mean > 0 ? words * (size_t)(mean * uneven + 8 * sqrt(mean) + 4) : 0;
}

/* Sizes the lists. Returns the slots of one round, or 0 if going by stripe would not pay. */
static size_t plan_visits(const Pass *pass, Visits *visits) {
    static const VisitKind kinds[] = {
        [INSERT] = VISIT_INSERT,     [PLACE] = VISIT_PLACE_AND_PROBE,
        [PROBE] = VISIT_PROBE,       [PROBE_MUTUAL] = VISIT_PROBE_MUTUAL,
        [PROBE_FULLY] = VISIT_PROBE, [PROBE_FULLY_MUTUAL] = VISIT_PROBE_MUTUAL,
        [MIGRATE] = VISIT_PLACE,     [REMOVE] = VISIT_REMOVE,
        [LIFT] = VISIT_REMOVE};
    const Team *team = &pass->context->team;
    const Filter *filter = pass->filter;
    size_t size = pass->in_old_grid ? filter->old_size : filter->grid.size;
    double slots = (double)(pass->selection.span - pass->first);
    if (size < team_grain(team, LARGE_GRID) >> team->grain_shift || slots == 0)
        return 0;
    /* Visits that a slot makes, at most. */
    double boxes =
        grid_shape_boxes_probed(pass->in_old_grid ? &filter->old_shape : &filter->grid.shape);
    double changes = !is_probe(pass->action);
    double probes = is_probe(pass->action) || pass->action == INSERT ? boxes - changes : 0;

    /* Probes write nothing, so they need no thread of their own, and many cost more to send than
     * they gain. */
    if (is_probe(pass->action) && boxes >= 1.5)
        return 0;
    size_t threads = (size_t)team->threads;
    double rounds =
        ceil((changes + probes) * slots / (double)(threads * team_grain(team, VISITS_A_THREAD)));
    double lists = (changes + probes) * slots / rounds / (double)team_grain(team, SHORTEST_LIST);
    size_t pieces = min_size((size_t)sqrt(lists), PIECES_A_THREAD * threads);
    visits->kind = kinds[pass->action];
    visits->senders = threads > 1 ? max_size(pieces, threads) : 1;
    visits->stripes = min_size(max_size(LEAST_STRIPES, visits->senders), size / PAGE_BUCKETS);
    double each = slots / rounds / (double)(visits->senders * visits->stripes);
    visits->changes.capacity =
        list_capacity(visits, size, each * changes, visit_words(visits->kind));
    visits->probes.capacity = list_capacity(visits, size, each * probes, PROBE_WORDS);
    return lists >= (double)(visits->senders * visits->stripes) ? (size_t)ceil(slots / rounds) : 0;
}

static bool reserve_lists(const Visits *visits, VisitLists *lists) {
    size_t count = visits->senders * visits->stripes;
    return RESERVE(lists->words, count * lists->capacity) && RESERVE(lists->counts, count);
}

static bool run_by_stripe(const Pass *pass, size_t slots) {
    Context *context = pass->context;
    Visits *visits = &pass->filter->visits;
    if (!reserve_lists(visits, &visits->changes) || !reserve_lists(visits, &visits->probes) ||
        (pass->action == PLACE && !RESERVE(pass->filter->probe_flags, pass->selection.span)))
        return false;
    for (size_t first = pass->first; first < pass->selection.span && !has_given_up(pass);
         first += slots) {
        Round round = {*pass, false};
        round.pass.first = first;
        round.pass.selection.span = min_size(first + slots, pass->selection.span);
        parallel_for(&context->team, visits->senders, 1, send_range, &round);
        if (!round.overflowed)
            parallel_for(&context->team, visits->stripes, 1, receive_range, &round.pass);
        else if (!run_directly(round.pass))
            return false;
        if (!monitor_tick(&context->monitor,
                          round.overflowed ? 0 : round.pass.selection.span - first))
            break;
    }
    return true;
}

static void mark_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    PassRange own;
    open_range(&own, pass, 0, 0);
    for (size_t i = pass->first + begin; i < pass->first + end; i++)
        if (!selection_skips(&pass->selection, selection_item(&pass->selection, i)))
            mark(&own, selection_item(&pass->selection, i));
    close_range(&own);
}

void mark_all(Pass pass) {
    parallel_for(&pass.context->team, pass.selection.span - pass.first, GRAIN_CHEAP, mark_range,
                 &pass);
}

/* The grid does not wrap round a skewed cell. Both ends of a pair across a wall are near one. */
static void mark_near_walls(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    const Space *space = &pass->context->space;
    double reach = space_reach(space, marking_limit(pass->filter));
    PassRange own;
    open_range(&own, pass, 0, 0);
    for (size_t i = pass->first + begin; i < pass->first + end; i++) {
        uint32_t item = selection_item(&pass->selection, i);
        if (!selection_skips(&pass->selection, item) &&
            cell_clearance(&space->cell, point_at(pass->points, item)) <= reach)
            mark(&own, item);
    }
    close_range(&own);
}

bool run_pass(Pass pass, Action action) {
    Monitor *monitor = &pass.context->monitor;
    pass.action = action;
    monitor_stage(monitor, is_probe(action) ? "filtering" : "indexing",
                  pass.selection.span - pass.first);
    pass.context->grid_writes += writes_of(&pass);
    if ((is_probe(action) || action == INSERT) && pass.context->space.cell.edges)
        parallel_for(&pass.context->team, pass.selection.span - pass.first, GRAIN_CHEAP,
                     mark_near_walls, &pass);
    size_t slots = plan_visits(&pass, &pass.filter->visits);
    return (slots ? run_by_stripe(&pass, slots) : run_directly(pass)) && !is_cancelled(monitor);
}
