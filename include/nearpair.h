/* nearpair: the exact closest pair of a changing point set.
 *
 * Pairs are ranked by (key, a, b) with a < b, so an answer is the same, bit for bit, for every
 * engine, algorithm, seed, thread count and instruction set.
 *
 * A call that fails leaves the set as it was. The library never prints, exits or installs a signal
 * handler, and has no mutable global state. Many threads may use a set at once only through the
 * functions that take it as const; different sets are independent. Each `error` argument may be
 * NULL. GCC's OpenMP threads do not survive fork: call omp_pause_resource_all before it. */
#ifndef NEARPAIR_H
#define NEARPAIR_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define NEARPAIR_API __attribute__((visibility("default")))
#else
#define NEARPAIR_API
#endif

/* Of this header; nearpair_version gives that of the library. */
#define NEARPAIR_VERSION_MAJOR 1
#define NEARPAIR_VERSION_MINOR 2
#define NEARPAIR_VERSION_PATCH 0

#define NEARPAIR_MAX_DIM 64
#define NEARPAIR_MAX_POINTS UINT64_C(4000000000)
#define NEARPAIR_MAX_PAIRS UINT64_C(100000000)
#define NEARPAIR_MAX_THREADS 4096
/* A coordinate is zero or has a magnitude in this range, so no square overflows or underflows. */
#define NEARPAIR_MIN_MAGNITUDE 1e-135
#define NEARPAIR_MAX_MAGNITUDE 1e150
#define NEARPAIR_MIN_PERIOD 1e-100
/* Values for the option `sphere`: distances in degrees, or in km on a radius of 6371.0088. */
#define NEARPAIR_DEGREES 1.0
#define NEARPAIR_EARTH_KM 111.1950802335329
/* In place of an id where there is none. */
#define NEARPAIR_NO_ID UINT64_MAX

/* Later releases may add values to any of these enums. */
typedef enum nearpair_status {
    NEARPAIR_OK = 0,
    NEARPAIR_INVALID_ARGUMENT = 1,
    NEARPAIR_OUT_OF_MEMORY = 2,
    NEARPAIR_BAD_COORDINATE = 3,
    NEARPAIR_ID_PRESENT = 4,
    NEARPAIR_ID_ABSENT = 5,
    NEARPAIR_ID_REPEATED = 6,
    NEARPAIR_LIMIT_EXCEEDED = 7,
    NEARPAIR_BROKEN_INVARIANT = 8,
    NEARPAIR_CANCELLED = 9 /* by the progress function */
} nearpair_status;

typedef enum nearpair_engine {
    NEARPAIR_ENGINE_TUNED = 0,
    NEARPAIR_ENGINE_SIMPLIFIED = 1, /* section 6 of the paper */
    NEARPAIR_ENGINE_FULL = 2        /* section 4 */
} nearpair_engine;

typedef enum nearpair_algorithm {
    NEARPAIR_ALGORITHM_AUTO = 0,
    NEARPAIR_ALGORITHM_DIVIDE_CONQUER = 1,
    NEARPAIR_ALGORITHM_RABIN = 2,
    NEARPAIR_ALGORITHM_SIEVE = 3,
    NEARPAIR_ALGORITHM_INCREMENTAL = 4,
    NEARPAIR_ALGORITHM_BRUTE = 5
} nearpair_algorithm;

typedef enum nearpair_isa {
    NEARPAIR_ISA_AUTO = 0, /* $NEARPAIR_ISA (portable, avx2, avx512), else the CPU's best */
    NEARPAIR_ISA_PORTABLE = 1,
    NEARPAIR_ISA_AVX2 = 2,
    NEARPAIR_ISA_AVX512 = 3
} nearpair_isa;

/* A long call goes through stages, and may repeat one. Later releases add fields at the end only.
 */
typedef struct nearpair_progress {
    void *context;        /* progress_context of the options */
    const char *stage;    /* a word for people, such as "searching" */
    uint64_t done, total; /* points, in this stage */
} nearpair_progress;

/* Runs on the thread that made the call, and must not use the set. To cancel the call, return
 * nonzero: it then soon returns NEARPAIR_CANCELLED and, like any that fails, has changed nothing.
 */
typedef int nearpair_progress_function(const nearpair_progress *progress);

/* Start from nearpair_default_options(), not from zeros. Later releases add fields at the end only.
 */
