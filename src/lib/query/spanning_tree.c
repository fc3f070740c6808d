/* In each round every component takes its least edge. A point remembers its nearest point in
 * another component for as long as that is in another. After that the key is still a lower bound,
 * and the point searches again only if this does not exceed its component's best. A node's mark is
 * the one component that it holds, or NO_ITEM. */
#include "query/spanning_tree.h"

#include "base/union_find.h"
#include "query/nearest.h"

/* Of a component: its least key, as bits, and the least pair of items at that key. */
typedef struct Best {
    uint64_t key, items;
} Best;

typedef struct Boruvka {
    const PointIndex *index;
    uint32_t *links, *component, *partner; /* all by place, as are the next two */
    double *key;
    Best *best;
    double *core; /* NULL, or by place: the least key of any edge at the point */
    List candidates;
    Collector *edges;
} Boruvka;

/* Keys are not negative, so their bits have their order. */
static inline uint64_t bits_of(double key) {
    uint64_t bits;
    memcpy(&bits, &key, sizeof bits);
    return bits;
}

static inline double best_key(const Boruvka *state, size_t place) {
    uint64_t bits = ATOMIC_LOAD(&state->best[state->component[place]].key);
    double key;
    memcpy(&key, &bits, sizeof key);
    return key;
}

static void name_components(void *job, size_t begin, size_t end) {
    const Boruvka *state = job;
    for (uint32_t place = (uint32_t)begin; place < end; place++)
        if ((state->component[place] = root_of(state->links, place)) == place)
            state->best[place] = (Best){bits_of(INFINITY), UINT64_MAX};
}

static void review_partners(void *job, size_t begin, size_t end) {
    const Boruvka *state = job;
    for (size_t first = begin; first < end; first += 64) {
        uint64_t lasting = 0;
        for (size_t place = min_size(first + 64, end); place-- > first;) {
            uint32_t partner = state->partner[place];
            uint32_t lasts =
                state->component[partner == NO_ITEM ? place : partner] != state->component[place];
            state->partner[place] = partner | (lasts - 1);
            lasting = 2 * lasting + lasts;
        }
        for (; lasting; lasting &= lasting - 1) {
            size_t place = first + lowest_bit(lasting);
            atomic_lower(&state->best[state->component[place]].key, bits_of(state->key[place]));
        }
    }
}

static uint32_t common_component(uint32_t left, uint32_t right) {
    return left == right ? left : NO_ITEM;
}

static uint32_t component_of_leaf(const void *job, const Node *leaf) {
    const uint32_t *components = ((const Boruvka *)job)->component + leaf->first;
    bool mixed = false;
    for (size_t lane = 1; lane < leaf->count; lane++)
        mixed |= components[lane] != components[0];
    return mixed ? NO_ITEM : components[0];
}

static uint32_t lanes_that_may_gain(Worker *worker, const Node *leaf) {
    const Boruvka *state = worker->search.job;
    uint32_t active = 0;
    for (size_t lane = 0, place = leaf->first; lane < leaf->count; lane++, place++) {
        double bound = worker->search.bounds[lane] = best_key(state, place);
        active |= (uint32_t)((state->partner[place] == NO_ITEM) & (state->key[place] <= bound))
                  << lane;
    }
    return active;
}

static uint32_t lanes_of_other_components(Search *search, const Node *node, uint32_t active) {
    const uint32_t *components = ((const Boruvka *)search->job)->component + search->from->first;
    if (node->mark == NO_ITEM)
        return active;
    if (search->from->mark != NO_ITEM)
        return search->from->mark == node->mark ? 0 : active;
    for (uint32_t left = active; left; left &= left - 1)
        active &= ~((uint32_t)(components[lowest_bit(left)] == node->mark) << lowest_bit(left));
    return active;
}

static void take_partner(Search *search, unsigned lane, uint32_t item, double key) {
    Worker *worker = (Worker *)search;
    const Boruvka *state = search->job;
    size_t place = search->from->first + lane;
    if (key == search->bounds[lane] && item >= worker->ties[lane])
        return;
    search->bounds[lane] = key;
    worker->ties[lane] = item;
    state->partner[place] = search->place;
}

/* A node's extreme is the least core key of its points. */
static uint32_t lanes_that_may_reach(Search *search, const Node *node, uint32_t active) {
    active = lanes_of_other_components(search, node, active);
    const double *own = ((const Boruvka *)search->job)->core + search->from->first;
    const uint32_t *ties = ((Worker *)search)->ties;
    uint32_t least = least_item(node);
    for (uint32_t left = active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        double key = max_real(own[lane], node->extreme);
        active ^= (uint32_t)((key > search->bounds[lane]) |
                             ((key == search->bounds[lane]) & (least >= ties[lane])))
                  << lane;
    }
    return active;
}

static void take_reachable(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    const Boruvka *state = search->job;
    const uint32_t *items = leaf_items(leaf, search->space->width);
    uint32_t *ties = ((Worker *)search)->ties;
    const double *cores = state->core + leaf->first;
    for (; found; found &= found - 1) {
        unsigned query = lowest_bit(found);
        size_t place = search->from->first + query;
        double own = state->core[place];
        double best = search->bounds[query];
        uint32_t tie = ties[query];
        uint32_t partner = state->partner[place];
        for (uint32_t near = scan->near[query]; near; near &= near - 1) {
            unsigned lane = lowest_bit(near);
            double key = max_real(scan->keys[query][lane], max_real(own, cores[lane]));
            uint32_t wins = -(uint32_t)((key < best) | ((key == best) & (items[lane] < tie)));
            best = min_real(best, key);
            tie ^= (tie ^ items[lane]) & wins;
            partner ^= (partner ^ (leaf->first + lane)) & wins;
        }
        search->bounds[query] = best;
        ties[query] = tie;
        state->partner[place] = partner;
    }
}

