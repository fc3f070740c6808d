/* A query's candidates are appended to its list with no branch. Only when that has grown well past
 * what is wanted is it sorted and cut, which lowers the query's bound.
 *
 * A leaf first searches within a guess, a little beyond where the leaf before found its last
 * neighbours, so that most lists are sorted once. The queries that find too few search again. */
#include "query/nearest.h"

enum { LEAST_SURPLUS = 16, MOST_DIM_TO_GUESS = 8 };

/* One thread's lists. Lane i has those from i * room on. */
typedef struct Candidates {
    _Alignas(64) const NearestSearch *wish;
    HitLists lists;
    size_t room;
    double guess, margin; /* the margin is its ratio to the mean key of a last neighbour */
    size_t cut_at[LANES]; /* the end at which each is next cut */
    uint32_t *ties;
    double id_ties[LANES];
    uint32_t *words;
    Neighbor *sorted;
} Candidates;

static size_t longest_uncut(size_t wanted) {
    return wanted + max_size(wanted, LEAST_SURPLUS);
}

static size_t room_for(size_t wanted) {
    return (longest_uncut(wanted) + LANES + LIST_SLACK + 7) / 8 * 8;
}

static void open_list(Candidates *own, size_t lane, bool has_guess) {
    size_t wanted = own->wish->wanted;
    own->lists.ends[lane] = lane * own->room;
    own->cut_at[lane] = own->lists.ends[lane] + (has_guess ? longest_uncut(wanted) : wanted);
    own->ties[lane] = NO_ITEM;
    own->id_ties[lane] = INFINITY;
}

static Hits hits_of(const Candidates *own, size_t lane) {
    size_t first = lane * own->room;
    return (Hits){.items = own->lists.items + first,
                  .keys = own->lists.keys + first,
                  .count = own->lists.ends[lane] - first,
                  .ids = own->wish->ids,
                  .words = own->words};
}

/* The sorted list has ids where there are any, so the items that stay are then picked afresh. */
static void cut_list(Candidates *own, Search *search, size_t lane) {
    Hits hits = hits_of(own, lane);
    size_t wanted = own->wish->wanted;
    size_t first = lane * own->room;
    (void)order_by_key(search->space, hits, wanted, own->sorted);
    Neighbor last = own->sorted[wanted - 1];
    uint32_t *items = own->lists.items + first;
    double *keys = own->lists.keys + first;
    if (hits.ids) {
        for (size_t i = 0, kept = 0; i < hits.count; i++) {
            items[kept] = items[i];
            keys[kept] = keys[i];
            kept += UNLIKELY(keys[i] == last.key) ? id_at(hits.ids, items[i]) <= last.id
                                                  : keys[i] < last.key;
        }
        own->id_ties[lane] = (double)last.id;
    } else {
        for (size_t i = 0; i < wanted; i++) {
            items[i] = (uint32_t)own->sorted[i].id;
            keys[i] = own->sorted[i].key;
        }
        own->ties[lane] = (uint32_t)last.id;
    }
    own->lists.ends[lane] = first + wanted;
    own->cut_at[lane] = first + longest_uncut(wanted);
    search->bounds[lane] = last.key;
}

static void take_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    Candidates *own = search->job;
    search->space->hit_kernels->append(&own->lists, leaf_items(leaf, search->space->width), found,
                                       scan->near, (const double(*)[LANES])scan->keys);
    uint32_t full = 0;
    for (; found; found &= found - 1)
        full |= (uint32_t)(own->lists.ends[lowest_bit(found)] >= own->cut_at[lowest_bit(found)])
                << lowest_bit(found);
    for (; full; full &= full - 1)
        cut_list(own, search, lowest_bit(full));
}

/* For one neighbour a list would cost more than it saves. */
static void take_one(Search *search, unsigned lane, uint32_t item, double key) {
    Candidates *own = search->job;
    const Points *ids = own->wish->ids;
    size_t first = lane * own->room;
    uint32_t *held = &own->lists.items[first];
    if (UNLIKELY(key == search->bounds[lane]) && own->lists.ends[lane] > first &&
        (ids ? id_at(ids, item) > id_at(ids, *held) : item > *held))
        return;
    *held = own->ties[lane] = item;
    search->bounds[lane] = own->lists.keys[first] = key;
    own->lists.ends[lane] = first + 1;
    if (ids)
        own->id_ties[lane] = (double)id_at(ids, item);
}

/* Returns the key of the last neighbour, or infinity if there are too few. */
static double hand_over(const Candidates *own, const Space *space, size_t lane, uint32_t query) {
    const NearestSearch *wish = own->wish;
    Hits hits = hits_of(own, lane);
    if (hits.count == 1)
        own->sorted[0] =
            (Neighbor){hits.keys[0], hits.ids ? id_at(hits.ids, hits.items[0]) : hits.items[0]};
    size_t count =
        hits.count > 1 ? order_by_key(space, hits, wish->wanted, own->sorted) : hits.count;
    wish->take(wish->job, query, own->sorted, count);
    return count < wish->wanted ? INFINITY : own->sorted[count - 1].key;
}

