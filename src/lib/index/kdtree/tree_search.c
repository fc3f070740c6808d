#include "index/kdtree/tree_search.h"

#include "geometry/lanes.h"

enum { CACHE_LINE = 64 };

/* In a skewed cell: some lanes are also near the points less this shift. */
typedef struct Image {
    double shift[3];
    uint32_t lanes;
} Image;

/* The lanes that the kernels may read when `count` are in use. */
static inline size_t padded_lanes(size_t count) {
    return count <= 8 ? 8 : LANES;
}

typedef struct Walk {
    Search *search;
    const Space *space;
    size_t width;
    bool is_plain; /* the kernels' keys are the space's */
    const double *lanes;
    const double *queries[LANES];
    bool has_homes, has_caps;
    bool may_tie;  /* whole nodes may be at just a lane's bound */
    bool has_ties; /* a lane can at best tie in the node that was last looked at */
    const Node *home[LANES];
    double margin[LANES]; /* from a query to the nearest wall of its home */
    double capped[LANES];
    double clear_key[LANES];            /* below this, a cell's images do not matter */
    double low[MAX_DIM], high[MAX_DIM]; /* a box around everything still sought */
    size_t image_count;
    double magnitude; /* of the queries and shifts, which bounds their rounding */
    Image images[MOST_IMAGES];
    LaneScan scan;
    _Alignas(64) double copies[MAX_WIDTH * LANES];
} Walk;

static const double *bounds_in(Walk *walk, const Node *node, uint32_t active) {
    const Search *search = walk->search;
    if (!walk->has_caps || (search->cap && node->count < 2))
        return search->bounds;
    if (search->caps) {
        search->caps(search, node, active, walk->capped);
    } else if (search->radii) {
        for (size_t lane = 0; lane < LANES; lane++)
            walk->capped[lane] =
                min_real(search->bounds[lane],
                         space_rough_limit(walk->space, (search->radii[lane] + node->extreme) +
                                                            search->tree->within));
    } else {
        double cap = search->cap(search, node);
        for (size_t lane = 0; lane < padded_lanes(search->count); lane++)
            walk->capped[lane] = min_real(search->bounds[lane], cap);
    }
    return walk->capped;
}

/* The key of a lane that the kernels found near a query, or NaN if the pair does not count. */
static inline double exact_key(const Walk *walk, const Node *leaf, unsigned query, unsigned lane) {
    const Search *search = walk->search;
    double key = lane_key(walk->space, walk->scan.lanes, lane, walk->scan.keys[query][lane],
                          walk->queries[query]);
    if (!search->radii || isnan(key))
        return key;
    double radii = search->radii[query] + search->tree->radii[leaf_items(leaf, walk->width)[lane]];
    return space_reported(walk->space, key) <= radii + search->tree->within ? key : NAN;
}

static void report_lanes(const Walk *walk, const Node *leaf, unsigned query) {
    Search *search = walk->search;
    const double *keys = walk->scan.keys[query];
    for (uint32_t near = walk->scan.near[query]; near; near &= near - 1) {
        unsigned lane = lowest_bit(near);
        if (keys[lane] > search->bounds[query])
            continue;
        double key = walk->is_plain ? keys[lane] : exact_key(walk, leaf, query, lane);
        if (!(key <= search->bounds[query]))
            continue;
        search->place = leaf->first + lane;
        search->found(search, query, leaf_items(leaf, walk->width)[lane], key);
    }
}

/* Leaves in the scan only the pairs that count, with their exact keys. */
static uint32_t refine_scan(Walk *walk, const Node *leaf, uint32_t found) {
    LaneScan *scan = &walk->scan;
    for (uint32_t left = found; left; left &= left - 1) {
        unsigned query = lowest_bit(left);
        for (uint32_t near = scan->near[query]; near; near &= near - 1) {
            unsigned lane = lowest_bit(near);
            double key = scan->keys[query][lane] = exact_key(walk, leaf, query, lane);
            scan->near[query] ^= (uint32_t) !(key <= walk->search->bounds[query]) << lane;
        }
        found ^= (uint32_t)!scan->near[query] << query;
    }
    return found;
}

/* Does the kernels' work for the `active` queries that are near a wall of a cell, and takes them
 * out. */
