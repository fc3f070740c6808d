#include "index/kdtree/tree.h"

#include "index/kdtree/tree_build.h"

enum { FEW_ITEMS = 4, MERGE_UP_TO = LANES / 2 };

static Work start_work(Context *context, Arena *arena, const Points *points) {
    return (Work){.team = &context->team,
                  .arena = arena,
                  .points = *points,
                  .axes = min_size(context->space.dim, points->dim)};
}

static void gather(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (is_leaf(node))
        memcpy(items, leaf_items(node, work->points.dim), count * sizeof *items);
    else
        step_down((Step){.work = work,
                         .action = gather,
                         .node = node,
                         .items = items,
                         .left = node->child[0]->count,
                         .count = count});
}

/* As gather, and gives the nodes back. */
static void dismantle(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (is_leaf(node))
        gather(work, link, items, count);
    else
        step_down((Step){.work = work,
                         .action = dismantle,
                         .node = node,
                         .items = items,
                         .left = node->child[0]->count,
                         .count = count});
    arena_give(work->arena, is_leaf(node), node);
}

static void arrange(Work *work, Node **link, uint32_t *items, size_t count) {
    if (count > LANES / 4 && !is_leaf(*link))
        step_down((Step){.work = work,
                         .action = arrange,
                         .node = *link,
                         .items = items,
                         .left = split_items(work, *link, items, count),
                         .count = count});
}

static void rebuild_with(Work *work, Node **link, uint32_t *items, size_t count) {
    size_t held = (*link)->count;
    uint32_t few[8 * LANES];
    uint32_t *many = NULL;
    if (held + count > LENGTH(few) && !RESERVE(many, held + count)) {
        set_failed(work);
        return;
    }
    uint32_t *all = many ? many : few;
    dismantle(work, link, all, held);
    parallel_copy(work->team, all + held, items, count * sizeof *items);
    if (!has_failed(work))
        build_subtree(work, link, all, held + count);
    array_free(many);
    if (!has_failed(work))
        arrange(work, link, items, count);
}

static StepAction insert;
static void fetch_paths(const Node *root, const Points *points, const uint32_t *items,
                        size_t count);

/* Few items in a large subtree would each wait for every node of their way in turn. */
static void fetch_for_children(const Work *work, const Node *node, const uint32_t *items,
                               size_t left, size_t count) {
    for (size_t side = 0; count > MOST_FETCHED && side < 2; side++) {
        size_t some = side ? count - left : left;
        if (some <= MOST_FETCHED && node->child[side]->count > 4 * some)
            fetch_paths(node->child[side], &work->points, items + (side ? left : 0), some);
    }
}

static void insert_or_build(Work *work, Node **link, uint32_t *items, size_t count) {
    (*link ? insert : build_subtree)(work, link, items, count);
}

/* Keeps other points out of a subtree of equal points, by a new parent. False if the items all
 * belong in it. */
static bool insert_beside_equal_points(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *equals = *link;
    Node wall = {0};
    if (!wall_off(work, &wall, equals->box, items, count))
        return false;
    Node *parent = arena_take(work->arena, false);
    if (!parent) {
        set_failed(work);
        return true;
    }
    wall.child[equals->box[wall.axis] >= wall.split] = equals;
    *(*link = parent) = wall;
    step_down((Step){.work = work,
                     .action = insert_or_build,
                     .node = parent,
                     .items = items,
                     .left = split_items(work, parent, items, count),
                     .count = count});
    if (!has_failed(work))
        fit_parent(parent, work->points.dim);
    return true;
}

static void insert(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = *link;
    if (holds_equal_points(node) && insert_beside_equal_points(work, link, items, count))
        return;
    size_t total = node->count + count;
    if (is_leaf(node)) {
        if (total <= LANES)
            add_to_leaf(work, node, items, count);
        else
            rebuild_with(work, link, items, count);
        return;
    }
    size_t left = split_items(work, node, items, count);
    size_t left_total = node->child[0]->count + left;
    node->added = (uint32_t)min_size(node->added + count, UINT32_MAX);
    if (2 * (size_t)node->added >= total && 8 * min_size(left_total, total - left_total) < total) {
        rebuild_with(work, link, items, count);
        return;
    }
    fetch_for_children(work, node, items, left, count);
    step_down((Step){.work = work,
                     .action = insert,
                     .node = node,
                     .items = items,
                     .left = left,
                     .count = count});
    if (!has_failed(work))
        fit_parent(node, work->points.dim);
}

