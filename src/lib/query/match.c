/* Few pairs are listed, sorted and gone through. Many are never listed: two free points that are
 * each other's best match are matched whatever else happens, and a walk from any point to its best,
 * and on from there, ends at two such. So n points take 3n searches, in trees that lose the matched
 * ones. */
#include "query/match.h"

#include "base/sort.h"
#include "query/pair_count.h"

enum { LISTED_PAIRS_A_POINT = 4, FEW_PAIRS = 1 << 12, SEARCHES_A_TICK = 1 << 10 };

typedef struct Side {
    const PointIndex *index;
    bool *is_matched;
    double *coords;
    Points points;
    Tree tree; /* of the free points */
} Side;

typedef struct Matching {
    Context *context;
    double limit;
    Side sides[2];
    bool is_one_set;
    Edge *matches; /* by a, for those that are matched as a */
    bool *is_first;
    Edge *edges;
    size_t edge_count;
} Matching;

static Side *side_of(Matching *matching, size_t side) {
    return &matching->sides[matching->is_one_set ? 0 : side];
}

static void keep_match(Matching *matching, Edge edge) {
    matching->sides->is_matched[edge.a] = side_of(matching, 1)->is_matched[edge.b] =
        matching->is_first[edge.a] = true;
    matching->matches[edge.a] = edge;
}

static bool make_room(void *job, uint64_t count) {
    return RESERVE(((Matching *)job)->edges, count);
}

static bool keep_edges(void *job, const Edge *edges, size_t count) {
    Matching *matching = job;
    memcpy(matching->edges + matching->edge_count, edges, count * sizeof *edges);
    matching->edge_count += count;
    return true;
}

/* They come in the order of (a, b), and the sort is stable. */
static bool match_listed(Matching *matching) {
    Context *context = matching->context;
    const Side *other = side_of(matching, 1);
    double *distances = NULL;
    uint32_t *order = NULL;
    Keyed *sorted = NULL;
    bool ok = list_pairs(context, matching->sides->index, other->index,
                         (RowSearch){.limit = matching->limit},
                         (PairListener){.begin = make_room, .take = keep_edges, .job = matching});
    size_t count = matching->edge_count;
    ok = ok && RESERVE(distances, count) && RESERVE(order, count) && RESERVE(sorted, count);
    for (uint32_t i = 0; ok && i < count; i++) {
        distances[i] = space_reported(&context->space, matching->edges[i].key);
        order[i] = i;
    }
    ok = ok && parallel_sort(&context->team, order, count, distances, 1, sorted);
    for (size_t i = 0; ok && i < count; i++) {
        PREFETCH(&matching->edges[order[min_size(i + 16, count - 1)]]);
        Edge edge = matching->edges[order[i]];
        if (!matching->sides->is_matched[edge.a] && !other->is_matched[edge.b])
            keep_match(matching, edge);
    }
    array_free(distances);
    array_free(order);
    array_free(sorted);
    return ok;
}

typedef struct Best {
    uint32_t item;
    double key, distance;
    double tie; /* the item, for the search */
} Best;

/* Keys that differ in their last bits can be one distance, so a tie reaches past the best key. */
static void take_candidate(Search *search, unsigned lane, uint32_t item, double key) {
    Best *best = search->job;
    double distance = space_reported(search->space, key);
    if (distance > best->distance || (distance == best->distance && item > best->item))
        return;
    *best = (Best){.item = item, .key = key, .distance = distance, .tie = item};
    search->bounds[lane] =
        min_real(search->bounds[lane], search->space->norm == NORM_L2 ? key * (1 + 0x1p-44) : key);
}

/* Of equal points, only a lesser item than the best can win a tie. */
static uint32_t may_win(Search *search, const Node *node, uint32_t active) {
    const Best *best = search->job;
    if (!holds_equal_points(node) || least_id(node) <= best->tie)
        return active;
    double key =
        space_any_key(search->space, point_at(search->points, search->items[0]), node->box);
    return space_reported(search->space, key) < best->distance ? active : 0;
}

static Best find_best(Matching *matching, size_t side, uint32_t item) {
    Best best = {.item = NO_ITEM, .distance = INFINITY, .tie = INFINITY};
    Search search;
    search_open(&search, &side_of(matching, !side)->tree, &matching->context->space,
                &side_of(matching, side)->points, &best);
    search.is_across = !matching->is_one_set;
    search.found = take_candidate;
    search.enter = may_win;
    search.id_ties = &best.tie;
    search_add(&search, item, matching->limit);
    search_flush(&search);
    return best;
}