static uint32_t scan_near_walls(Walk *walk, const Node *leaf, uint32_t *active) {
    LaneScan *scan = &walk->scan;
    uint32_t found = 0;
    for (uint32_t left = *active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        if (scan->bounds[lane] < walk->clear_key[lane] ||
            cell_is_direct(&walk->space->cell, leaf->box, leaf->box + walk->width,
                           walk->queries[lane]))
            continue;
        *active &= ~(1U << lane);
        uint32_t near =
            lanes_near_in_cell(walk->space, scan->lanes, scan->count, leaf->box,
                               walk->queries[lane], scan->bounds[lane], scan->keys[lane]);
        for (uint32_t rest = scan->tags ? near : 0; rest; rest &= rest - 1)
            near &= ~((uint32_t)(scan->tags[lowest_bit(rest)] == scan->query_tags[lane])
                      << lowest_bit(rest));
        scan->near[lane] = near;
        found |= (uint32_t)(near != 0) << lane;
    }
    return found;
}

static void scan_leaf(Walk *walk, const Node *leaf, uint32_t active) {
    Search *search = walk->search;
    const Space *space = walk->space;
    LaneScan *scan = &walk->scan;
    scan->lanes = leaf_lanes(leaf, walk->width);
    scan->count = leaf->count;
    scan->bounds = bounds_in(walk, leaf, active);
    bool may_have_queries =
        !search->is_across && (!search->from || (search->from == leaf && !search->looks_back));
    scan->tags = search->tags       ? search->tags + leaf->first
                 : may_have_queries ? leaf_items(leaf, walk->width)
                                    : NULL;
    search->leaf_scans += (uint64_t)count_bits(active);
    uint32_t found = space->cell.edges ? scan_near_walls(walk, leaf, &active) : 0;
    found |= space->kernels->near_points(space, scan, active);
    bool is_cut_short = search->looks_back && search->from == leaf;
    for (uint32_t left = is_cut_short ? found : 0; left; left &= left - 1)
        found ^= (uint32_t) !(scan->near[lowest_bit(left)] &= first_lanes(lowest_bit(left)))
                 << lowest_bit(left);
    if (search->found_leaf) {
        found = walk->is_plain ? found : refine_scan(walk, leaf, found);
        if (found)
            search->found_leaf(search, leaf, found, scan);
        return;
    }
    for (; found; found &= found - 1)
        report_lanes(walk, leaf, lowest_bit(found));
}

static uint32_t lanes_near_images(const Walk *walk, const Node *node, uint32_t active,
                                  const double *bounds) {
    uint32_t near = 0;
    for (const Image *image = walk->images; image < walk->images + walk->image_count; image++) {
        if (!(active & image->lanes & ~near))
            continue;
        double box[2 * 4];
        for (size_t axis = 0; axis < walk->space->dim; axis++) {
            double low = node->box[axis];
            double high = node->box[walk->width + axis];
            double doubt = (walk->magnitude + fabs(low) + fabs(high)) * 0x1p-48;
            box[axis] = low - image->shift[axis] - doubt;
            box[walk->width + axis] = high - image->shift[axis] + doubt;
        }
        near |= walk->space->kernels->near_box(walk->space, walk->lanes,
                                               active & image->lanes & ~near, box, bounds, false);
    }
    return near;
}

static uint32_t least_of_equal_points(const Node *node, size_t width) {
    while (!is_leaf(node))
        node = node->child[0];
    uint32_t least = NO_ITEM;
    for (size_t lane = 0; lane < node->count; lane++)
        least = (uint32_t)min_size(least, leaf_items(node, width)[lane]);
    return least;
}

static bool loses_tie(const Search *search, const Node *node, uint32_t least, unsigned lane) {
    if (search->id_ties)
        return least_id(node) > search->id_ties[lane];
    return search->ties && least >= search->ties[lane];
}

/* Equal points have one key with a query, so they stand or fall together. */
static uint32_t lanes_for_equal_points(const Walk *walk, const Node *equals, uint32_t active) {
    const Search *search = walk->search;
    uint32_t least = search->ties ? least_of_equal_points(equals, walk->width) : 0;
    for (uint32_t left = active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        double key = space_any_key(walk->space, walk->queries[lane], equals->box);
        if (key > search->bounds[lane] || (key == 0 && walk->space->distinct) ||
            (key == search->bounds[lane] && loses_tie(search, equals, least, lane)))
            active &= ~(1U << lane);
    }
    return active;
}