typedef struct nearpair_options {
    uint64_t size;          /* of this struct, as the caller compiled it */
    uint64_t seed;          /* affects speed, never the answer */
    double metric;          /* t of L_t: 1, 2 (the default), INFINITY or any real number from 1 */
    const double *periodic; /* NULL, or a length for each axis (0: open); it is copied */
    int32_t threads;        /* 0: OpenMP's default */
    int32_t distinct;       /* nonzero: only pairs at a positive distance count */
    int32_t engine;         /* a nearpair_engine, for nearpair_create */
    int32_t algorithm;      /* a nearpair_algorithm, for nearpair_find */
    int32_t isa;            /* a nearpair_isa */
    int32_t reserved;       /* 0 */
    nearpair_progress_function *progress; /* NULL, or what long calls report to */
    void *progress_context;
    double progress_seconds; /* the least time before and between reports; the default is 0.05 */
    /* NULL, or in place of `periodic` the dim x dim numbers of a cell's edges, one edge after
     * another; it is copied. dim is 2 or 3, and an edge of zeros is open. */
    const double *cell;
    /* 0, or the length of one degree on a sphere. Points are then a longitude and a latitude in
     * degrees (dim 2) or unit vectors (dim 3), and distances are along great circles. */
    double sphere;
    /* Nonzero: each point has one more number after its coordinates, its label, which has the range
     * of a coordinate. Pairs with equal labels do not count. */
    uint64_t labelled;
    /* NULL, or a radius for each row of the first set and of any second. A pair is then within R if
     * its distance is at most (the sum of its radii) + R. Only counts and lists of pairs, neighbour
     * lists and groups of fixed sets take them. */
    const double *radii, *against_radii;
} nearpair_options;

typedef struct nearpair_pair {
    double distance;
    uint64_t a, b; /* a < b, except between two sets */
    double key;    /* what pairs are ranked by: the sum of squares for L2 and the sphere, else the
                      distance */
} nearpair_pair;

typedef struct nearpair_error {
    uint64_t index; /* the place in the batch of the offending point, else UINT64_MAX */
    uint64_t id;    /* that point's id */
    char message[240];
} nearpair_error;

/* Counts since the set was created. Later releases add fields at the end only. */
typedef struct nearpair_stats {
    uint64_t size;
    uint64_t isa;                /* the nearpair_isa in use */
    uint64_t threads;            /* the threads in use */
    uint64_t levels;             /* levels now */
    uint64_t level_points;       /* the sum of their sizes */
    uint64_t rebuilds;           /* times that a level was built anew */
    uint64_t rebuilt_points;     /* the sum of those levels' sizes */
    uint64_t moved_points;       /* points that changed level because of other points */
    uint64_t heap_steps;         /* nodes visited in heaps */
    uint64_t leaf_scans;         /* leaves of k-d trees searched for pairs */
    uint64_t parallel_regions;   /* parallel loops; each ends in one barrier */
    double parallel_seconds;     /* wall time inside those loops */
    double work_seconds;         /* the time of all their pieces, summed */
    double span_seconds;         /* the time of the longest piece of each, summed */
    uint64_t grid_writes;        /* points put in or taken out of the tuned engine's grid */
    uint64_t shared_grid_writes; /* those written outside a stripe that the thread had to itself */
} nearpair_stats;

typedef struct nearpair_set nearpair_set;

NEARPAIR_API const char *nearpair_version(void);
NEARPAIR_API const char *nearpair_status_message(nearpair_status status);

/* Fills the first `size` bytes of `options` with defaults. For bindings; C uses the next one. */
NEARPAIR_API void nearpair_init_options(nearpair_options *options, uint64_t size);

static inline nearpair_options nearpair_default_options(void) {
    nearpair_options options;
    nearpair_init_options(&options, sizeof options);
    return options;
}

/* `options` may be NULL. On failure *set is NULL. */
NEARPAIR_API nearpair_status nearpair_create(uint64_t dim, const nearpair_options *options,
                                             nearpair_set **set, nearpair_error *error);
NEARPAIR_API void nearpair_destroy(nearpair_set *set);

/* Batches. `points` holds count x dim coordinates, point after point, and is copied. */
NEARPAIR_API nearpair_status nearpair_insert(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                             const double *points, nearpair_error *error);
NEARPAIR_API nearpair_status nearpair_delete(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                             nearpair_error *error);
NEARPAIR_API nearpair_status nearpair_move(nearpair_set *set, uint64_t count, const uint64_t *ids,
                                           const double *points, nearpair_error *error);

