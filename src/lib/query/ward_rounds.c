#include "query/ward_rounds.h"

#include "base/sort.h"
#include "query/point_index.h"

#include <stdlib.h>

/* Costs that differ by less than this share are nearly tied. It is far above their rounding. */
#define DOUBT 0x1p-38
/* Usual sets are indexed about 5 times over. A chain of ever wider gaps merges one pair a round. */
enum { MOST_INDEXINGS = 48, CHEAP_INDEXING = 1 << 16 };

/* A cluster's number is its real one, or the first free one plus the place of its merge in this
 * list. */
typedef struct Merge {
    double cost, size;
    uint64_t parts[2];
} Merge;

typedef struct Nearest {
    double cost;
    uint32_t slot; /* NO_ITEM: it must search */
    bool is_doubtful;
} Nearest;

typedef struct Rounds {
    Context *context;
    Centres *centres;
    uint64_t first_free;
    Nearest *nearest;
    uint8_t *has_merged; /* in this round; MERGED_AWAY if its slot is empty now */
    List live, next;
    Merge *merges;
    size_t merged;
    uint64_t most_remainder; /* as bits */
    bool has_doubt;
} Rounds;

enum { MERGED_HERE = 1, MERGED_AWAY };

static uint32_t lanes_that_search(Worker *worker, const Node *leaf) {
    const Rounds *rounds = worker->search.job;
    const uint32_t *slots = leaf_items(leaf, worker->search.space->width);
    uint32_t active = 0;
    for (size_t lane = 0; lane < leaf->count; lane++)
        active |= (uint32_t)(rounds->nearest[slots[lane]].slot == NO_ITEM) << lane;
    return active;
}

static inline double least_size(const Search *search, const Node *node) {
    return node->box[search->space->dim];
}

/* A lane's bound is for a partner of size 1. That for larger ones is a share of it, but for the
 * slack, which does not shrink. */
static void cap_by_size(const Search *search, const Node *node, uint32_t active, double *bounds) {
    (void)active;
    const Rounds *rounds = search->job;
    const double *sizes =
        leaf_lanes(search->from, search->space->width) + search->space->dim * LANES;
    double other = least_size(search, node);
    double slack = 3 * rounds->centres->most_remainder;
    double extra = slack * slack * 0x1p21;
#pragma omp simd
    for (size_t lane = 0; lane < LANES; lane++) {
        double share = (sizes[lane] + other) / ((sizes[lane] + 1) * other);
        bounds[lane] =
            min_real(search->bounds[lane], search->bounds[lane] * share * (1 + 0x1p-19) + extra);
    }
}

/* The rounded centres pick out the one or two lanes whose exact cost is worth computing. */
static void take_leaf(Search *search, const Node *leaf, uint32_t found, LaneScan *scan) {
    const Rounds *rounds = search->job;
    const Centres *centres = rounds->centres;
    const double *sizes = scan->lanes + centres->dim * LANES;
    const uint32_t *slots = leaf_items(leaf, centres->dim + 1);
    for (; found; found &= found - 1) {
        unsigned query = lowest_bit(found);
        uint32_t own = search->items[query];
        double size = size_at(centres, own);
        double slack = slack_at(centres, own);
        double costs[LANES];
        double least = INFINITY;
        for (uint32_t near = scan->near[query]; near; near &= near - 1) {
            unsigned lane = lowest_bit(near);
            least = min_real(least, costs[lane] = scan->keys[query][lane] * sizes[lane] /
                                                  (size + sizes[lane]));
        }
        Nearest *nearest = &rounds->nearest[own];
        least = min_real(least, nearest->slot == NO_ITEM ? INFINITY : nearest->cost / (2 * size));
        double bar = widened(least * (1 + 4 * DOUBT), 2 * slack);
        uint32_t chosen = 0;
        for (uint32_t near = scan->near[query]; near; near &= near - 1)
            chosen |= (uint32_t)(costs[lowest_bit(near)] <= bar) << lowest_bit(near);
        for (; chosen; chosen &= chosen - 1) {
            uint32_t slot = slots[lowest_bit(chosen)];
            double cost =
                ward_factor(size, sizes[lowest_bit(chosen)]) * key_between(centres, own, slot);
            double before = nearest->slot == NO_ITEM ? INFINITY : nearest->cost;
            if (cost >= before) {
                nearest->is_doubtful |= cost <= before * (1 + DOUBT);
                continue;
            }
            *nearest = (Nearest){cost, slot, before <= cost * (1 + DOUBT)};
            search->bounds[query] = widened(cost * (1 + 2 * DOUBT) / ward_factor(size, 1), slack);
        }
    }
}

