#include "query/pair_counter.h"

#include "query/pairs.h"

bool pair_counter_change(Context *context, PairCounter *counter, const Points *points,
                         Selection slots, bool inserts) {
    if (!inserts && slots.count == tree_size(&counter->tree)) {
        tree_free(&counter->tree);
        counter->count = 0;
        return true;
    }
    List items = {0};
    Tree batch = {0};
    uint64_t inside = 0;
    uint64_t across = 0;
    bool ok = list_selection(context, &items, slots) &&
              tree_insert(context, &batch, points, items.items, items.count) &&
              (inserts || tree_remove(context, &counter->tree, points, items.items, items.count)) &&
              count_pairs(context, &batch, &batch, counter->limit, &inside) &&
              count_pairs(context, &batch, &counter->tree, counter->limit, &across);
    counter->count = inserts ? counter->count + inside + across : counter->count - inside - across;
    if (ok && inserts && !counter->tree.root) {
        tree_free(&counter->tree);
        counter->tree = batch;
    } else {
        ok = ok &&
             (!inserts || tree_insert(context, &counter->tree, points, items.items, items.count));
        tree_free(&batch);
    }
    list_free(&items);
    return ok;
}
