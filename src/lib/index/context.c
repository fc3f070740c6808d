#include "index/context.h"

static bool is_selected(void *job, uint32_t item) {
    return !selection_skips(job, item);
}

bool list_selection(Context *context, List *list, Selection selection) {
    return list_filter(&context->team, list, selection.list, selection.span, is_selected,
                       &selection);
}
