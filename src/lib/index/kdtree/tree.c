#include "index/kdtree/tree.h"

#include "base/sort.h"

enum {
    SPLIT_SAMPLE = 16,
    FEW_ITEMS = 4,
    FORK_FROM = 1024, /* points worth a task */
    MERGE_UP_TO = LANES / 2
};

typedef struct Work {
    Team *team;
    Arena *arena;
    Points points;
    bool failed;
    Monitor *monitor; /* NULL: the work is short */
    KeyOf *key_of;
    const void *key_job;
} Work;

typedef struct Step Step;
typedef void StepAction(Work *work, Node **link, uint32_t *items, size_t count);

/* One action on both children of a node, each with its share of the items. */
struct Step {
    Work *work;
    StepAction *action;
    Node *node;
    uint32_t *items;
    size_t left, count;
};

static void step_range(void *job, size_t begin, size_t end) {
    const Step *step = job;
    for (size_t side = begin; side < end; side++) {
        size_t count = side ? step->count - step->left : step->left;
        if (count || step->work->key_of)
            step->action(step->work, &step->node->child[side],
                         step->items + (side ? step->left : 0), count);
    }
}

static void descend(Step step) {
    if (step.count >= FORK_FROM && step.work->monitor && !monitor_tick(step.work->monitor, 0))
        ATOMIC_STORE(&step.work->failed, true);
    if (ATOMIC_LOAD(&step.work->failed))
        return;
    bool fork = runs_in_parallel(step.work->team, step.count, FORK_FROM / 2) && step.left &&
                step.left < step.count;
    parallel_both(step.work->team, fork, step_range, &step);
}

static bool has_failed(const Work *work) {
    return ATOMIC_LOAD(&work->failed);
}

static void fail(Work *work) {
    ATOMIC_STORE(&work->failed, true);
}

/* Moves the items that belong left of `node` to the front, and returns how many they are. */
static size_t partition(Work *work, const Node *node, uint32_t *items, size_t count) {
    const Plane plane = {work->points.coords + node->axis, work->points.dim, node->split};
    size_t left;
    if (!parallel_partition(work->team, items, count, plane, &left))
        fail(work);
    return left;
}

static void fit_leaf(Node *leaf, size_t dim) {
    const double *lanes = leaf_lanes(leaf, dim);
    for (size_t axis = 0; axis < dim; axis++, lanes += LANES) {
        double low = INFINITY;
        double high = -INFINITY;
        for (size_t lane = 0; lane < leaf->count; lane++) {
            low = min_real(low, lanes[lane]);
            high = max_real(high, lanes[lane]);
        }
        leaf->box[axis] = low;
        leaf->box[dim + axis] = high;
    }
}

static void fit_parent(Node *node, size_t dim) {
    const double *left = node->child[0]->box;
    const double *right = node->child[1]->box;
    for (size_t axis = 0; axis < dim; axis++) {
        node->box[axis] = min_real(left[axis], right[axis]);
        node->box[dim + axis] = max_real(left[dim + axis], right[dim + axis]);
    }
    node->count = node->child[0]->count + node->child[1]->count;
    node->bound = max_real(node->child[0]->bound, node->child[1]->bound);
}

static void add_to_leaf(const Work *work, Node *leaf, const uint32_t *items, size_t count) {
    ASSERT(leaf->count + count <= LANES);
    leaf->bound = INFINITY;
    size_t dim = work->points.dim;
    for (size_t i = 0; i < count; i++) {
        const double *point = point_at(&work->points, items[i]);
        lane_store(leaf_lanes(leaf, dim), leaf->count, point, dim);
        leaf_items(leaf, dim)[leaf->count++] = items[i];
        for (size_t axis = 0; axis < dim; axis++) {
            leaf->box[axis] = min_real(leaf->box[axis], point[axis]);
            leaf->box[dim + axis] = max_real(leaf->box[dim + axis], point[axis]);
        }
    }
}

/* Chooses from a sample, so that a level costs one pass. Where the spatial median would cut off
 * less than a quarter of the sample, its ordinary median is taken. */
static void choose_split(const Work *work, Node *node, const uint32_t *items, size_t count) {
    const double *sample[SPLIT_SAMPLE];
    size_t stride = count / SPLIT_SAMPLE;
    Random random = {count + items[0]};
    for (size_t i = 0; i < SPLIT_SAMPLE; i++)
        sample[i] = point_at(&work->points, items[i * stride + random_below(&random, stride)]);
    double widest = -1;
    for (uint32_t axis = 0; axis < work->points.dim; axis++) {
        double low = sample[0][axis];
        double high = low;
        for (size_t i = 1; i < SPLIT_SAMPLE; i++) {
            low = min_real(low, sample[i][axis]);
            high = max_real(high, sample[i][axis]);
        }
        if (high - low > widest) {
            widest = high - low;
            node->axis = axis;
            node->split = low + widest / 2;
        }
    }
    Keyed values[SPLIT_SAMPLE];
    size_t left = 0;
    for (size_t i = 0; i < SPLIT_SAMPLE; i++) {
        values[i] = (Keyed){sample[i][node->axis], 0};
        left += values[i].key < node->split;
    }
    if (4 * min_size(left, SPLIT_SAMPLE - left) < SPLIT_SAMPLE)
        node->split = median_above_least(values, SPLIT_SAMPLE);
}

