#include "index/context.h"

#include "base/flags.h"

typedef struct Listing {
    Selection selection;
    List *list;
} Listing;

/* A word of flags at a time, since nearly all slots of a set that has shrunk are dead. */
static void list_range(void *job, size_t begin, size_t end) {
    const Listing *listing = job;
    const Selection selection = listing->selection;
    Appender items;
    appender_open(&items, listing->list);
    for (; begin < end; begin += 64)
        for (uint64_t bits = flags_set(selection.live, begin, min_size(64, end - begin)); bits;
             bits &= bits - 1)
            append(&items, selection_item(&selection, begin + lowest_bit(bits)));
    appender_flush(&items);
}

bool list_selection(Context *context, List *list, Selection selection) {
    ASSERT(!selection.list || !selection.live);
    if (!RESERVE(list->items, list->count + selection.span))
        return false;
    parallel_for(&context->team, selection.span, GRAIN_CHEAP / 4, list_range,
                 &(Listing){selection, list});
    return true;
}