/* Which of two clusters will have the lesser number. */
static bool comes_first(Rounds *rounds, uint64_t one, uint64_t other) {
    if (one < rounds->first_free || other < rounds->first_free)
        return one < other;
    double cost = rounds->merges[one - rounds->first_free].cost;
    double other_cost = rounds->merges[other - rounds->first_free].cost;
    if (cost == other_cost)
        ATOMIC_STORE(&rounds->has_doubt, true);
    return cost < other_cost;
}

static double merge_pair(Rounds *rounds, uint32_t own, uint32_t other, size_t place) {
    const Centres *centres = rounds->centres;
    bool is_first = comes_first(rounds, centres->numbers[own], centres->numbers[other]);
    const uint32_t slots[2] = {is_first ? own : other, is_first ? other : own};
    Merge merge = {.cost = rounds->nearest[own].cost,
                   .parts = {centres->numbers[slots[0]], centres->numbers[slots[1]]}};
    uint64_t later = merge.parts[1];
    if (!isnormal(merge.cost) || (later >= rounds->first_free &&
                                  merge.cost <= rounds->merges[later - rounds->first_free].cost))
        ATOMIC_STORE(&rounds->has_doubt, true);
    double remainder = place_centre(centres, slots, own);
    merge.size = size_at(centres, own);
    rounds->merges[place] = merge;
    centres->numbers[own] = rounds->first_free + place;
    rounds->has_merged[own] = MERGED_HERE;
    rounds->has_merged[other] = MERGED_AWAY;
    return remainder;
}

static void merge_range(void *job, size_t begin, size_t end) {
    Rounds *rounds = job;
    double remainder = 0;
    enum { AT_ONCE = 256 };
    for (; begin < end; begin += AT_ONCE) {
        uint32_t merging[AT_ONCE];
        size_t count = 0;
        bool has_doubt = false;
        for (size_t i = begin; i < min_size(begin + AT_ONCE, end); i++) {
            uint32_t own = merging[count] = rounds->live.items[i];
            uint32_t other = rounds->nearest[own].slot;
            has_doubt |= other == NO_ITEM || rounds->nearest[own].is_doubtful;
            count += other != NO_ITEM && (own < other) & (rounds->nearest[other].slot == own);
        }
        if (has_doubt)
            ATOMIC_STORE(&rounds->has_doubt, true);
        size_t first = ATOMIC_ADD(&rounds->merged, count);
        for (size_t i = 0; i < count; i++)
            remainder =
                max_real(remainder, merge_pair(rounds, merging[i], rounds->nearest[merging[i]].slot,
                                               first + i));
    }
    uint64_t bits;
    memcpy(&bits, &remainder, sizeof bits);
    atomic_raise(&rounds->most_remainder, bits);
}

static bool stays(void *job, uint32_t slot) {
    const Rounds *rounds = job;
    Nearest *nearest = &rounds->nearest[slot];
    nearest->slot = rounds->has_merged[nearest->slot] ? NO_ITEM : nearest->slot;
    return rounds->has_merged[slot] != MERGED_AWAY;
}

static void clear_range(void *job, size_t begin, size_t end) {
    const Rounds *rounds = job;
    for (size_t i = begin; i < end; i++)
        rounds->has_merged[rounds->live.items[i]] = 0;
}

static bool run_round(Rounds *rounds) {
    Context *context = rounds->context;
    Points points = centre_points(rounds->centres);
    PointIndex index;
    bool ok = point_index_build(context, &index, &points, rounds->live.items, rounds->live.count);
    Sweep sweep = sweep_of(context, &index, &index, INFINITY, rounds);
    sweep.before = lanes_that_search;
    sweep.caps = cap_by_size;
    sweep.found_leaf = take_leaf;
    ok = ok && sweep_run(&sweep);
    point_index_free(&index);
    if (!ok)
        return false;
    parallel_for(&context->team, rounds->live.count, GRAIN_PROBE, merge_range, rounds);
    memcpy(&rounds->centres->most_remainder, &rounds->most_remainder, sizeof(double));
    if (rounds->has_doubt)
        return true;
    rounds->next.count = 0;
    ok = list_filter(&context->team, &rounds->next, rounds->live.items, rounds->live.count, stays,
                     rounds);
    List live = rounds->next;
    rounds->next = rounds->live;
    rounds->live = live;
    parallel_for(&context->team, live.count, GRAIN_CHEAP, clear_range, rounds);
    return ok;
}