/* Takes out the lanes that can at best tie in the node, and would lose the tie. */
static uint32_t lanes_for_ties(Walk *walk, const Node *node, uint32_t active) {
    const Search *search = walk->search;
    double below[LANES] = {0};
    for (uint32_t left = active; left; left &= left - 1) {
        double bound = search->bounds[lowest_bit(left)];
        below[lowest_bit(left)] = bound > 0 ? bound * (1 - 0x1p-53) : -1;
    }
    const Space *space = walk->space;
    uint32_t tied = space->norm == NORM_POWER
                        ? lanes_tied_by_power(space, walk->lanes, active, node->box, search->bounds)
                        : active & ~space->kernels->near_box(space, walk->lanes, active, node->box,
                                                             below, walk->scan.wraps);
    walk->has_ties = tied;
    uint32_t least = search->ties ? least_item(node) : 0;
    for (; tied; tied &= tied - 1)
        active ^= (uint32_t)loses_tie(search, node, least, lowest_bit(tied)) << lowest_bit(tied);
    return active;
}

static uint32_t lanes_for_labels(const Walk *walk, const Node *node, uint32_t active) {
    size_t column = walk->space->dim;
    double label = node->box[column];
    if (label == node->box[walk->width + column])
        for (uint32_t left = active; left; left &= left - 1)
            active &=
                ~((uint32_t)(walk->queries[lowest_bit(left)][column] == label) << lowest_bit(left));
    return active;
}

/* The lanes that are to go into a node. */
static uint32_t lanes_for(Walk *walk, const Node *node, uint32_t active) {
    Search *search = walk->search;
    const double *bounds = bounds_in(walk, node, active);
    bool holds_queries =
        search->from && !search->is_across && search->from->first - node->first < node->count;
    uint32_t near = holds_queries
                        ? active
                        : walk->space->kernels->near_box(walk->space, walk->lanes, active,
                                                         node->box, bounds, walk->scan.wraps);
    if (walk->image_count)
        near |= lanes_near_images(walk, node, active & ~near, bounds);
    if (walk->space->labelled)
        near = lanes_for_labels(walk, node, near);
    if (near && UNLIKELY(walk->space->norm == NORM_POWER) && !holds_queries)
        near = lanes_near_by_power(walk->space, walk->lanes, near, node->box, bounds);
    if (near && UNLIKELY(walk->may_tie))
        near = lanes_for_ties(walk, node, near);
    if (near && UNLIKELY(holds_equal_points(node)))
        near = lanes_for_equal_points(walk, node, near);
    return near && search->enter ? search->enter(search, node, near) : near;
}

static bool splits_space(const Node *node) {
    return !is_leaf(node) && !holds_equal_points(node);
}

/* Goes down for as long as everything sought is on one side. */
static const Node *skip_down(const Walk *walk, const Node *node) {
    while (splits_space(node) &&
           (walk->high[node->axis] < node->split || walk->low[node->axis] > node->split))
        node = node->child[walk->low[node->axis] > node->split];
    return node;
}

/* Sparse queries find each leaf cold, and would otherwise wait for one line after another. */
static inline void fetch_leaf(const Node *leaf, size_t width) {
    const char *end = (const char *)(leaf_items(leaf, width) + LANES);
    for (const char *line = (const char *)leaf_lanes(leaf, width); width <= 4 && line < end;
         line += CACHE_LINE)
        PREFETCH(line);
}

static void visit(Walk *walk, const Node *node, uint32_t active) {
    const Search *search = walk->search;
    for (;;) {
        node = skip_down(walk, node);
        if (search->looks_back && node->first >= search->from->first)
            return;
        if (is_leaf(node))
            break;
        for (size_t side = 0; side < 2; side++) {
            PREFETCH(node->child[side]);
            PREFETCH((const char *)node->child[side] + 64);
        }
        if (!(active = lanes_for(walk, node, active)))
            return;
        bool nearer = !holds_equal_points(node) &&
                      walk->lanes[node->axis * (size_t)LANES + lowest_bit(active)] >= node->split;
        if (UNLIKELY(walk->has_ties || (search->id_ties && holds_equal_points(node))))
            nearer = node->child[1]->bound > node->child[0]->bound; /* the least item or id */
        visit(walk, node->child[nearer], active);
        node = node->child[!nearer];
    }
    if (node == search->from)
        return;
    for (uint32_t left = walk->has_homes ? active : 0; left; left &= left - 1)
        active &= ~((uint32_t)(walk->home[lowest_bit(left)] == node) << lowest_bit(left));
    if (!active || !(active = lanes_for(walk, node, active)))
        return;
    if (search->is_across || !search->from)
        fetch_leaf(node, walk->width);
    scan_leaf(walk, node, active);
}

