#include "index/kdtree/tree_build.h"

#include "base/sort.h"

enum {
    SPLIT_SAMPLE = 16,
    CACHED_POINTS = 4096, /* more than this many cost a miss each, on every level */
    COPIED_VALUES = 3 * CACHED_POINTS,
    PLANNED_LEVELS = 8,
    SAMPLE_A_PART = 32,
    FILLED_FROM = 12 * LANES, /* a subtree of this many points is split so as to fill its leaves */
    FULL_LEAF = LANES - 2,
    FILLING_TRIES = 5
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

void step_down(Step step) {
    if (step.count >= FORK_FROM && step.work->monitor && !monitor_tick(step.work->monitor, 0))
        set_failed(step.work);
    if (has_failed(step.work))
        return;
    bool fork = runs_in_parallel(step.work->team, step.count, FORK_FROM / 2) && step.left &&
                step.left < step.count;
    parallel_both(step.work->team, fork, step_range, &step);
}

size_t split_items(Work *work, const Node *node, uint32_t *items, size_t count) {
    size_t left = 0;
    if (holds_equal_points(node)) {
        for (size_t i = 0; i < count; i++) {
            uint32_t item = items[i];
            items[i] = items[left];
            items[left] = item;
            left += item < node->split;
        }
        return left;
    }
    const Plane plane = {work->points.coords + node->axis, work->points.dim, node->split};
    if (!parallel_partition(work->team, items, count, plane, &left))
        set_failed(work);
    return left;
}

bool wall_off(const Work *work, Node *node, const double *place, const uint32_t *items,
              size_t count) {
    for (size_t i = 0; i < count; i++) {
        const double *point = point_at(&work->points, items[i]);
        for (uint32_t axis = 0; axis < work->axes; axis++)
            if (point[axis] != place[axis]) {
                node->axis = axis;
                node->split =
                    point[axis] < place[axis] ? place[axis] : nextafter(place[axis], INFINITY);
                return true;
            }
    }
    return false;
}

void fit_leaf(Node *leaf, size_t dim) {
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

void note_least_id(const Work *work, Node *leaf, size_t first) {
    const uint32_t *items = leaf_items(leaf, work->points.dim);
    leaf->bound = first ? leaf->bound : -INFINITY;
    for (size_t lane = first; lane < leaf->count; lane++)
        leaf->bound = max_real(leaf->bound, -(double)id_at(&work->points, items[lane]));
}

void fit_parent(Node *node, size_t dim) {
    const double *left = node->child[0]->box;
    const double *right = node->child[1]->box;
    for (size_t axis = 0; axis < dim; axis++) {
        node->box[axis] = min_real(left[axis], right[axis]);
        node->box[dim + axis] = max_real(left[dim + axis], right[dim + axis]);
    }
    node->count = node->child[0]->count + node->child[1]->count;
    node->bound = max_real(node->child[0]->bound, node->child[1]->bound);
}

void add_to_leaf(const Work *work, Node *leaf, const uint32_t *items, size_t count) {
    ASSERT(leaf->count + count <= LANES);
    size_t dim = work->points.dim;
    for (size_t axis = 0; axis < dim; axis++) {
        double *lanes = leaf_lanes(leaf, dim) + axis * LANES + leaf->count;
        double low = leaf->box[axis];
        double high = leaf->box[dim + axis];
        for (size_t i = 0; i < count; i++) {
            double value = lanes[i] = point_at(&work->points, items[i])[axis];
            low = min_real(low, value);
            high = max_real(high, value);
        }
        leaf->box[axis] = low;
        leaf->box[dim + axis] = high;
    }
    memcpy(leaf_items(leaf, dim) + leaf->count, items, count * sizeof *items);
    leaf->count += (uint32_t)count;
    if (work->keeps_least_ids)
        note_least_id(work, leaf, leaf->count - count);
    else
        leaf->bound = INFINITY;
}

static void draw_sample(const uint32_t *items, size_t count, uint32_t *sample, size_t size) {
    size_t stride = count / size;
    Random random = {count + items[0]};
    for (size_t i = 0; i < size; i++)
        sample[i] = items[i * stride + random_below(&random, stride)];
}

/* Chooses from a sample, so that a level costs one pass. Where the spatial median would cut off
 * less than a quarter of the sample, its ordinary median is taken. False if its points are equal.
 */
static bool choose_plane(const Work *work, Node *node, const uint32_t *sample) {
    const double *points[SPLIT_SAMPLE];
    for (size_t i = 0; i < SPLIT_SAMPLE; i++)
        points[i] = point_at(&work->points, sample[i]);
    double widest = 0;
    for (uint32_t axis = 0; axis < work->axes; axis++) {
        double low = points[0][axis];
        double high = low;
        for (size_t i = 1; i < SPLIT_SAMPLE; i++) {
            low = min_real(low, points[i][axis]);
            high = max_real(high, points[i][axis]);
        }
        if (high - low > widest) {
            widest = high - low;
            node->axis = axis;
            node->split = low + widest / 2;
        }
    }
    if (widest == 0)
        return false;
    Keyed values[SPLIT_SAMPLE];
    size_t left = 0;
    for (size_t i = 0; i < SPLIT_SAMPLE; i++) {
        values[i] = (Keyed){points[i][node->axis], 0};
        left += values[i].key < node->split;
    }
    if (4 * min_size(left, SPLIT_SAMPLE - left) < SPLIT_SAMPLE)
        node->split = median_above_least(values, SPLIT_SAMPLE);
    return true;
}

/* Moves a split until neither side needs more leaves than its share, or gives up trying. */
static void fill_sides(const Work *work, Node *node, const uint32_t *items, size_t count) {
    size_t leaves = (count + FULL_LEAF - 1) / FULL_LEAF;
    size_t wanted = count * (leaves / 2) / leaves;
    size_t slack =
        min_size(leaves / 2 * LANES - wanted, (leaves + 1) / 2 * LANES - (count - wanted));
    double values[FILLED_FROM];
    Keyed ends[2] = {{INFINITY, 0},
                     {-INFINITY, (uint32_t)count}}; /* splits, and the points below them */
    for (size_t i = 0; i < count; i++) {
        values[i] = point_at(&work->points, items[i])[node->axis];
        ends[0].key = min_real(ends[0].key, values[i]);
        ends[1].key = max_real(ends[1].key, values[i]);
    }
    for (size_t tries = 0, miss = count / 4;
         tries < FILLING_TRIES && miss > (leaves > 3 ? slack / 2 : slack); tries++) {
        double split = ends[0].key + (ends[1].key - ends[0].key) * (double)(wanted - ends[0].item) /
                                         (ends[1].item - ends[0].item);
        size_t below = 0;
        for (size_t i = 0; i < count; i++)
            below += values[i] < split;
        ends[below > wanted] = (Keyed){split, (uint32_t)below};
        size_t off = max_size(below, wanted) - min_size(below, wanted);
        node->split = off < miss ? split : node->split;
        miss = min_size(miss, off);
    }
}

static Node *new_node(Work *work, Node **link, const uint32_t *items, size_t count) {
    Node *node = *link = arena_take(work->arena, count <= LANES);
    if (node)
        *node = (Node){.first = work->order ? (uint32_t)(items - work->order) : 0};
    else
        set_failed(work);
    return node;
}

static void build_children(Work *work, Node *node, StepAction *action, uint32_t *items,
                           size_t count) {
    size_t left = split_items(work, node, items, count);
    ASSERT(has_failed(work) || (left && left < count));
    step_down((Step){.work = work,
                     .action = action,
                     .node = node,
                     .items = items,
                     .left = left,
                     .count = count});
    if (!has_failed(work) && !(work->outer && has_failed(work->outer)))
        fit_parent(node, work->points.dim);
}

static void build_leaf(Work *work, Node *leaf, uint32_t *items, size_t count) {
    memset(leaf_lanes(leaf, work->points.dim), 0, work->points.dim * LANES * sizeof(double));
    fit_leaf(leaf, work->points.dim);
    add_to_leaf(work, leaf, items, count);
    for (size_t i = 0; work->outer && i < count; i++)
        leaf_items(leaf, work->points.dim)[i] = items[i] = work->real_items[items[i]];
    if (work->outer && work->outer->keeps_least_ids)
        note_least_id(work->outer, leaf, 0);
    if (!work->is_fixed)
        return;
    uint32_t least = NO_ITEM;
    for (size_t i = 0; i < count; i++)
        least = items[i] < least ? items[i] : least;
    leaf->bound = -(double)least;
}

static StepAction build_equal_points;

static void split_equal_points(Work *work, Node *node, uint32_t *items, size_t count) {
    uint32_t sample[SPLIT_SAMPLE];
    Keyed keyed[SPLIT_SAMPLE];
    for (size_t i = 0; work->outer && i < count; i++)
        items[i] = work->real_items[items[i]];
    work = work->outer ? work->outer : work;
    draw_sample(items, count, sample, SPLIT_SAMPLE);
    for (size_t i = 0; i < SPLIT_SAMPLE; i++)
        keyed[i] = (Keyed){sample[i], 0};
    node->axis = BY_ITEM;
    node->split = median_above_least(keyed, SPLIT_SAMPLE);
    build_children(work, node, build_equal_points, items, count);
}

static void build_equal_points(Work *work, Node **link, uint32_t *items, size_t count) {
    Node *node = new_node(work, link, items, count);
    if (node && count <= LANES)
        build_leaf(work, node, items, count);
    else if (node)
        split_equal_points(work, node, items, count);
}

/* The top levels of a large subtree, chosen from a sample, so that one pass over the points serves
 * them all. Planes are in heap order from 1; one at infinity sends everything left. */
typedef struct Plan {
    Work *work;
    unsigned levels;
    uint32_t axis[MAX_GROUPS];
    double split[MAX_GROUPS];
    uint8_t *part_of;
    uint32_t *items;
    size_t starts[MAX_GROUPS + 1];
    Node *parts[MAX_GROUPS];
} Plan;

static void plan_planes(Plan *plan, size_t at, uint32_t *items, size_t count) {
    if (at >> plan->levels)
        return;
    Node node = {.split = INFINITY};
    if (count >= SPLIT_SAMPLE) {
        uint32_t sample[SPLIT_SAMPLE];
        draw_sample(items, count, sample, SPLIT_SAMPLE);
        (void)choose_plane(plan->work, &node, sample);
    }
    plan->axis[at] = node.axis;
    plan->split[at] = node.split;
    size_t left = split_items(plan->work, &node, items, count);
    plan_planes(plan, 2 * at, items, left);
    plan_planes(plan, 2 * at + 1, items + left, count - left);
}

/* Several points step down in turn, so that none waits for its own last step. */
static void assign_parts(void *job, size_t begin, size_t end) {
    const Plan *plan = job;
    enum { TOGETHER = 8 };
    for (size_t first = begin; first < end; first += TOGETHER) {
        const double *points[TOGETHER];
        size_t at[TOGETHER];
        for (size_t i = 0; i < TOGETHER; i++) {
            points[i] = point_at(&plan->work->points, plan->items[min_size(first + i, end - 1)]);
            PREFETCH(point_at(&plan->work->points, plan->items[min_size(first + i + 32, end - 1)]));
            at[i] = 1;
        }
        for (unsigned level = 0; level < plan->levels; level++)
            for (size_t i = 0; i < TOGETHER; i++)
                at[i] = 2 * at[i] + (points[i][plan->axis[at[i]]] >= plan->split[at[i]]);
        for (size_t i = 0; i < min_size(TOGETHER, end - first); i++)
            plan->part_of[first + i] = (uint8_t)(at[i] - (1U << plan->levels));
    }
}

static unsigned part_at(const void *job, uint32_t index) {
    return ((const Plan *)job)->part_of[index];
}

typedef struct Gathering {
    const uint32_t *items;
    uint32_t *indexes;
} Gathering;

static void gather_items(void *job, size_t begin, size_t end) {
    const Gathering *gathering = job;
    for (size_t i = begin; i < end; i++)
        gathering->indexes[i] = gathering->items[gathering->indexes[i]];
}

/* False, having done nothing, if the points are few or the sample is mostly one point. */
static bool build_by_plan(Work *work, Node **link, uint32_t *items, size_t count);

/* A part's points lie all over the memory, so each level would miss the cache for each again. */
__attribute__((noinline)) static void build_from_copy(Work *work, Node **link, uint32_t *items,
                                                      size_t count) {
    size_t dim = work->points.dim;
    double coords[COPIED_VALUES];
    uint32_t real_items[CACHED_POINTS];
    memcpy(real_items, items, count * sizeof *items);
    for (size_t i = 0; i < count; i++) {
        PREFETCH(point_at(&work->points, real_items[min_size(i + 32, count - 1)]));
        for (size_t axis = 0; axis < dim; axis++)
            coords[i * dim + axis] = point_at(&work->points, real_items[i])[axis];
        items[i] = (uint32_t)i;
    }
    Work copy = {.team = &(Team){.threads = 1},
                 .arena = work->arena,
                 .points = {.coords = coords, .dim = dim},
                 .axes = work->axes,
                 .is_fixed = work->is_fixed,
                 .order = work->order,
                 .outer = work,
                 .real_items = real_items};
    build_subtree(&copy, link, items, count);
    if (copy.failed)
        set_failed(work);
}

static void split_node(Work *work, Node **link, uint32_t *items, size_t count, StepAction *action);

static void build_part(Work *work, Node **link, uint32_t *items, size_t count) {
    if (count <= CACHED_POINTS && count * work->points.dim <= COPIED_VALUES)
        build_from_copy(work, link, items, count);
    else if (!build_by_plan(work, link, items, count))
        split_node(work, link, items, count, build_part);
}

static void build_parts(void *job, size_t begin, size_t end) {
    Plan *plan = job;
    for (size_t part = begin; part < end && !has_failed(plan->work); part++)
        if (plan->starts[part] < plan->starts[part + 1])
            build_part(plan->work, &plan->parts[part], plan->items + plan->starts[part],
                       plan->starts[part + 1] - plan->starts[part]);
}

static Node *join_parts(Plan *plan, size_t at) {
    if (at >> plan->levels)
        return plan->parts[at - (1U << plan->levels)];
    Node *left = join_parts(plan, 2 * at);
    Node *right = join_parts(plan, 2 * at + 1);
    Node *node = left && right ? arena_take(plan->work->arena, false) : NULL;
    if (!node) {
        if (left && right)
            set_failed(plan->work);
        return left ? left : right;
    }
    *node = (Node){.child = {left, right},
                   .split = plan->split[at],
                   .axis = plan->axis[at],
                   .first = left->first};
    fit_parent(node, plan->work->points.dim);
    return node;
}

__attribute__((noinline)) static bool follow_plan(Work *work, Node **link, uint32_t *items,
                                                  size_t count) {
    Team *team = work->team;
    Plan plan = {.work = work, .items = items};
    while (plan.levels < PLANNED_LEVELS &&
           count >> plan.levels >
               max_size(team_grain(team, CACHED_POINTS), 2 * (size_t)SAMPLE_A_PART))
        plan.levels++;
    unsigned parts = 1U << plan.levels;
    uint32_t *sorted = NULL;
    if (!RESERVE(sorted, count) || !RESERVE(plan.part_of, count)) {
        set_failed(work);
    } else {
        draw_sample(items, count, sorted, (size_t)SAMPLE_A_PART * parts);
        plan_planes(&plan, 1, sorted, (size_t)SAMPLE_A_PART * parts);
    }
    bool planned = !has_failed(work) && isfinite(plan.split[1]);
    if (planned) {
        parallel_for(team, count, GRAIN_CHEAP, assign_parts, &plan);
        if (parallel_group(team, NULL, count, parts, part_at, &plan, sorted, plan.starts)) {
            parallel_for(team, count, GRAIN_CHEAP, gather_items, &(Gathering){items, sorted});
            parallel_copy(team, items, sorted, count * sizeof *items);
        } else {
            set_failed(work);
        }
    }
    array_free(sorted);
    array_free(plan.part_of);
    if (planned)
        parallel_for(team, parts, 1, build_parts, &plan);
    if (planned && !has_failed(work))
        *link = join_parts(&plan, 1);
    return planned || has_failed(work);
}

static bool build_by_plan(Work *work, Node **link, uint32_t *items, size_t count) {
    return count > 8 * max_size(team_grain(work->team, CACHED_POINTS), SAMPLE_A_PART) &&
           follow_plan(work, link, items, count);
}

void build_subtree(Work *work, Node **link, uint32_t *items, size_t count) {
    if (!build_by_plan(work, link, items, count))
        split_node(work, link, items, count, build_subtree);
}

static void split_node(Work *work, Node **link, uint32_t *items, size_t count, StepAction *action) {
    Node *node = new_node(work, link, items, count);
    if (!node)
        return;
    if (count <= LANES) {
        build_leaf(work, node, items, count);
        return;
    }
    uint32_t sample[SPLIT_SAMPLE];
    draw_sample(items, count, sample, SPLIT_SAMPLE);
    bool has_plane = choose_plane(work, node, sample);
    if (has_plane && work->is_fixed && count <= FILLED_FROM)
        fill_sides(work, node, items, count);
    if (has_plane || wall_off(work, node, point_at(&work->points, sample[0]), items, count))
        build_children(work, node, action, items, count);
    else
        split_equal_points(work, node, items, count);
}