static void remove_from_leaf(const Work *work, Node *leaf, const uint32_t *items, size_t count) {
    size_t dim = work->points.dim;
    uint32_t *held = leaf_items(leaf, dim);
    double *lanes = leaf_lanes(leaf, dim);
    bool loses_least = false;
    for (size_t i = 0; i < count; i++) {
        loses_least |=
            work->keeps_least_ids && (double)id_at(&work->points, items[i]) <= least_id(leaf);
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
    if (loses_least)
        note_least_id(work, leaf, 0);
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
    size_t left = split_items(work, node, items, count);
    fetch_for_children(work, node, items, left, count);
    step_down((Step){.work = work,
                     .action = remove_items,
                     .node = node,
                     .items = items,
                     .left = left,
                     .count = count});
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
    Work work = start_work(context, &tree->arena, points);
    work.monitor = &context->monitor;
    work.is_fixed = tree->is_fixed;
    work.keeps_least_ids = tree->keeps_least_ids;
    work.order = tree->root ? NULL : items;
    if (count > FEW_ITEMS)
        monitor_stage(&context->monitor, "indexing", 0);
    insert_or_build(&work, &tree->root, items, count);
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
    double value = holds_equal_points(node) ? item : point[node->axis];
    if (count <= MERGE_UP_TO + 1 ||
        !remove_inner_item(work, node->child[value >= node->split], item))
        return false;
    node->count--;
    if (touches_box(node, point, dim))
        fit_parent(node, dim);
    return true;
}

bool tree_remove(Context *context, Tree *tree, const Points *points, uint32_t *items,
                 size_t count) {
    Work work = start_work(context, &tree->arena, points);
    work.keeps_least_ids = tree->keeps_least_ids;
    while (count && count <= FEW_ITEMS && tree->root &&
           remove_inner_item(&work, tree->root, items[count - 1]))
        count--;
    if (count && tree->root)
        remove_items(&work, &tree->root, items, count);
    return !work.failed;
}

/* Items step down in turn, so that their cache misses overlap. */
static void fetch_paths(const Node *root, const Points *points, const uint32_t *items,
                        size_t count) {
    struct {
        const Node *node;
        const double *point;
    } paths[MOST_FETCHED];
    for (size_t i = 0; i < count; i++) {
        paths[i].node = root;
        paths[i].point = point_at(points, items[i]);
    }
    while (count) {
        size_t moving = 0;
        for (size_t i = 0; i < count; i++) {
            const Node *node = paths[i].node;
            if (is_leaf(node)) {
                const char *end = (const char *)(leaf_items(node, points->dim) + LANES);
                for (const char *line = (const char *)node + 64; line < end; line += 64)
                    PREFETCH(line);
            } else if (!holds_equal_points(node)) {
                const Node *child = node->child[paths[i].point[node->axis] >= node->split];
                for (size_t side = 0; side < 2; side++) { /* a parent's box is made from both */
                    PREFETCH(node->child[side]);
                    PREFETCH((const char *)node->child[side] + 64);
                }
                paths[moving].point = paths[i].point;
                paths[moving++].node = child;
            }
        }
        count = moving;
    }
}

void tree_fetch(const Tree *tree, const Points *points, const uint32_t *items, size_t count) {
    if (tree->root)
        fetch_paths(tree->root, points, items, count);
}

bool tree_arrange(Context *context, const Tree *tree, const Points *points, uint32_t *items,
                  size_t count) {
    Work work = start_work(context, NULL, points);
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
        step_down((Step){.work = work,
                         .action = bound_keys,
                         .node = node,
                         .items = items,
                         .left = split_items(work, node, items, count),
                         .count = count});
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
    Work work = {.team = &context->team, .points.dim = context->space.width};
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
    if (!holds_equal_points(node) &&
        (left->box[dim + node->axis] >= node->split || right->box[node->axis] < node->split))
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