static void build(Work *work, Node **link, uint32_t *items, size_t count) {
    size_t dim = work->points.dim;
    Node *node = *link = arena_take(work->arena, count <= LANES);
    if (!node) {
        fail(work);
        return;
    }
    *node = (Node){0};
    if (count <= LANES) {
        memset(leaf_lanes(node, dim), 0, dim * LANES * sizeof(double));
        fit_leaf(node, dim);
        add_to_leaf(work, node, items, count);
        return;
    }
    choose_split(work, node, items, count);
    size_t left = partition(work, node, items, count);
    ASSERT(has_failed(work) || (left && left < count));
    descend((Step){work, build, node, items, left, count});
    if (!has_failed(work))
        fit_parent(node, dim);
}

static void gather(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (is_leaf(node))
        memcpy(items, leaf_items(node, work->points.dim), count * sizeof *items);
    else
        descend((Step){work, gather, node, items, node->child[0]->count, count});
}

/* As gather, and gives the nodes back. */
static void dismantle(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (is_leaf(node))
        gather(work, link, items, count);
    else
        descend((Step){work, dismantle, node, items, node->child[0]->count, count});
    arena_give(work->arena, is_leaf(node), node);
}

static void arrange(Work *work, Node **link, uint32_t *items, size_t count) {
    if (count > LANES / 4 && !is_leaf(*link))
        descend((Step){work, arrange, *link, items, partition(work, *link, items, count), count});
}

static void rebuild_with(Work *work, Node **link, uint32_t *items, size_t count) {
    size_t held = (*link)->count;
    uint32_t few[8 * LANES];
    uint32_t *many = NULL;
    if (held + count > LENGTH(few) && !RESERVE(many, held + count)) {
        fail(work);
        return;
    }
    uint32_t *all = many ? many : few;
    dismantle(work, link, all, held);
    parallel_copy(work->team, all + held, items, count * sizeof *items);
    if (!has_failed(work))
        build(work, link, all, held + count);
    array_free(many);
    if (!has_failed(work))
        arrange(work, link, items, count);
}

static void insert(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    size_t total = node->count + count;
    if (is_leaf(node)) {
        if (total <= LANES)
            add_to_leaf(work, node, items, count);
        else
            rebuild_with(work, link, items, count);
        return;
    }
    size_t left = partition(work, node, items, count);
    size_t left_total = node->child[0]->count + left;
    node->added += count;
    if (2 * node->added >= total && 8 * min_size(left_total, total - left_total) < total) {
        rebuild_with(work, link, items, count);
        return;
    }
    descend((Step){work, insert, node, items, left, count});
    if (!has_failed(work))
        fit_parent(node, work->points.dim);
}

static void remove_from_leaf(const Work *work, Node *leaf, const uint32_t *items, size_t count) {
    size_t dim = work->points.dim;
    uint32_t *held = leaf_items(leaf, dim);
    double *lanes = leaf_lanes(leaf, dim);
    for (size_t i = 0; i < count; i++) {
        size_t lane = 0;
        while (lane < leaf->count && held[lane] != items[i])
            lane++;
        if (lane == leaf->count)
            continue;
        held[lane] = held[--leaf->count];
        for (size_t axis = 0; axis < dim; axis++)
            lanes[axis * LANES + lane] = lanes[axis * LANES + leaf->count];
    }
    fit_leaf(leaf, dim);
}

static void remove_items(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (is_leaf(node)) {
        remove_from_leaf(work, node, items, count);
        if (!node->count) {
            arena_give(work->arena, true, node);
            *link = NULL;
        }
        return;
    }
    descend((Step){work, remove_items, node, items, partition(work, node, items, count), count});
    if (has_failed(work))
        return;
    if (!node->child[0] || !node->child[1]) {
        *link = node->child[0] ? node->child[0] : node->child[1];
        arena_give(work->arena, false, node);
        return;
    }
    fit_parent(node, work->points.dim);
    if (node->count <= MERGE_UP_TO)
        rebuild_with(work, link, items, 0);
}

bool tree_insert(Context *context, Tree *tree, const Points *points, uint32_t *items,
                 size_t count) {
    if (!count)
        return true;
    size_t head = leaf_lanes_offset(points->dim);
    size_t body = LANES * (points->dim * sizeof(double) + sizeof(uint32_t));
    if (!tree->arena.stripes && !arena_open(&tree->arena, &context->team, head, head + body))
        return false;
    Work work = {&context->team, &tree->arena, *points, false, &context->monitor};
    monitor_stage(&context->monitor, "indexing", 0);
    (tree->root ? insert : build)(&work, &tree->root, items, count);
    return !work.failed;
}

