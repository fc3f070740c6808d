/* The numbers that decide when the tuned engine does its upkeep, and how much. They trade time
 * against pauses and memory, and none changes an answer. */
#pragma once

enum {
    /* Costs for one point, in probes of the grid. They let wasted work be weighed against a
     * rebuild. */
    REBUILD_COST = 8,
    LAST_LEVEL_COST = 48,
    LEAF_COST = 8,
    /* Less waste than this never pays for the fixed cost of a rebuild. */
    LEAST_WASTE = 4096,

    /* Points that migrate for each that is inserted, so that it ends before the old grid is full.
     */
    MIGRATION_PACE = 3,
    /* A wider limit has about so many times as many pairs. A smaller gain would soon be used up. */
    GAIN = 32,
    LEAST_GAIN = 8,
    /* If a probe would look in more boxes, a migration to larger ones costs less, or a rebuild. */
    BOXES_FOR_MIGRATION = 4,
    BOXES_FOR_REBUILD = 2,

    /* The limit is lowered each time that the set has grown by one part in this many, which keeps
     * the pairs within it to under twice their budget. */
    GROWTH_BETWEEN_LOWERINGS = 4,
    /* A widening keeps the grid only if the pairs lasted for one update in so many points. A caller
     * who uses them up faster needs the larger budget that a rebuild brings. */
    POINTS_AN_UPDATE_AHEAD = 16,
    POINTS_AN_UPDATE_AT_ONCE = 4,
    /* The next grid's memory is touched over the last of this many parts of a grid's life: late
     * enough to be seldom wasted, and early enough to be spread over many batches. */
    PARTS_OF_A_GRIDS_LIFE = 5,
    /* With this many times more marks than pairs worth keeping, the limit is far too wide. Only a
     * rebuild clears those marks, so new boxes would not help. */
    MARKS_FOR_REBUILD = 64,
    /* A grid that is this many times too large makes a rebuild dearer, as it must be given up. */
    OVERSIZED_GRID = 8,

    /* A rebuild has been paid for by one update in this many points. If the pairs run out sooner,
     * the budget rises. */
    POINTS_A_PAYING_UPDATE = 4,
    /* After one update in this many points the budget is nearly right, and rises by only a short
     * step, since a last level that outgrows the cache is slow. */
    POINTS_AN_UPDATE_NEARLY = 32,
    SHORT_BUDGET_STEP = 3,
    /* Pairs that outlast this many updates a point are too many, and the budget is divided. The
     * divisor is below MORE_PAIRS, so a fall never undoes a whole rise. */
    UPDATES_A_POINT_TO_SPARE = 2,
    BUDGET_DIVISOR = 4
};

/* New boxes are set out for once waste has cost this share of a rebuild, so that they are ready
 * before it has cost the whole. */
#define WASTE_FOR_MIGRATION 0.5
