#include "tuned/filter.h"

/* Fetching a candidate's coordinates costs about this many probes. */
enum { CANDIDATE_COST = 4 };

/* Points between looks at whether to give up. */
enum { STRETCH = 1 << 14 };

/* PROBE and PROBE_MUTUAL follow a PLACE of the same selection; PROBE_FULLY need not. */
typedef enum Action { PLACE, PROBE, PROBE_MUTUAL, PROBE_FULLY, REMOVE } Action;

typedef struct Pass {
    const Space *space;
    Filter *filter;
    const Points *points;
    Selection selection;
    Action action;
    size_t most_marks; /* past this, the pass gives up */
    Monitor *monitor;
} Pass;

typedef struct PassRange {
    const Pass *pass;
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
    if (pass->action == REMOVE)
        return;
    own->waste += CANDIDATE_COST * count;
    for (const Candidate *pair = candidates; pair < candidates + count; pair++) {
        if (filter_marked(pass->filter, pair->item) &&
            (pair->other == CROWDED || filter_marked(pass->filter, pair->other)))
            continue;
        if (pair->other == CROWDED) {
            mark(own, pair->item);
            continue;
        }
        double key = space_key(pass->space, point_at(pass->points, pair->item),
                               point_at(pass->points, pair->other));
        if (key <= pass->filter->limit && (key > 0 || !pass->filter->distinct)) {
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

static void pass_range(void *job, size_t begin, size_t end) {
    const Pass *pass = job;
    Filter *filter = pass->filter;
    PassRange own;
    own.pass = pass;
    own.waste = 0;
    appender_open(&own.changed, &filter->changed);
    GridRange range = {&filter->grid,
                       pass->points,
                       &pass->selection,
                       begin,
                       end,
                       check_candidates,
                       &own,
                       pass->action == PROBE_FULLY ? NULL : filter->probe_flags};
    bool shared = end - begin < pass->selection.span;
    for (; range.begin < end && ATOMIC_LOAD(&filter->changed.count) <= pass->most_marks;
         range.begin = range.end) {
        range.end = min_size(range.begin + STRETCH, end);
        if (!monitor_tick(pass->monitor, range.end - range.begin))
            break;
        if (pass->action == PLACE) {
            filter->grid.kernels->place(&range, shared);
        } else if (pass->action == REMOVE) {
            filter->grid.kernels->remove(&range, shared);
            unmark_range(&own, range.begin, range.end);
        } else {
            size_t overflows = filter->grid.kernels->probe(&range, pass->action == PROBE_MUTUAL);
            own.waste += overflows / 4; /* some are normal */
        }
    }
    appender_flush(&own.changed);
    if (own.waste)
        ATOMIC_ADD(&filter->waste, own.waste);
}

static bool run_pass(Context *context, Filter *filter, const Points *points, Selection selection,
                     Action action, size_t most_marks) {
    bool costly = filter->grid.shape.axes > 4 && action != PLACE && action != REMOVE;
    monitor_stage(&context->monitor, action == PLACE || action == REMOVE ? "indexing" : "filtering",
                  selection.span);
    parallel_for(
        &context->team, selection.span, costly ? GRAIN_PROBE / 8 : GRAIN_PROBE, pass_range,
        &(Pass){&context->space, filter, points, selection, action, most_marks, &context->monitor});
    return !is_cancelled(&context->monitor);
}

bool filter_begin(Filter *filter, size_t span) {
    filter->span = max_size(filter->span, span);
    filter->waste = 0;
    return RESERVE(filter->marks, filter->span / 64 + 1) &&
           list_reset(&filter->changed, filter->span);
}

bool filter_build(Context *context, Filter *filter, const Points *points, Selection selection,
                  const List *suspects, bool grow, bool *worthwhile) {
    GridShape shape;
    if (!grid_shape_choose(context, points, selection, space_reach(&context->space, filter->limit),
                           &shape))
        return false;
    *worthwhile = shape.axes > 0;
    if (*worthwhile) {
        if (filter->marks)
            parallel_zero(&context->team, filter->marks,
                          (filter->span / 64 + 1) * sizeof(uint64_t));
        if (!grid_reset(context, &filter->grid, &shape, selection.count, grow) ||
            !filter_begin(filter, selection.span) || !RESERVE(filter->probe_flags, selection.span))
            return false;
        size_t most = selection.count / 5 * 2;
        if (!run_pass(context, filter, points, selection, PLACE, most) ||
            !run_pass(context, filter, points,
                      suspects ? select_list(suspects->items, suspects->count) : selection,
                      suspects ? PROBE_FULLY : PROBE_MUTUAL, most))
            return false;
        *worthwhile = filter->changed.count <= most;
    }
    if (!*worthwhile)
        filter_free(filter);
    return true;
}

bool filter_insert(Context *context, Filter *filter, const Points *points, Selection batch) {
    return RESERVE(filter->probe_flags, batch.span) &&
           run_pass(context, filter, points, batch, PLACE, SIZE_MAX) &&
           run_pass(context, filter, points, batch, PROBE, SIZE_MAX);
}

bool filter_remove(Context *context, Filter *filter, const Points *points, Selection batch) {
    return run_pass(context, filter, points, batch, REMOVE, SIZE_MAX);
}

typedef struct Listing {
    const uint64_t *marks;
    List *list;
} Listing;

static void list_range(void *job, size_t begin, size_t end) {
    const Listing *listing = job;
    Appender items;
    appender_open(&items, listing->list);
    for (size_t word = begin; word < end; word++)
        for (uint64_t bits = listing->marks[word]; bits; bits &= bits - 1)
            append(&items, (uint32_t)(word * 64 + lowest_bit(bits)));
    appender_flush(&items);
}

bool filter_list_marked(Context *context, const Filter *filter, List *list) {
    if (!RESERVE(list->items, list->count + filter->span))
        return false;
    parallel_for(&context->team, filter->span / 64 + 1, GRAIN_CHEAP, list_range,
                 &(Listing){filter->marks, list});
    return true;
}

void filter_free(Filter *filter) {
    grid_free(&filter->grid);
    RELEASE(filter->marks);
    RELEASE(filter->probe_flags);
    list_free(&filter->changed);
    filter->span = 0;
}