/* Whether the point is on a wall of the box, which may then shrink without it. */
static bool touches_box(const Node *node, const double *point, size_t dim) {
    bool touches = false;
    for (size_t axis = 0; axis < dim; axis++)
        touches |= point[axis] == node->box[axis] || point[axis] == node->box[dim + axis];
    return touches;
}

/* The usual case of removing one item, in which no node goes and few boxes change, so that no
 * sibling has to be fetched. Does nothing, and is false, in any other case. */
static bool remove_inner_item(const Work *work, Node *node, uint32_t item) {
    const double *point = point_at(&work->points, item);
    size_t dim = work->points.dim;
    uint32_t count = node->count;
    if (is_leaf(node)) {
        if (count > 1)
            remove_from_leaf(work, node, &item, 1);
        return node->count < count;
    }
    if (count <= MERGE_UP_TO + 1 ||
        !remove_inner_item(work, node->child[point[node->axis] >= node->split], item))
        return false;
    node->count--;
    if (touches_box(node, point, dim))
        fit_parent(node, dim);
    return true;
}

bool tree_remove(Context *context, Tree *tree, const Points *points, uint32_t *items,
                 size_t count) {
    Work work = {&context->team, &tree->arena, *points, false};
    while (count && count <= FEW_ITEMS && tree->root &&
           remove_inner_item(&work, tree->root, items[count - 1]))
        count--;
    if (count && tree->root)
        remove_items(&work, &tree->root, items, count);
    return !work.failed;
}

bool tree_arrange(Context *context, const Tree *tree, const Points *points, uint32_t *items,
                  size_t count) {
    Work work = {.team = &context->team, .points = *points};
    Node *root = tree->root;
    if (root)
        arrange(&work, &root, items, count);
    return !work.failed;
}

static void bound_keys(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (!count && node->bound < INFINITY)
        return;
    if (!is_leaf(node)) {
        descend((Step){work, bound_keys, node, items, partition(work, node, items, count), count});
        node->bound = max_real(node->child[0]->bound, node->child[1]->bound);
        return;
    }
    node->bound = 0;
    for (size_t lane = 0; lane < node->count; lane++)
        node->bound = max_real(
            node->bound, work->key_of(work->key_job, leaf_items(node, work->points.dim)[lane]));
}

bool tree_bound_keys(Context *context, Tree *tree, const Points *points, uint32_t *items,
                     size_t count, KeyOf *key_of, const void *job) {
    uint32_t none;
    Work work = {.team = &context->team, .points = *points, .key_of = key_of, .key_job = job};
    if (tree->root)
        bound_keys(&work, &tree->root, count ? items : &none, count);
    return !work.failed;
}

bool tree_list(Context *context, const Tree *tree, List *list) {
    if (!list_reset(list, tree_size(tree)))
        return false;
    list->count = tree_size(tree);
    Work work = {.team = &context->team, .points.dim = context->space.dim};
    Node *root = tree->root;
    if (root)
        gather(&work, &root, list->items, list->count);
    return true;
}

void tree_free(Tree *tree) {
    arena_free(&tree->arena);
    tree->root = NULL;
}

static const char *check_leaf(const Node *leaf, const Points *points) {
    size_t dim = points->dim;
    for (size_t lane = 0; lane < leaf->count; lane++)
        for (size_t axis = 0; axis < dim; axis++) {
            double value = point_at(points, leaf_items(leaf, dim)[lane])[axis];
            if (value != leaf_lanes(leaf, dim)[axis * LANES + lane])
                return "a leaf's copy of a point is out of date";
            if (value < leaf->box[axis] || value > leaf->box[dim + axis])
                return "a point lies outside its leaf's box";
        }
    return leaf->count ? NULL : "a leaf is empty";
}

static const char *check_node(const Node *node, const Points *points) {
    if (is_leaf(node))
        return check_leaf(node, points);
    size_t dim = points->dim;
    const Node *left = node->child[0];
    const Node *right = node->child[1];
    if (node->count != left->count + right->count)
        return "a node's count is not the sum of its children's";
    if (left->box[dim + node->axis] >= node->split || right->box[node->axis] < node->split)
        return "a point lies on the wrong side of a split";
    for (size_t axis = 0; axis < dim; axis++)
        if (node->box[axis] != min_real(left->box[axis], right->box[axis]) ||
            node->box[dim + axis] != max_real(left->box[dim + axis], right->box[dim + axis]))
            return "a node's box is not that of its children";
    const char *problem = check_node(left, points);
    return problem ? problem : check_node(right, points);
}

const char *tree_check(const Tree *tree, const Points *points) {
    return tree->root ? check_node(tree->root, points) : NULL;
}