typedef struct Numbering {
    const Rounds *rounds;
    uint32_t *order, *rank; /* of the merges */
    double *rows;
} Numbering;

static uint64_t number_of(const Numbering *numbering, uint64_t cluster) {
    uint64_t first = numbering->rounds->first_free;
    return cluster < first ? cluster : first + numbering->rank[cluster - first];
}

static void write_rows(void *job, size_t begin, size_t end) {
    const Numbering *numbering = job;
    for (size_t i = begin; i < end; i++) {
        const Merge *merge = &numbering->rounds->merges[i];
        write_merge(numbering->rows + 4 * (size_t)numbering->rank[i],
                    number_of(numbering, merge->parts[0]), number_of(numbering, merge->parts[1]),
                    sqrt(merge->cost), merge->size);
    }
}

static int compare_lesser_parts(const void *one, const void *other, void *job) {
    const Numbering *numbering = job;
    const Merge *merges = numbering->rounds->merges;
    uint64_t x = number_of(numbering, merges[*(const uint32_t *)one].parts[0]);
    uint64_t y = number_of(numbering, merges[*(const uint32_t *)other].parts[0]);
    return (x > y) - (x < y);
}

/* Merges of equal cost go by their lesser parts, which cost less and so have their numbers. */
static bool number_merges(const Rounds *rounds, double *rows) {
    Team *team = &rounds->context->team;
    size_t count = rounds->merged;
    Numbering numbering = {.rounds = rounds, .rows = rows};
    Keyed *sorted = NULL;
    bool ok =
        RESERVE(numbering.order, count) && RESERVE(numbering.rank, count) && RESERVE(sorted, count);
    for (uint32_t i = 0; ok && i < count; i++)
        numbering.order[i] = i;
    ok = ok && parallel_sort(team, numbering.order, count, &rounds->merges->cost,
                             sizeof(Merge) / sizeof(double), sorted);
    for (size_t first = 0, end = 1; ok && first < count; first = end++) {
        while (end < count && sorted[end].key == sorted[first].key)
            end++;
        if (end - first > 1)
            qsort_r(numbering.order + first, end - first, sizeof(uint32_t), compare_lesser_parts,
                    &numbering);
        for (size_t i = first; i < end; i++)
            numbering.rank[numbering.order[i]] = (uint32_t)i;
    }
    parallel_for(team, ok ? count : 0, GRAIN_PROBE, write_rows, &numbering);
    array_free(numbering.order);
    array_free(numbering.rank);
    array_free(sorted);
    return ok;
}

bool link_ward_in_rounds(Context *context, Centres *centres, size_t slots, size_t count,
                         double *matrix, bool *is_done) {
    Rounds rounds = {.context = context, .centres = centres, .first_free = 2 * count - slots};
    bool ok = RESERVE(rounds.nearest, slots) && RESERVE(rounds.has_merged, slots) &&
              RESERVE(rounds.merges, slots) && list_reset(&rounds.live, slots);
    for (uint32_t slot = 0; ok && slot < slots; slot++) {
        rounds.live.items[rounds.live.count++] = slot;
        rounds.nearest[slot].slot = NO_ITEM;
    }
    for (size_t indexed = 0; ok && !rounds.has_doubt && rounds.live.count > 1;
         indexed += rounds.live.count) {
        ok = run_round(&rounds);
        rounds.has_doubt |= indexed > MOST_INDEXINGS * slots + CHEAP_INDEXING;
    }
    *is_done = !rounds.has_doubt;
    ok = ok && (!*is_done || number_merges(&rounds, matrix + 4 * (count - slots)));
    void *arrays[] = {rounds.nearest, rounds.has_merged, rounds.merges, rounds.live.items,
                      rounds.next.items};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    return ok;
}