/* Deletions, moves and insertions that take effect together. A part may be empty. */
typedef struct nearpair_batch {
    uint64_t delete_count;
    const uint64_t *delete_ids;
    uint64_t move_count;
    const uint64_t *move_ids;
    const double *move_points;
    uint64_t insert_count;
    const uint64_t *insert_ids;
    const double *insert_points;
} nearpair_batch;

/* Applies all of the batch or none of it. Ids refer to the set as it was, and none may be named
 * twice: to put an id elsewhere, move it. An error's index is within the part that has its id. */
NEARPAIR_API nearpair_status nearpair_apply(nearpair_set *set, const nearpair_batch *batch,
                                            nearpair_error *error);

/* Takes the memory for `count` points in all, now, so that insertions up to that size are faster.
 * It is no limit, and changes no answer. The set gives the room back once it is nearly emptied. */
NEARPAIR_API nearpair_status nearpair_reserve(nearpair_set *set, uint64_t count,
                                              nearpair_error *error);

/* In constant time. False, with *pair untouched, when there is no pair. */
NEARPAIR_API bool nearpair_closest(const nearpair_set *set, nearpair_pair *pair);

/* The `wanted` closest pairs in order, or all if there are fewer. `pairs` must have room for
 * them, and *found gets their number. The first call with a larger
 * `wanted` may reorganise the set; after that the cost depends on `wanted` alone. */
NEARPAIR_API nearpair_status nearpair_closest_pairs(nearpair_set *set, uint64_t wanted,
                                                    nearpair_pair *pairs, uint64_t *found,
                                                    nearpair_error *error);

/* The number of pairs within a distance. The first call with a `within` indexes the set for it;
 * from then on batches keep the count up to date, and calls take constant time. */
NEARPAIR_API nearpair_status nearpair_count_within(nearpair_set *set, double within,
                                                   uint64_t *count, nearpair_error *error);

/* Where the nearest points of some queries go. Each array has `wanted` entries for each query, by
 * (key, id), and gets NEARPAIR_NO_ID or NaN where there are too few. */
typedef struct nearpair_nearest_table {
    uint64_t wanted;
    double within; /* may be INFINITY */
    uint64_t *ids;
    double *distances, *keys; /* each may be NULL */
} nearpair_nearest_table;

/* Where a list of pairs goes, in the order of (a, b). The arrays are the caller's, and may be kept
 * from call to call. Those that are NULL when the call starts are not filled.
 *
 * The pairs are counted first. If they are more than `capacity`, `grow` is called, on the thread
 * that made the call, to enlarge the arrays for `count` and set the capacity. If there is no `grow`
 * or it returns nonzero, the call fails with NEARPAIR_LIMIT_EXCEEDED, and `count` is still set. */
typedef struct nearpair_list nearpair_list;
struct nearpair_list {
    uint64_t count, capacity;
    int (*grow)(nearpair_list *list);
    void *context;
    uint64_t *a, *b;
    double *distances;
    /* Of neighbour lists, in which a is a query's row: its pairs are those from offsets[a] and
     * below offsets[a + 1]. This has one entry more than there are queries, and is not grown. */
    uint64_t *offsets;
    uint32_t *rows;  /* of the neighbour lists of fixed sets: b again, in less memory */
    int64_t *shifts; /* of nearpair_list_images: dim for each pair */
};

/* Asking a set. The first question indexes it, and batches then keep that index up to date. Queries
 * have the form of the set's points, and a point of the set at a query's place is found like any
 * other. `options` is NULL, or only its threads and its progress function replace the set's. */
NEARPAIR_API nearpair_status nearpair_ask_nearest(const nearpair_set *set, uint64_t count,
                                                  const double *queries,
                                                  const nearpair_options *options,
                                                  const nearpair_nearest_table *table,
                                                  nearpair_error *error);
/* The ids of all points within a distance of each query, in `b`. */
NEARPAIR_API nearpair_status nearpair_ask_neighbors(const nearpair_set *set, uint64_t count,
                                                    const double *queries,
                                                    const nearpair_options *options, double within,
                                                    nearpair_list *list, nearpair_error *error);

/* From now on the set keeps track of the pairs within a distance, in place of any earlier one. */
NEARPAIR_API nearpair_status nearpair_watch(nearpair_set *set, double within,
                                            nearpair_error *error);