static void direct_search(Search *search, Candidates *own) {
    const NearestSearch *wish = own->wish;
    search->job = own;
    search->only_nearest = wish->wanted == 1;
    search->found = take_one;
    search->found_leaf = wish->wanted == 1 ? NULL : take_leaf;
    search->ties = wish->ids ? NULL : own->ties;
    search->id_ties = wish->ids ? own->id_ties : NULL;
}

static uint32_t open_lists(Worker *worker, const Node *leaf) {
    Candidates *own = (Candidates *)worker->sweep->job + worker->number;
    own->ties = worker->ties;
    direct_search(&worker->search, own);
    for (size_t lane = 0; lane < leaf->count; lane++) {
        open_list(own, lane, own->guess < own->wish->limit);
        worker->search.bounds[lane] = min_real(own->guess, own->wish->limit);
    }
    for (size_t lane = 0; own->wish->expect && lane < leaf->count; lane++)
        own->wish->expect(own->wish->job, leaf_items(leaf, worker->search.space->width)[lane]);
    return first_lanes(leaf->count);
}

static void close_lists(Worker *worker, const Node *leaf, uint32_t active) {
    (void)active;
    Search *search = &worker->search;
    Candidates *own = search->job;
    uint32_t lacking = 0;
    for (size_t lane = 0; own->guess < own->wish->limit && lane < leaf->count; lane++)
        lacking |= (uint32_t)(hits_of(own, lane).count < own->wish->wanted) << lane;
    for (uint32_t left = lacking; left; left &= left - 1) {
        open_list(own, lowest_bit(left), false);
        search->bounds[lowest_bit(left)] = own->wish->limit;
    }
    search_leaf(search, leaf, lacking);
    double sum = 0;
    for (size_t lane = 0; lane < leaf->count; lane++)
        sum += hand_over(own, search->space, lane, leaf_items(leaf, search->space->width)[lane]);
    own->guess = isinf(own->margin) ? INFINITY : sum / leaf->count * own->margin;
}

/* A ball that holds three standard deviations more points than are wanted. */
static double margin_for(const Space *space, size_t wanted) {
    if (wanted == 1 || space->dim > MOST_DIM_TO_GUESS)
        return INFINITY;
    double axes = (double)(space->degree > 0 ? 2 : space->dim);
    return space_key_at(space, pow(1 + 3.3 / sqrt((double)wanted), 1 / axes));
}

bool find_nearest(Context *context, const Tree *queries, const NearestSearch *wish) {
    size_t threads = (size_t)context->team.threads;
    size_t room = room_for(wish->wanted);
    size_t lanes = min_size(LANES, tree_size(queries));
    Candidates *all = NULL;
    if (!RESERVE(all, threads))
        return false;
    bool ok = true;
    for (Candidates *own = all; ok && own < all + threads; own++) {
        *own = (Candidates){.wish = wish,
                            .room = room,
                            .guess = INFINITY,
                            .margin = margin_for(&context->space, wish->wanted)};
        ok = RESERVE(own->lists.items, lanes * room) && RESERVE(own->lists.keys, lanes * room) &&
             RESERVE(own->words, room) && RESERVE(own->sorted, room);
    }
    ok = ok && sweep_run(&(Sweep){.context = context,
                                  .queries = queries,
                                  .targets = wish->targets,
                                  .limit = wish->limit,
                                  .before = open_lists,
                                  .after = close_lists,
                                  .job = all});
    for (Candidates *own = all; own < all + threads; own++) {
        array_free(own->lists.items);
        array_free(own->lists.keys);
        array_free(own->words);
        array_free(own->sorted);
    }
    array_free(all);
    return ok;
}

void find_few_nearest(const Space *space, const Points *queries, size_t count,
                      const NearestSearch *wish) {
    enum { ROOM = 3 * FEW_NEIGHBORS };
    ASSERT(room_for(wish->wanted) <= ROOM);
    uint32_t items[ROOM], words[ROOM], ties[1];
    double keys[ROOM];
    Neighbor sorted[ROOM];
    Candidates own; /* only its first lane is used, and clearing the others takes time */
    own.wish = wish;
    own.room = ROOM;
    own.lists.items = items;
    own.lists.keys = keys;
    own.ties = ties;
    own.words = words;
    own.sorted = sorted;
    Search search;
    search_open(&search, wish->targets, space, queries, NULL);
    search.is_across = true;
    direct_search(&search, &own);
    for (uint32_t query = 0; query < count; query++) {
        open_list(&own, 0, false);
        search_add(&search, query, wish->limit);
        search_flush(&search);
        hand_over(&own, space, 0, query);
    }
}
