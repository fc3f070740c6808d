#include "tuned/filter.h"

enum { SMALL_SET = 1 << 12 };

static Pass pass_over(Context *context, Filter *filter, const Points *points, Selection selection,
                      bool in_old_grid) {
    return (Pass){.context = context,
                  .filter = filter,
                  .points = points,
                  .selection = selection,
                  .action = PLACE,
                  .in_old_grid = in_old_grid,
                  .most_marks = SIZE_MAX};
}

bool filter_begin(Filter *filter, size_t span) {
    filter->span = max_size(filter->span, span);
    filter->waste = 0;
    return RESERVE(filter->marks, filter->span / 64 + 1) &&
           list_reset(&filter->changed, filter->span);
}

static bool fill_grid(Pass pass, const List *suspects) {
    Pass of_suspects = pass;
    if (suspects) {
        of_suspects.selection = select_list(suspects->items, suspects->count);
        return run_pass(pass, MIGRATE) && run_pass(of_suspects, PROBE_FULLY);
    }
    /* A second pass halves the probes past walls, which pays only if they are many. */
    return grid_shape_boxes_probed(&pass.filter->grid.shape) < 1.5
               ? run_pass(pass, INSERT)
               : run_pass(pass, PLACE) && run_pass(pass, PROBE_MUTUAL);
}

bool filter_build(Context *context, Filter *filter, const Points *points, Selection selection,
                  const List *suspects, const GridShape *shape, size_t size, bool *worthwhile) {
    filter->unmigrated = filter->unprobed = (SlotRange){0, 0};
    filter->wider = 0;
    *worthwhile = shape->axes > 0;
    if (*worthwhile) {
        if (filter->marks)
            parallel_zero(&context->team, filter->marks,
                          (filter->span / 64 + 1) * sizeof(uint64_t));
        Pass pass = pass_over(context, filter, points, selection, false);
        pass.most_marks = selection.count / 5 * 2;
        if (!grid_reset(context, &filter->grid, shape, size) ||
            !filter_begin(filter, selection.span) || !fill_grid(pass, suspects))
            return false;
        *worthwhile = filter->changed.count <= pass.most_marks;
    }
    /* A set too small for any grid keeps the memory that was reserved for one. */
    if (!*worthwhile && (filter->grid.size || selection.count > SMALL_SET))
        filter_free(filter);
    return true;
}

typedef struct Split {
    Filter *filter;
    Selection batch;
    size_t in_old;
} Split;

static void count_old_range(void *job, size_t begin, size_t end) {
    Split *split = job;
    const SlotRange old = split->filter->unmigrated;
    const Selection batch = split->batch;
    size_t count = 0;
    for (size_t i = begin; i < end; i++)
        count += selection_item(&batch, i) - old.begin < slots_in(old);
    ATOMIC_ADD(&split->in_old, count);
}

static void split_range(void *job, size_t begin, size_t end) {
    const Split *split = job;
    const SlotRange old = split->filter->unmigrated;
    Appender sides[2];
    appender_open(&sides[0], &split->filter->sides[0]);
    appender_open(&sides[1], &split->filter->sides[1]);
    for (size_t i = begin; i < end; i++) {
        uint32_t item = selection_item(&split->batch, i);
        append(&sides[item - old.begin < slots_in(old)], item);
    }
    appender_flush(&sides[0]);
    appender_flush(&sides[1]);
}

/* Makes a pass for the batch's points in the new grid, and one for those in the old. */
static bool split_batch(Context *context, Filter *filter, const Points *points, Selection batch,
                        Pass *passes) {
    ASSERT(!batch.live);
    Split split = {filter, batch, 0};
    if (slots_in(filter->unmigrated))
        parallel_for(&context->team, batch.count, 4 * (size_t)GRAIN_CHEAP, count_old_range, &split);
    Selection parts[2] = {select_all(0), select_all(0)};
    parts[split.in_old > 0] = batch;
    if (split.in_old && split.in_old < batch.count) {
        if (!list_reset(&filter->sides[0], batch.count) ||
            !list_reset(&filter->sides[1], batch.count))
            return false;
        parallel_for(&context->team, batch.count, GRAIN_CHEAP, split_range, &split);
        for (size_t side = 0; side < 2; side++)
            parts[side] = select_list(filter->sides[side].items, filter->sides[side].count);
    }
    for (size_t side = 0; side < 2; side++)
        passes[side] = pass_over(context, filter, points, parts[side], side);
    return true;
}

bool filter_insert(Context *context, Filter *filter, const Points *points, Selection batch) {
    Pass passes[2];
    bool ok = split_batch(context, filter, points, batch, passes);
    for (size_t side = 0; ok && side < 2; side++) {
        Pass across = passes[side];
        across.in_old_grid = !side;
        ok = run_pass(passes[side], INSERT) &&
             (!slots_in(filter->unmigrated) || run_pass(across, PROBE_FULLY));
    }
    return ok;
}