NEARPAIR_API void nearpair_unwatch(nearpair_set *set);
/* The pairs that are within it now and were not at the last call that succeeded, or at
 * nearpair_watch, and the reverse. Only `a` and `b` are filled. */
NEARPAIR_API nearpair_status nearpair_changes(nearpair_set *set, nearpair_list *formed,
                                              nearpair_list *broken, nearpair_error *error);

NEARPAIR_API uint64_t nearpair_size(const nearpair_set *set);
NEARPAIR_API uint64_t nearpair_dim(const nearpair_set *set);

/* Whether `id` is present. If so, and `point` is not NULL, it gets the coordinates. Here and in
 * nearpair_export, a periodic coordinate comes back as its image in [-L/2, L/2), a point in a cell
 * as one of its images, and angles to within rounding. */
NEARPAIR_API bool nearpair_lookup(const nearpair_set *set, uint64_t id, double *point);

/* Sets present[i] to whether ids[i] is in the set; much faster than a lookup of each. */
NEARPAIR_API void nearpair_contains(const nearpair_set *set, uint64_t count, const uint64_t *ids,
                                    bool *present);

/* Copies up to `capacity` points out, in no set order, and returns how many: 0 at the end. Start
 * with *cursor = 0, and apply no batch until the end. `ids` or `points` may be NULL. */
NEARPAIR_API uint64_t nearpair_export(const nearpair_set *set, uint64_t *cursor, uint64_t capacity,
                                      uint64_t *ids, double *points);

/* The points exactly as the set holds them, to make an equal set with the same options. Each is
 * nearpair_saved_width numbers. `nearpair_save` writes all of them, and `nearpair_restore` inserts.
 */
NEARPAIR_API uint64_t nearpair_saved_width(const nearpair_set *set);
NEARPAIR_API void nearpair_save(const nearpair_set *set, uint64_t *ids, double *values);
NEARPAIR_API nearpair_status nearpair_restore(nearpair_set *set, uint64_t count,
                                              const uint64_t *ids, const double *values,
                                              nearpair_error *error);

/* Checks the engine's invariants. It is slow: meant for tests. */
NEARPAIR_API nearpair_status nearpair_validate(nearpair_set *set, nearpair_error *error);

/* Set stats->size to sizeof *stats first. It comes back as the number of bytes that were filled. */
NEARPAIR_API void nearpair_get_stats(const nearpair_set *set, nearpair_stats *stats);

/* The `wanted` closest pairs of a fixed set. With `ids` NULL, ids are row numbers. */
NEARPAIR_API nearpair_status nearpair_find(uint64_t dim, uint64_t count, const uint64_t *ids,
                                           const double *points, const nearpair_options *options,
                                           uint64_t wanted, nearpair_pair *pairs, uint64_t *found,
                                           nearpair_error *error);

/* Questions about fixed sets. A pair is within R when its `distance` is R or less. Answers for each
 * point are in the order of the rows. Where `against` is not NULL, only pairs of `a` from `set` and
 * `b` from `against` count. After a failure the outputs hold nothing of use. */
typedef struct nearpair_points {
    uint64_t dim, count;
    const uint64_t *ids; /* NULL: row numbers */
    const double *points;
} nearpair_points;

/* As nearpair_find, between two sets. */
NEARPAIR_API nearpair_status nearpair_find_against(const nearpair_points *set,
                                                   const nearpair_points *against,
                                                   const nearpair_options *options, uint64_t wanted,
                                                   nearpair_pair *pairs, uint64_t *found,
                                                   nearpair_error *error);

NEARPAIR_API nearpair_status nearpair_count_pairs(const nearpair_points *set,
                                                  const nearpair_points *against,
                                                  const nearpair_options *options, double within,
                                                  uint64_t *count, nearpair_error *error);

/* The same, and *closest gets the closest of them, with a distance of NaN if there is none. */
NEARPAIR_API nearpair_status nearpair_survey_pairs(const nearpair_points *set,
                                                   const nearpair_points *against,
                                                   const nearpair_options *options, double within,
                                                   uint64_t *count, nearpair_pair *closest,
                                                   nearpair_error *error);

/* Both functions run on the thread that made the call, and return nonzero to cancel it. */
typedef struct nearpair_pair_sink {
    int (*begin)(void *context, uint64_t count); /* NULL, or told first how many will come */
    int (*take)(void *context, const nearpair_pair *pairs, uint64_t count);
    void *context;
} nearpair_pair_sink;