/* Lanes step down in turn, so that their cache misses overlap. */
static void find_homes(Walk *walk, const Node *start, uint32_t active) {
    const Space *space = walk->space;
    for (uint32_t left = active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        walk->home[lane] = start;
        walk->margin[lane] = space->cell.edges ? sqrt(walk->clear_key[lane]) : INFINITY;
        for (size_t axis = 0; space->periodic && axis < space->dim; axis++)
            walk->margin[lane] =
                min_real(walk->margin[lane], space->half[axis] - fabs(walk->queries[lane][axis]));
    }
    for (uint32_t moving = active; moving;)
        for (uint32_t left = moving; left; left &= left - 1) {
            unsigned lane = lowest_bit(left);
            const Node *node = walk->home[lane];
            if (is_leaf(node)) {
                fetch_leaf(node, walk->width);
                moving &= ~(1U << lane);
                continue;
            }
            double beyond =
                holds_equal_points(node) ? 0 : walk->queries[lane][node->axis] - node->split;
            walk->margin[lane] = min_real(walk->margin[lane], fabs(beyond));
            walk->home[lane] = node->child[beyond >= 0 && !holds_equal_points(node)];
            for (size_t side = 0; side < 2; side++) { /* its ball will often reach the other too */
                PREFETCH(node->child[side]);
                PREFETCH((const char *)node->child[side] + CACHE_LINE);
            }
        }
}

static void list_images(Walk *walk, uint32_t active) {
    const Space *space = walk->space;
    uint32_t takers[3][STEP_CHOICES] = {{0}};
    Steps all = {{0}, {0}};
    walk->magnitude = 0;
    for (; active; active &= active - 1) {
        unsigned lane = lowest_bit(active);
        double bound = walk->search->bounds[lane];
        if (bound < walk->clear_key[lane])
            continue;
        Steps own = cell_steps(&space->cell, walk->queries[lane], space_reach(space, bound));
        for (size_t i = 0; i < 3; i++) {
            for (int step = own.least[i]; step <= own.most[i]; step++)
                takers[i][step + MOST_STEPS] |= 1U << lane;
            all.least[i] = own.least[i] < all.least[i] ? own.least[i] : all.least[i];
            all.most[i] = own.most[i] > all.most[i] ? own.most[i] : all.most[i];
        }
        for (size_t axis = 0; axis < space->dim; axis++)
            walk->magnitude = max_real(walk->magnitude, fabs(walk->queries[lane][axis]));
    }
    int step[3] = {all.least[0], all.least[1], all.least[2]};
    do {
        Image *image = &walk->images[walk->image_count];
        image->lanes = takers[0][step[0] + MOST_STEPS] & takers[1][step[1] + MOST_STEPS] &
                       takers[2][step[2] + MOST_STEPS];
        if (!image->lanes || !(step[0] | step[1] | step[2]))
            continue;
        cell_shift(&space->cell, step, image->shift);
        for (size_t axis = 0; axis < 3; axis++)
            walk->magnitude = max_real(walk->magnitude, fabs(image->shift[axis]));
        walk->image_count++;
    } while (cell_next_step(&all, step));
}

/* Under the maximum norm a whole wall of points can tie. Under any norm so can points that are so
 * far off that rounding hides their differences, as those at a fill value are. */
static bool may_tie(const Search *search, double reach) {
    const Space *space = search->space;
    if (!search->from)
        return space->norm == NORM_MAX;
    double side = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        side = max_real(side, search->from->box[space->width + axis] - search->from->box[axis]);
    return space->norm == NORM_MAX || (reach > 0x1p20 * side && !space->cell.edges);
}

static void enclose(Walk *walk, uint32_t active) {
    const Search *search = walk->search;
    const Space *space = walk->space;
    double bound = 0;
    for (uint32_t left = active; left; left &= left - 1)
        bound = max_real(bound, search->bounds[lowest_bit(left)]);
    double reach = space_reach(space, bound);
    walk->may_tie =
        (search->id_ties || (search->ties && search->tree->is_fixed)) && may_tie(search, reach);
    walk->image_count = 0;
    walk->scan.wraps = false;
    if (space->cell.edges)
        list_images(walk, active);
    for (size_t axis = 0; axis < space->dim; axis++) {
        const Node *from = search->from;
        double low = from ? from->box[axis] : INFINITY;
        double high = from ? from->box[walk->width + axis] : -INFINITY;
        for (uint32_t left = from ? 0 : active; left; left &= left - 1) {
            low = min_real(low, walk->lanes[axis * LANES + lowest_bit(left)]);
            high = max_real(high, walk->lanes[axis * LANES + lowest_bit(left)]);
        }
        double half = space->half[axis];
        bool wraps = walk->image_count || low - reach <= -half || high + reach >= half;
        walk->scan.wraps |= wraps && isfinite(half);
        walk->low[axis] = wraps ? -INFINITY : low - reach;
        walk->high[axis] = wraps ? INFINITY : high + reach;
    }
}

