#include "query/pair_count.h"

#include "geometry/hit_kernel.h"

enum { LEAVES_A_SAMPLE = 32 };

static void count_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    (void)leaf;
    ((Worker *)search)->tally += search->space->hit_kernels->count(scan, found, NULL, 0, NULL);
}

static bool are_apart(const Node *one, const Node *other, size_t column, size_t width) {
    return one->box[width + column] < other->box[column] ||
           other->box[width + column] < one->box[column];
}

/* In many dimensions a box is far larger than its points. There a node's mark is how far its points
 * are from the centre, in parts of the distance, and the triangle inequality does the rest. */
enum { MOST_DIM_FOR_BOXES = 3, PARTS = 1 << 30 };

typedef struct Centre {
    const Space *space;
    double point[MAX_DIM];
    double distance;
} Centre;

static uint32_t parts_from_centre(const void *job, const Node *leaf) {
    const Centre *centre = job;
    double key = 0;
    for (size_t lane = 0; lane < leaf->count; lane++) {
        double point[MAX_DIM];
        lane_load(leaf_lanes(leaf, centre->space->width), lane, point, centre->space->dim);
        key = max_real(key, space_any_key(centre->space, point, centre->point));
    }
    return 2 +
           (uint32_t)(min_real(space_distance(centre->space, key) / centre->distance, 1) * PARTS);
}

/* Adds the first point of each leaf, with the weight of the leaf. */
static void add_to_centre(Centre *centre, const Node *node, double total) {
    for (size_t side = 0; side < 2 && !is_leaf(node); side++)
        add_to_centre(centre, node->child[side], total);
    for (size_t axis = 0; is_leaf(node) && axis < centre->space->dim; axis++)
        centre->point[axis] +=
            leaf_lanes(node, centre->space->width)[axis * LANES] * (node->count / total);
}

static uint32_t greater(uint32_t left, uint32_t right) {
    return left > right ? left : right;
}

static bool mark_by_centre(Context *context, const Tree *tree, const Tree *against, double limit) {
    const Space *space = &context->space;
    if (space->dim <= MOST_DIM_FOR_BOXES || !tree->is_fixed || !against->is_fixed || !tree->root ||
        !isnormal(limit))
        return false;
    Centre centre = {.space = space, .distance = space_distance(space, limit)};
    const double *box = tree->root->box;
    for (size_t axis = 0; axis < space->dim; axis++)
        if (box[space->width + axis] - box[axis] > 2 * centre.distance)
            return false;
    add_to_centre(&centre, tree->root, tree->root->count);

    tree_mark(context, tree, parts_from_centre, greater, &centre);
    if (against != tree)
        tree_mark(context, against, parts_from_centre, greater, &centre);
    return true;
}

uint32_t lanes_with_counting_pairs(const Search *search, const Node *node, uint32_t active) {
    const Space *space = search->space;
    const Node *from = search->from;
    bool all_differ = !space->distinct;
    for (size_t axis = 0; !all_differ && axis < space->dim; axis++)
        all_differ = are_apart(from, node, axis, space->width);
    uint32_t counted = all_differ ? active : 0;
    for (uint32_t left = space->labelled ? counted : 0; left; left &= left - 1) {
        double label = leaf_lanes(from, space->width)[space->dim * LANES + lowest_bit(left)];
        if (label >= node->box[space->dim] && label <= node->box[space->width + space->dim])
            counted &= ~(1U << lowest_bit(left));
    }
    return counted;
}

uint32_t lanes_with_whole_node(const Search *search, const Node *node, uint32_t active) {
    double limit = ((const Worker *)search)->sweep->limit;
    return space_boxes_within(search->space, search->from->box, node->box, limit)
               ? lanes_with_counting_pairs(search, node, active)
               : 0;
}

static uint32_t count_whole_node(Search *search, const Node *node, uint32_t active) {
    const Node *from = search->from;
    const bool *has_marks = search->job;
    if (node->count <= 2 * LANES || (search->looks_back && node->first + node->count > from->first))
        return active;
    uint32_t counted = *has_marks && from->mark + node->mark <= PARTS
                           ? lanes_with_counting_pairs(search, node, active)
                           : lanes_with_whole_node(search, node, active);
    ((Worker *)search)->tally += (uint64_t)count_bits(counted) * node->count;
    return active & ~counted;
}

static uint32_t lanes_of_sample(Worker *worker, const Node *leaf) {
    (void)worker;
    return mix_bits(leaf->first) % LEAVES_A_SAMPLE ? 0 : first_lanes(leaf->count);
}

static bool count_from(Context *context, const Tree *tree, const Tree *against, double limit,
                       bool samples, uint64_t *count) {
    bool has_marks = mark_by_centre(context, tree, against, limit);
    Sweep sweep = {.context = context,
                   .queries = tree,
                   .targets = against,
                   .limit = limit,
                   .looks_back = true,
                   .job = &has_marks,
                   .before = samples ? lanes_of_sample : NULL,
                   .found_leaf = count_leaf,
                   .enter = count_whole_node};
    bool ok = sweep_run(&sweep);
    *count = sweep.tally * (samples ? LEAVES_A_SAMPLE : 1);
    return ok;
}

bool count_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                 uint64_t *count) {
    return count_from(context, tree, against, limit, false, count);
}

bool estimate_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                    uint64_t *count) {
    return count_from(context, tree, against, limit, true, count);
}