/* Hands over every pair within a distance, some at a time, in the order of (a, b). */
NEARPAIR_API nearpair_status nearpair_pairs(const nearpair_points *set,
                                            const nearpair_points *against,
                                            const nearpair_options *options, double within,
                                            const nearpair_pair_sink *sink, nearpair_error *error);

/* The same pairs, all at once, which is faster. */
NEARPAIR_API nearpair_status nearpair_list_pairs(const nearpair_points *set,
                                                 const nearpair_points *against,
                                                 const nearpair_options *options, double within,
                                                 nearpair_list *list, nearpair_error *error);
/* One-to-one matches: goes through the pairs within a distance in the order of (distance, a, b),
 * and keeps each whose two points are both still free. They come in the order of (a, b). The memory
 * follows the points, however many pairs there are. */
NEARPAIR_API nearpair_status nearpair_match(const nearpair_points *set,
                                            const nearpair_points *against,
                                            const nearpair_options *options, double within,
                                            const nearpair_pair_sink *sink, nearpair_error *error);
/* The same into arrays. */
NEARPAIR_API nearpair_status nearpair_list_matches(const nearpair_points *set,
                                                   const nearpair_points *against,
                                                   const nearpair_options *options, double within,
                                                   nearpair_list *list, nearpair_error *error);

/* A neighbour list: for each row, the rows of all its others within a distance. Ids play no part.
 */
NEARPAIR_API nearpair_status nearpair_neighbors(const nearpair_points *set,
                                                const nearpair_points *against,
                                                const nearpair_options *options, double within,
                                                nearpair_list *list, nearpair_error *error);

typedef struct nearpair_image_sink {
    int (*begin)(void *context, uint64_t count);
    int (*take)(void *context, const nearpair_pair *pairs, const int64_t *shifts, uint64_t count);
    void *context;
} nearpair_image_sink;

/* As nearpair_pairs and nearpair_list_pairs, with every periodic image within the distance, a
 * point's own too. A pair's vector is x[b] - x[a] + shift . cell, for the coordinates and the edges
 * as they are given. In one set a <= b, and if a = b the first shift that is not 0 is positive. The
 * order is (a, b, shift). */
NEARPAIR_API nearpair_status nearpair_images(const nearpair_points *set,
                                             const nearpair_points *against,
                                             const nearpair_options *options, double within,
                                             const nearpair_image_sink *sink,
                                             nearpair_error *error);
NEARPAIR_API nearpair_status nearpair_list_images(const nearpair_points *set,
                                                  const nearpair_points *against,
                                                  const nearpair_options *options, double within,
                                                  nearpair_list *list, nearpair_error *error);

/* counts[i] gets the number of pairs within within[i]. The distances must not fall. */
NEARPAIR_API nearpair_status nearpair_count_pairs_at(const nearpair_points *set,
                                                     const nearpair_points *against,
                                                     const nearpair_options *options,
                                                     uint64_t distances, const double *within,
                                                     uint64_t *counts, nearpair_error *error);

/* Each point's `wanted` nearest others, by (key, id); `within` may be INFINITY. Both outputs have
 * count x wanted entries, and get NEARPAIR_NO_ID and NaN where there are too few. */
NEARPAIR_API nearpair_status nearpair_nearest(const nearpair_points *set,
                                              const nearpair_points *against,
                                              const nearpair_options *options, uint64_t wanted,
                                              double within, uint64_t *nearest, double *distances,
                                              nearpair_error *error);

/* A fixed set that is indexed once, and may then be asked any number of times, by many threads at
 * once. It copies the points and the ids. On failure *index is NULL. */
typedef struct nearpair_index nearpair_index;

NEARPAIR_API nearpair_status nearpair_index_create(const nearpair_points *set,
                                                   const nearpair_options *options,
                                                   nearpair_index **index, nearpair_error *error);
NEARPAIR_API void nearpair_index_destroy(nearpair_index *index);

/* The nearest points of the index to each of `count` queries. With `queries` NULL, those are the
 * index's own rows, and none is its own neighbour. */
NEARPAIR_API nearpair_status nearpair_index_nearest(const nearpair_index *index, uint64_t count,
                                                    const double *queries,
                                                    const nearpair_nearest_table *table,
                                                    nearpair_error *error);

/* Fails with NEARPAIR_ID_REPEATED if an id is there twice. Only `threads` of the options counts. */
NEARPAIR_API nearpair_status nearpair_check_ids(uint64_t count, const uint64_t *ids,
                                                const nearpair_options *options,
                                                nearpair_error *error);

