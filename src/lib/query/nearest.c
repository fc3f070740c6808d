#include "query/nearest.h"

typedef struct Nearest {
    size_t wanted;
    Neighbor *lists; /* for each worker and lane, a heap with the last neighbour on top */
    NeighborListener listener;
} Nearest;

static inline bool comes_before(Neighbor one, Neighbor other) {
    return one.key < other.key || (one.key == other.key && one.item < other.item);
}

static inline Neighbor *list_of(const Worker *worker, size_t lane) {
    const Nearest *nearest = worker->search.job;
    return nearest->lists + (worker->number * LANES + lane) * nearest->wanted;
}

static inline void replace_top(Neighbor *heap, size_t size, Neighbor neighbor) {
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && comes_before(heap[child], heap[child + 1]);
        if (!comes_before(neighbor, heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = neighbor;
}

static uint32_t clear_lists(Worker *worker, const Node *leaf) {
    const Nearest *nearest = worker->search.job;
    Neighbor *lists = list_of(worker, 0);
    for (size_t i = 0; i < leaf->count * nearest->wanted; i++)
        lists[i] = (Neighbor){worker->sweep->limit, NO_ITEM};
    return first_lanes(leaf->count);
}

static void take_neighbor(Search *search, unsigned lane, uint32_t item, double key) {
    Worker *worker = (Worker *)search;
    Neighbor *heap = list_of(worker, lane);
    if (!comes_before((Neighbor){key, item}, heap[0]))
        return;
    replace_top(heap, ((const Nearest *)search->job)->wanted, (Neighbor){key, item});
    search->bounds[lane] = heap[0].key;
    worker->ties[lane] = heap[0].item;
}

static void hand_over(Worker *worker, const Node *leaf, uint32_t active) {
    (void)active;
    const Nearest *nearest = worker->search.job;
    for (size_t lane = 0; nearest->wanted > 1 && lane < leaf->count; lane++) {
        Neighbor *heap = list_of(worker, lane);
        for (size_t size = nearest->wanted - 1; size; size--) {
            Neighbor last = heap[0];
            replace_top(heap, size, heap[size]);
            heap[size] = last;
        }
    }
    nearest->listener.take(nearest->listener.job, leaf_items(leaf, worker->search.space->width),
                           leaf->count, list_of(worker, 0), nearest->wanted);
}

bool find_nearest(Context *context, const PointIndex *index, const PointIndex *against,
                  size_t wanted, double limit, NeighborListener listener) {
    Nearest nearest = {wanted, NULL, listener};
    Sweep sweep = sweep_of(context, index, against, limit, &nearest);
    sweep.breaks_ties = true;
    sweep.only_nearest = wanted == 1;
    sweep.before = clear_lists;
    sweep.found = take_neighbor;
    sweep.after = hand_over;
    bool ok =
        RESERVE(nearest.lists, (size_t)context->team.threads * LANES * wanted) && sweep_run(&sweep);
    array_free(nearest.lists);
    return ok;
}