static void note_keys(Worker *worker, const Node *leaf, uint32_t active) {
    const Boruvka *state = worker->search.job;
    for (; active; active &= active - 1) {
        size_t place = leaf->first + lowest_bit(active);
        state->key[place] = worker->search.bounds[lowest_bit(active)];
        if (state->partner[place] != NO_ITEM)
            atomic_lower(&state->best[state->component[place]].key, bits_of(state->key[place]));
    }
}

/* The two items of the place's edge, the lesser in the high half. */
static inline uint64_t items_at(const Boruvka *state, size_t place) {
    uint64_t own = state->index->items[place];
    uint64_t other = state->index->items[state->partner[place]];
    return min_size(own, other) << 32 | max_size(own, other);
}

/* Lists the places whose edges have their components' least keys, and settles the ties among them.
 */
static void list_candidates(void *job, size_t begin, size_t end) {
    Boruvka *state = job;
    Appender candidates;
    appender_open(&candidates, &state->candidates);
    for (size_t first = begin; first < end; first += 64) {
        uint64_t chosen = 0;
        for (size_t place = min_size(first + 64, end); place-- > first;)
            chosen = 2 * chosen + ((state->partner[place] != NO_ITEM) &
                                   (state->key[place] == best_key(state, place)));
        for (; chosen; chosen &= chosen - 1) {
            uint32_t place = (uint32_t)first + lowest_bit(chosen);
            atomic_lower(&state->best[state->component[place]].items, items_at(state, place));
            append(&candidates, place);
        }
    }
    appender_flush(&candidates);
}

static void join_components(void *job, size_t begin, size_t end) {
    const Boruvka *state = job;
    Match taken[64];
    size_t count = 0;
    for (size_t i = begin; i < end; i++) {
        uint32_t place = state->candidates.items[i];
        uint32_t partner = state->partner[place];
        uint64_t items = items_at(state, place);
        bool is_a = state->index->items[place] == items >> 32;
        if (items == state->best[state->component[place]].items &&
            join_sets(state->links, place, partner))
            taken[count++] = (Match){{state->key[place], items >> 32, (uint32_t)items},
                                     is_a ? place : partner,
                                     is_a ? partner : place};
        if (count == LENGTH(taken) || i + 1 == end) {
            memcpy(state->edges->matches + ATOMIC_ADD(&state->edges->count, count), taken,
                   count * sizeof *taken);
            count = 0;
        }
    }
}

static bool run_round(Context *context, Boruvka *state) {
    const PointIndex *index = state->index;
    Team *team = &context->team;
    parallel_for(team, index->count, GRAIN_CHEAP, name_components, state);
    parallel_for(team, index->count, GRAIN_CHEAP, review_partners, state);
    tree_mark(context, &index->tree, component_of_leaf, common_component, state);
    Sweep sweep = sweep_of(context, index, index, INFINITY, state);
    sweep.breaks_ties = true;
    sweep.only_nearest = !state->core;
    sweep.tags = state->component;
    sweep.before = lanes_that_may_gain;
    sweep.enter = state->core ? lanes_that_may_reach : lanes_of_other_components;
    sweep.found_leaf = state->core ? take_reachable : NULL;
    sweep.found = take_partner;
    sweep.after = note_keys;
    if (!sweep_run(&sweep))
        return false;
    context->leaf_scans += sweep.leaf_scans;
    state->candidates.count = 0;
    parallel_for(team, index->count, GRAIN_CHEAP, list_candidates, state);
    parallel_for(team, state->candidates.count, GRAIN_CHEAP, join_components, state);
    return true;
}

static void note_core_key(void *by_item, uint32_t item, const Neighbor *list, size_t count) {
    ((double *)by_item)[item] = list[count - 1].key;
}

static void place_core_keys(void *job, size_t begin, size_t end) {
    const Boruvka *state = job;
    for (size_t place = begin; place < end; place++)
        state->core[place] = state->key[state->index->items[place]];
}

/* A point's core key is also the first lower bound of its edges. */
static bool find_core_keys(Context *context, Boruvka *state, size_t others) {
    const PointIndex *index = state->index;
    NearestSearch search = {.targets = &index->tree,
                            .wanted = min_size(others, index->count - 1),
                            .limit = INFINITY,
                            .take = note_core_key,
                            .job = state->key};
    if (!RESERVE(state->core, index->count) || !find_nearest(context, &index->tree, &search))
        return false;
    tree_bound_values(context, &index->tree, state->key, false);
    parallel_for(&context->team, index->count, GRAIN_CHEAP, place_core_keys, state);
    parallel_copy(&context->team, state->key, state->core, index->count * sizeof *state->key);
    return true;
}

bool find_spanning_tree(Context *context, PointIndex *index, size_t others, Collector *edges) {
    size_t count = index->count;
    Boruvka state = {.index = index, .edges = edges};
    bool ok = collector_open(edges, count, INFINITY) && RESERVE(state.links, count) &&
              RESERVE(state.component, count + LANES) && RESERVE(state.partner, count) &&
              RESERVE(state.key, count) && RESERVE(state.best, count) &&
              list_reset(&state.candidates, count);
    if (ok)
        memset(state.partner, 0xff, count * sizeof *state.partner);
    ok = ok && (!others || count < 2 || find_core_keys(context, &state, others));
    while (ok && edges->count + 1 < count)
        ok = run_round(context, &state);
    void *arrays[] = {state.links, state.component,        state.partner, state.key,
                      state.best,  state.candidates.items, state.core};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    tree_free(&index->tree);
    if (ok)
        collector_sort_in_parallel(&context->team, edges);
    return ok;
}