/* Goes through the points by falling priority (NULL: all equal) and then by row, and keeps each
 * that has no kept point within the distance. `kept_by` gets the id of the first that is, or its
 * own. */
NEARPAIR_API nearpair_status nearpair_thin(const nearpair_points *set, const double *priorities,
                                           const nearpair_options *options, double within,
                                           uint64_t *kept_by, nearpair_error *error);

/* Drops the point of the closest pair that is later in that order, until `keep` points or no pairs
 * are left. *closest gets the closest pair of those, with a distance of NaN if there is none. */
NEARPAIR_API nearpair_status nearpair_thin_to(const nearpair_points *set, const double *priorities,
                                              const nearpair_options *options, uint64_t keep,
                                              bool *kept, nearpair_pair *closest,
                                              nearpair_error *error);

/* Friends-of-friends: each point gets the least id that a chain of pairs within the distance joins
 * it to. */
NEARPAIR_API nearpair_status nearpair_groups(const nearpair_points *set,
                                             const nearpair_options *options, double within,
                                             uint64_t *groups, nearpair_error *error);

/* DBSCAN. A core point has `min_samples` or more points within the distance, itself included. The
 * groups are the connected parts of the core points, each named by its least core id. Any other
 * point joins the group of its nearest core point within the distance, or gets NEARPAIR_NO_ID. */
NEARPAIR_API nearpair_status nearpair_dbscan(const nearpair_points *set,
                                             const nearpair_options *options, double within,
                                             uint64_t min_samples, uint64_t *groups, bool *core,
                                             nearpair_error *error);

typedef enum nearpair_method {
    NEARPAIR_LINKAGE_SINGLE = 0,
    NEARPAIR_LINKAGE_CENTROID = 1, /* this and the next need open Euclidean space */
    NEARPAIR_LINKAGE_WARD = 2
} nearpair_method;

/* Hierarchical clustering. `matrix` gets SciPy's (count - 1) x 4 numbers, with rows for leaves. For
 * single linkage, `edges` is NULL or gets the pair of each merge: the minimum spanning tree. */
NEARPAIR_API nearpair_status nearpair_linkage(const nearpair_points *set,
                                              const nearpair_options *options,
                                              nearpair_method method, double *matrix,
                                              nearpair_pair *edges, nearpair_error *error);

/* Single linkage under the mutual reachability distance: the greatest of a pair's distance and each
 * end's distance to its (min_samples - 1)th nearest other point, or to its farthest if it has
 * fewer. */
NEARPAIR_API nearpair_status nearpair_reachability_linkage(const nearpair_points *set,
                                                           const nearpair_options *options,
                                                           uint64_t min_samples, double *matrix,
                                                           nearpair_pair *edges,
                                                           nearpair_error *error);
/* HDBSCAN's choice, by excess of mass, among the clusters of `min_size` or more points in the
 * matrix of `count` points. Each row gets the least row of its cluster, or NEARPAIR_NO_ID. */
NEARPAIR_API nearpair_status nearpair_select_clusters(uint64_t count, const double *matrix,
                                                      uint64_t min_size, uint64_t *groups,
                                                      nearpair_error *error);

typedef struct nearpair_group {
    uint64_t id, size;
    double mass, radius;  /* the root mean square distance from the centre, by mass */
    uint64_t is_wrapping; /* 1 if it reaches round half the box or the sphere, so its centre means
                             little */
} nearpair_group;

/* Both functions run on the thread that made the call, and return nonzero to cancel it. */
typedef struct nearpair_group_sink {
    int (*begin)(void *context, uint64_t count);
    int (*take)(void *context, const nearpair_group *groups, const double *centers, uint64_t count);
    void *context;
} nearpair_group_sink;

/* Hands over a catalogue of the groups, by falling size and then by name. `groups` has each row's,
 * or NEARPAIR_NO_ID; `masses` NULL are all 1. Each point stands at its image nearest to the group's
 * least id, and a centre has dim numbers, wrapped into [0, L) or the cell. Sums go in the order of
 * the ids. */
NEARPAIR_API nearpair_status nearpair_catalog(const nearpair_points *set, const uint64_t *groups,
                                              const double *masses, const nearpair_options *options,
                                              const nearpair_group_sink *sink,
                                              nearpair_error *error);

#ifdef __cplusplus
}
#endif
#endif