static bool plant(Context *context, Side *side) {
    size_t count = side->index->count;
    size_t width = context->space.width;
    uint32_t *items = NULL;
    bool ok = RESERVE(side->coords, count * width) && RESERVE(items, count);
    if (ok) {
        tree_copy_points(context, &side->index->tree, width, side->coords);
        memcpy(items, side->index->items, count * sizeof *items);
    }
    side->points = (Points){.coords = side->coords, .dim = width};
    side->tree.keeps_least_ids = true;
    ok = ok && tree_insert(context, &side->tree, &side->points, items, count);
    array_free(items);
    return ok;
}

static bool remove_point(Matching *matching, size_t side, uint32_t item) {
    Side *own = side_of(matching, side);
    own->is_matched[item] = true;
    return tree_remove(matching->context, &own->tree, &own->points, &item, 1);
}

/* The points of the chain are of the two sets in turn. */
static bool walk_from(Matching *matching, uint32_t *chain, size_t *searches) {
    for (size_t length = 1; length;) {
        size_t side = (length - 1) % 2;
        uint32_t item = chain[length - 1];
        Best best = find_best(matching, side, item);
        if (++*searches % SEARCHES_A_TICK == 0 &&
            !monitor_tick(&matching->context->monitor, SEARCHES_A_TICK / 3))
            return false;
        if (best.item != NO_ITEM && (length < 2 || best.item != chain[length - 2])) {
            chain[length++] = best.item;
            continue;
        }
        length -= best.item == NO_ITEM ? 1 : 2;
        if (!remove_point(matching, side, item) ||
            (best.item != NO_ITEM && !remove_point(matching, !side, best.item)))
            return false;
        bool leads = matching->is_one_set ? item < best.item : !side;
        if (best.item != NO_ITEM)
            keep_match(matching,
                       (Edge){leads ? item : best.item, leads ? best.item : item, best.key});
    }
    return true;
}

static bool match_by_chains(Matching *matching) {
    Context *context = matching->context;
    const Side *first = matching->sides;
    uint32_t *chain = NULL;
    size_t searches = 0;
    bool ok = plant(context, matching->sides) &&
              (matching->is_one_set || plant(context, &matching->sides[1])) &&
              RESERVE(chain, 2 * first->index->count + 1);
    monitor_stage(&context->monitor, "matching", first->index->count);
    for (size_t place = 0; ok && place < first->index->count; place++) {
        *chain = first->index->items[place];
        ok = first->is_matched[*chain] || walk_from(matching, chain, &searches);
    }
    array_free(chain);
    return ok;
}

bool list_matches(Context *context, const PointIndex *index, const PointIndex *against,
                  double limit, PairListener listener) {
    Matching matching = {.context = context,
                         .limit = limit,
                         .sides = {{.index = index}, {.index = against}},
                         .is_one_set = index == against};
    size_t most_listed = min_size(LISTED_PAIRS_A_POINT * (index->count + against->count) +
                                      team_grain(&context->team, FEW_PAIRS),
                                  INT32_MAX);
    uint64_t pairs = 0;
    bool ok = RESERVE(matching.matches, index->count) && RESERVE(matching.is_first, index->count) &&
              RESERVE(matching.sides[0].is_matched, index->count) &&
              RESERVE(matching.sides[1].is_matched, against->count) &&
              estimate_pairs(context, &index->tree, &against->tree, limit, &pairs) &&
              (pairs / 4 > most_listed ||
               count_pairs(context, &index->tree, &against->tree, limit, &pairs)) &&
              (pairs <= most_listed ? match_listed : match_by_chains)(&matching);
    size_t count = 0;
    for (size_t a = 0; ok && a < index->count; a++)
        if (matching.is_first[a])
            matching.matches[count++] = matching.matches[a];
    ok = ok && listener.begin(listener.job, count) &&
         listener.take(listener.job, matching.matches, count);
    for (Side *side = matching.sides; side < matching.sides + 2; side++) {
        array_free(side->is_matched);
        array_free(side->coords);
        tree_free(&side->tree);
    }
    array_free(matching.matches);
    array_free(matching.is_first);
    array_free(matching.edges);
    return ok;
}