/* The lanes and the queries must be set. */
static void start_walk(Walk *walk, Search *search, uint32_t active) {
    const Space *space = walk->space = search->space;
    walk->search = search;
    walk->width = space->width;
    walk->is_plain =
        space->norm != NORM_POWER && !space->labelled && !space->distinct && !search->radii;
    walk->has_caps = search->cap || search->caps || search->radii;
    if (search->caps)
        memset(walk->capped, 0, sizeof walk->capped);
    walk->has_homes = walk->has_ties = walk->may_tie = false;
    walk->scan.queries = walk->queries;
    walk->scan.wraps = space->periodic;
    walk->scan.query_tags = search->tags ? search->tags + search->from->first : search->items;
    walk->scan.only_nearest = search->only_nearest && walk->is_plain;
    for (; space->cell.edges && active; active &= active - 1) {
        double clearance = cell_clearance(&space->cell, walk->queries[lowest_bit(active)]);
        walk->clear_key[lowest_bit(active)] = clearance * clearance;
    }
}

/* A query's own leaf comes first: it gives the bound that prunes the rest. */
static void search_from_homes(Walk *walk, uint32_t active) {
    Search *search = walk->search;
    const Node *start = search->tree->root;
    if (active & (active - 1) && !walk->space->cell.edges) {
        enclose(walk, active);
        start = skip_down(walk, start);
    }
    find_homes(walk, start, active);
    walk->has_homes = true;
    for (uint32_t left = active, together; left; left &= ~together) {
        const Node *home = walk->home[lowest_bit(left)];
        together = 0;
        for (uint32_t rest = left; rest; rest &= rest - 1)
            together |= (uint32_t)(walk->home[lowest_bit(rest)] == home) << lowest_bit(rest);
        scan_leaf(walk, home, together);
    }
    for (uint32_t left = active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        double bound = search->bounds[lane];
        if (bound < 0 || space_reach(walk->space, bound) < walk->margin[lane])
            active &= ~(1U << lane);
    }
    if (active) {
        enclose(walk, active);
        visit(walk, start, active);
    }
}

void search_flush(Search *search) {
    if (search->count && search->tree->root) {
        Walk walk;
        size_t width = search->space->width;
        for (size_t lane = 0; lane < padded_lanes(search->count); lane++) {
            size_t real = min_size(lane, search->count - 1);
            walk.queries[lane] = point_at(search->points, search->items[real]);
            search->bounds[lane] = search->bounds[real];
            lane_store(walk.copies, lane, walk.queries[lane], width);
        }
        walk.lanes = walk.copies;
        start_walk(&walk, search, first_lanes(search->count));
        search_from_homes(&walk, first_lanes(search->count));
    }
    search->count = 0;
}

void search_leaf(Search *search, const Node *leaf, uint32_t active) {
    if (!active || !search->tree->root)
        return;
    Walk walk;
    size_t width = search->space->width;
    search->from = leaf;
    search->count = leaf->count;
    memcpy(search->items, leaf_items(leaf, width), sizeof search->items);
    walk.lanes = leaf_lanes(leaf, width);
    bool is_unbounded = false;
    for (uint32_t left = active; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        lane_load(walk.lanes, lane, walk.copies + lane * width, width);
        walk.queries[lane] = walk.copies + lane * width;

        is_unbounded |= search->bounds[lane] == INFINITY;
    }
    start_walk(&walk, search, active);
    if (search->is_across && (is_unbounded || search->starts_at_home) && !search->enter) {
        search_from_homes(&walk, active);
        return;
    }
    if (search->starts_at_home) /* only to have the way there in the cache */
        find_homes(&walk, search->tree->root, active);
    uint32_t at_home = search->is_across ? 0
                       : search->enter   ? search->enter(search, leaf, active)
                                         : active;
    if (at_home)
        scan_leaf(&walk, leaf, at_home);
    enclose(&walk, active);
    visit(&walk, search->tree->root, active);
}
