/* The hashed grid: a dictionary from boxes to the points in them, for one fixed reach.
 *
 * Boxes are over twice as wide as the reach, so on each axis a point looks past one wall at most.
 * A bucket is one cache line. Beside each item is a tag, its place within its box, by which a probe
 * rejects nearly all others without touching their coordinates.
 *
 * A point goes to the first bucket with room on its box's chain. If the chain is full it is left
 * out, and every probe of that box reports DENSE from then on. So the work for one probe is
 * bounded, and a probe for p reports every q within reach, or DENSE. It may report more.
 *
 * Many threads may place, or remove, or probe, but not two of these at once. They do so directly,
 * with atomic instructions, or by stripe: a chain stays within one page of buckets, so a batch can
 * be sorted by the stripe of the table that it touches, and each stripe then needs only one thread.
 */
#pragma once

#include "index/grid/grid_shape.h"

enum { BUCKET_SLOTS = 7, ALL_SLOTS = (1 << BUCKET_SLOTS) - 1, CHAIN_LENGTH = 8, PAGE_BUCKETS = 64 };
#define DENSE NO_ITEM

typedef struct Bucket {
    uint32_t tags[BUCKET_SLOTS];
    uint32_t used; /* a bit for each slot; above, one for each box whose chain starts here */
    uint32_t items[BUCKET_SLOTS];
    uint32_t passed; /* points that found no room here; once high, it sticks */
} Bucket;

typedef struct Grid {
    GridShape shape;
    Bucket *buckets;
    size_t size; /* a multiple of PAGE_BUCKETS */
    const struct GridKernels *kernels;
    size_t touched; /* buckets whose memory is there; those past `size` are empty */
} Grid;

typedef struct Candidate {
    uint32_t item, other;
} Candidate;

enum { PROBE_OWN_BOX = 1, PROBE_PAST_WALLS = 2 };

/* One thread's share of an operation: indexes [begin, end) of a selection. */
typedef struct GridRange {
    const Grid *grid;
    const Points *points;
    const Selection *selection;
    size_t begin, end;
    void (*report)(void *job, const Candidate *candidates, size_t count);
    void *job;
    /* Optional, by index into the selection: placing notes what each point has to probe. The first
     * in a box need not probe that box, since any later one does. So most points probe nothing. */
    uint8_t *probe_flags;
} GridRange;

typedef enum VisitKind {
    VISIT_REMOVE,
    VISIT_PLACE,
    VISIT_PLACE_AND_PROBE, /* its own box; probe_flags then has only the walls */
    VISIT_INSERT,          /* places it, and probes every box within reach */
    VISIT_PROBE,
    VISIT_PROBE_MUTUAL
} VisitKind;

enum { PROBE_WORDS = 4 };

/* The length of a visit that changes the grid; see grid_visit.h. */
static inline uint32_t visit_words(VisitKind kind) {
    return kind == VISIT_REMOVE ? 2 : kind == VISIT_PLACE ? 3 : 5;
}

/* A list for each pair of a sender, which is a share of the batch, and a stripe. */
typedef struct VisitLists {
    size_t capacity; /* of each list, in words; 0 if the kind of visit needs none */
    uint32_t *words;
    uint32_t *counts; /* of words, sender after sender */
} VisitLists;

typedef struct Visits {
    VisitKind kind;
    size_t senders, stripes;
    VisitLists changes, probes;
} Visits;

typedef struct GridKernels {
    /* Reports (item, DENSE) for each point left out. `shared`: other threads are at work too. */
    void (*place)(const GridRange *range, bool shared);
    /* Reports the same points, and takes no other notice of them. */
    void (*remove)(const GridRange *range, bool shared);
    /* With `mutual`, for when every point in the grid probes, a pair may be reported from one end
     * only. Returns the number of buckets visited past the first of their chains. */
    size_t (*probe)(const GridRange *range, bool mutual);
    /* Sorts the visits of a range into one sender's lists. It only reads the grid's shape and size.
     * False if a list is too short, as when many points share a box. */
    bool (*send)(const GridRange *range, const Visits *visits, size_t sender);
    /* Carries out the visits to one stripe; reports and returns as the first three do. */
    size_t (*receive)(const GridRange *range, const Visits *visits, size_t stripe);
} GridKernels;

extern const GridKernels grid_kernels_portable, grid_kernels_avx2, grid_kernels_avx512;

/* Buckets for this many points, when the set will stay at that size or when it is to double. */
static inline size_t grid_size_for(size_t count, bool grow) {
    return (count * 20 / (grow ? 42 : 70) / PAGE_BUCKETS + 1) * PAGE_BUCKETS;
}

/* Past this many points the grid is still right, but slow. */
static inline size_t grid_capacity(const Grid *grid) {
    return grid->size * 23 / 5;
}

/* Empties the grid, and gives it this shape and `size` buckets. */
bool grid_reset(Context *context, Grid *grid, const GridShape *shape, size_t size);
/* Takes and touches the memory of `size` buckets. The buckets may move. */
bool grid_touch(Context *context, Grid *grid, size_t size);
void grid_free(Grid *grid);

/* Appends the items held. `list` must have room. */
void grid_list(Context *context, const Grid *grid, List *list);
