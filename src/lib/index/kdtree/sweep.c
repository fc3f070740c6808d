#include "index/kdtree/sweep.h"

enum { PLACES_A_TURN = 1024, PLACES_A_TASK = 8192, TURNS_A_THREAD = 8, SPARSE_RATIO = 16 };

static void sweep_leaf(Worker *worker, const Node *leaf) {
    const Sweep *sweep = worker->sweep;
    for (size_t lane = 0; lane < LANES; lane++) {
        worker->search.bounds[lane] = sweep->limit;
        worker->ties[lane] = NO_ITEM;
    }
    for (size_t lane = 0; worker->search.radii && lane < leaf->count; lane++) {
        const Space *space = worker->search.space;
        const Tree *targets = sweep->targets;
        worker->radii[lane] = sweep->queries->radii[leaf_items(leaf, space->width)[lane]];
        worker->search.bounds[lane] = space_rough_limit(
            space, (worker->radii[lane] + targets->root->extreme) + targets->within);
    }
    uint32_t active = sweep->before ? sweep->before(worker, leaf) : first_lanes(leaf->count);
    search_leaf(&worker->search, leaf, active);
    if (sweep->after)
        sweep->after(worker, leaf, active);
}

/* Sweeps the leaves whose first place is in [begin, end). */
static void sweep_places(Worker *worker, const Node *node, size_t begin, size_t end) {
    if (node->first >= end || node->first + node->count <= begin ||
        ATOMIC_LOAD(&worker->sweep->stopped))
        return;
    if (is_leaf(node) && node->first >= begin)
        sweep_leaf(worker, node);
    for (size_t side = 0; side < 2 && !is_leaf(node); side++)
        sweep_places(worker, node->child[side], begin, end);
}

static void run_workers(void *job, size_t number, size_t end) {
    (void)end; /* the first of a range of workers does the work of them all */
    Sweep *sweep = job;
    Context *context = sweep->context;
    Worker worker = {.sweep = sweep, .number = number};
    Search *search = &worker.search;
    search_open(search, sweep->targets, &context->space, NULL, sweep->job);
    search->found = sweep->found;
    search->found_leaf = sweep->found_leaf;
    search->caps = sweep->caps;
    search->radii = sweep->targets->radii && sweep->targets->root ? worker.radii : NULL;
    search->only_nearest = sweep->only_nearest;
    search->tags = sweep->tags;
    search->enter = sweep->enter;
    search->ties = sweep->breaks_ties ? worker.ties : NULL;
    search->is_across = sweep->queries != sweep->targets;
    search->looks_back = sweep->looks_back && !search->is_across;
    size_t count = tree_size(sweep->queries);
    size_t turn = team_grain(&context->team, context->space.dim > 8 ? GRAIN_SEARCH : PLACES_A_TURN);
    turn = min_size(turn, LANES + count / TURNS_A_THREAD / (size_t)context->team.threads);
    search->starts_at_home = count < tree_size(sweep->targets) / SPARSE_RATIO;
    for (size_t begin; !ATOMIC_LOAD(&sweep->stopped) &&
                       (begin = ATOMIC_ADD(&sweep->next, turn)) < count &&
                       monitor_tick(&context->monitor, turn);)
        sweep_places(&worker, sweep->queries->root, begin, begin + turn);
    ATOMIC_ADD(&sweep->tally, worker.tally);
    ATOMIC_ADD(&sweep->leaf_scans, search->leaf_scans);
}

bool sweep_run(Sweep *sweep) {
    Context *context = sweep->context;
    size_t count = tree_size(sweep->queries);
    bool shared = runs_in_parallel(&context->team, count, 2 * (size_t)GRAIN_SEARCH);
    sweep->next = 0;
    monitor_stage(&context->monitor, "searching", count);
    parallel_for(&context->team, shared ? (size_t)context->team.threads : 1, 1, run_workers, sweep);
    return !is_cancelled(&context->monitor);
}

typedef void NodeWork(const void *job, Node *node);

typedef struct Ascent {
    Team *team;
    NodeWork *work;
    const void *job;
    Node *const *nodes;
} Ascent;

/* Works on each node after its children. */
static void ascend(void *job, size_t begin, size_t end) {
    Ascent below = *(Ascent *)job;
    for (size_t i = begin; i < end; i++) {
        Node *node = ((Ascent *)job)->nodes[i];
        if (!is_leaf(node)) {
            below.nodes = node->child;
            PREFETCH(node->child[1]);
            parallel_both(below.team, runs_in_parallel(below.team, node->count, PLACES_A_TASK),
                          ascend, &below);
        }
        below.work(below.job, node);
    }
}

typedef struct Marking {
    LeafMark *of_leaf;
    JoinMarks *join;
    const void *job;
} Marking;

static void mark_node(const void *job, Node *node) {
    const Marking *marking = job;
    node->mark = is_leaf(node) ? marking->of_leaf(marking->job, node)
                               : marking->join(node->child[0]->mark, node->child[1]->mark);
}

void tree_mark(Context *context, const Tree *tree, LeafMark *of_leaf, JoinMarks *join,
               const void *job) {
    if (tree->root)
        ascend(&(Ascent){&context->team, mark_node, &(Marking){of_leaf, join, job}, &tree->root}, 0,
               1);
}

typedef struct Bounding {
    const double *values;
    size_t width;
    double sign;
} Bounding;

static void bound_node(const void *job, Node *node) {
    const Bounding *bounding = job;
    double most = -INFINITY;
    for (size_t i = 0; i < (is_leaf(node) ? node->count : 2); i++) {
        double value = is_leaf(node) ? bounding->values[leaf_items(node, bounding->width)[i]]
                                     : node->child[i]->extreme;
        most = max_real(most, bounding->sign * value);
    }
    node->extreme = bounding->sign * most;
}

void tree_bound_values(Context *context, const Tree *tree, const double *values, bool greatest) {
    Bounding bounding = {values, context->space.width, greatest ? 1 : -1};
    if (tree->root)
        ascend(&(Ascent){&context->team, bound_node, &bounding, &tree->root}, 0, 1);
}

typedef struct Copying {
    const Space *space;
    size_t width;
    double *coords;
} Copying;

static void copy_leaf(const void *job, Node *node) {
    const Copying *copying = job;
    const Space *space = copying->space;
    for (size_t lane = 0; is_leaf(node) && lane < node->count; lane++)
        lane_load(leaf_lanes(node, space->width), lane,
                  copying->coords + leaf_items(node, space->width)[lane] * copying->width,
                  copying->width);
}

void tree_copy_points(Context *context, const Tree *tree, size_t width, double *coords) {
    if (tree->root)
        ascend(&(Ascent){&context->team, copy_leaf, &(Copying){&context->space, width, coords},
                         &tree->root},
               0, 1);
}