bool filter_remove(Context *context, Filter *filter, const Points *points, Selection batch) {
    Pass passes[2];
    return split_batch(context, filter, points, batch, passes) && run_pass(passes[0], REMOVE) &&
           run_pass(passes[1], REMOVE);
}

void filter_mark(Context *context, Filter *filter, const Points *points, Selection selection,
                 size_t first) {
    Pass pass = pass_over(context, filter, points, selection, false);
    pass.first = first;
    mark_all(pass);
}

bool filter_start_migration(Context *context, Filter *filter, const GridShape *shape, size_t size,
                            double limit, SlotRange slots) {
    ASSERT(!slots_in(filter->unmigrated) && filter->wider == 0 && size >= filter->grid.size);
    if (!grid_touch(context, &filter->grid, size))
        return false;
    filter->old_shape = filter->grid.shape;
    filter->old_size = filter->grid.size;
    filter->grid.shape = *shape;
    filter->grid.size = size;
    filter->unmigrated = slots;
    filter->wider = limit > filter->limit ? limit : 0;
    grid_shape_set_reach(&filter->grid.shape, space_reach(&context->space, marking_limit(filter)));
    return true;
}

double filter_most_reach(const Filter *filter) {
    double reach = grid_shape_most_reach(&filter->grid.shape);
    return slots_in(filter->unmigrated) ? min_real(reach, grid_shape_most_reach(&filter->old_shape))
                                        : reach;
}

static void set_reach(const Space *space, Filter *filter, double key) {
    ASSERT(filter->wider == 0);
    grid_shape_set_reach(&filter->grid.shape, space_reach(space, key));
    if (slots_in(filter->unmigrated))
        grid_shape_set_reach(&filter->old_shape, space_reach(space, key));
}

void filter_start_widening(const Space *space, Filter *filter, double wider, SlotRange slots) {
    set_reach(space, filter, wider);
    filter->wider = wider;
    filter->unprobed = slots;
}

void filter_lower_limit(const Space *space, Filter *filter, double limit) {
    set_reach(space, filter, limit);
    filter->limit = limit;
}

/* Runs a pass over those of the slots [begin, end) that lie in `range`. */
static bool run_within(Pass pass, SlotRange range, size_t begin, size_t end, Action action) {
    pass.first = max_size(begin, range.begin);
    pass.selection.span = min_size(pass.selection.span, min_size(end, range.end));
    return pass.first >= pass.selection.span || run_pass(pass, action);
}

/* A pair within one grid is found from one end. A pair across the two is found from the old. */
static bool probe_again(Pass pass, SlotRange range) {
    SlotRange old = pass.filter->unmigrated;
    Pass in_old = pass;
    in_old.in_old_grid = true;
    return run_within(pass, range, 0, old.begin, PROBE_FULLY_MUTUAL) &&
           run_within(pass, range, old.end, SIZE_MAX, PROBE_FULLY_MUTUAL) &&
           run_within(in_old, range, old.begin, old.end, PROBE_FULLY_MUTUAL) &&
           run_within(pass, range, old.begin, old.end, PROBE_FULLY);
}

static bool migrate(Pass pass, SlotRange range) {
    Pass in_old = pass;
    in_old.in_old_grid = true;
    return run_within(in_old, range, 0, SIZE_MAX, LIFT) &&
           run_within(pass, range, 0, SIZE_MAX, pass.filter->wider > 0 ? INSERT : MIGRATE);
}

bool filter_advance(Context *context, Filter *filter, const Points *points, Selection all,
                    Stride stride) {
    bool in_place = slots_in(filter->unprobed);
    SlotRange *left = in_place ? &filter->unprobed : &filter->unmigrated;
    left->begin = min_size(max_size(left->begin, stride.occupied.begin), left->end);
    left->end = max_size(min_size(left->end, stride.occupied.end), left->begin);
    size_t slots = min_size(stride.slots, slots_in(*left));
    SlotRange step = stride.downwards ? (SlotRange){left->end - slots, left->end}
                                      : (SlotRange){left->begin, left->begin + slots};
    Pass pass = pass_over(context, filter, points, all, false);
    if (!(in_place ? probe_again : migrate)(pass, step))
        return false;
    *left =
        stride.downwards ? (SlotRange){left->begin, step.begin} : (SlotRange){step.end, left->end};
    if (!slots_in(*left)) {
        filter->limit = marking_limit(filter);
        filter->wider = 0;
    }
    return true;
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
    VisitLists *lists[] = {&filter->visits.changes, &filter->visits.probes};
    for (size_t i = 0; i < LENGTH(lists); i++) {
        RELEASE(lists[i]->words);
        RELEASE(lists[i]->counts);
    }
    list_free(&filter->sides[0]);
    list_free(&filter->sides[1]);
    filter->span = 0;
}
