/* One experiment of a sweep, and what it measures. docs/benchmarks.md describes both. */
#pragma once

#include "util/machine.h"
#include "util/names.h"
#include "util/print.h"
#include "util/setup.h"

#define MEASURE_NAMES "insert-delete|find|update|peel|window|churn|machine|read|move"
typedef enum Measure {
    MEASURE_INSERT_DELETE,
    MEASURE_FIND,
    MEASURE_UPDATE,
    MEASURE_PEEL,
    MEASURE_WINDOW,
    MEASURE_CHURN,
    MEASURE_MACHINE,
    MEASURE_READ,
    MEASURE_MOVE
} Measure;

#define ID_KIND_NAMES "rows|scattered|shuffled"
enum { IDS_ROWS, IDS_SCATTERED, IDS_SHUFFLED };

enum { EXPERIMENT_TEXT = 512 };

/* Plain data: it travels between ranks. */
typedef struct Experiment {
    char name[EXPERIMENT_TEXT]; /* of its section in the plan */
    char set[EXPERIMENT_TEXT];  /* a synthetic kind, or a file */
    char columns[EXPERIMENT_TEXT], dataset[EXPERIMENT_TEXT], metric[EXPERIMENT_TEXT];
    uint64_t measure, engine, algorithm, delete_order, ids, unreserved, window;
    uint64_t dim, points; /* 0: whatever the file has */
    uint64_t batch;       /* 0: all the points */
    uint64_t threads;     /* 0: the rank's default */
    uint64_t top, distinct, repeats, seed;
    uint64_t chunk_rows, chunk_columns, gzip; /* of the file that is read; 0: contiguous, and all */
} Experiment;

#define FIGURE_NAMES                                                                               \
    "seconds|insert_seconds|delete_seconds|slowest_batch_seconds|static_after_insert_seconds|"     \
    "static_after_delete_seconds|peak_bytes|barriers_a_batch|serial_share|span_share|"             \
    "random_writes_a_second|copied_bytes_a_second|insert_tail|delete_tail|move_seconds|"           \
    "shared_write_share"
typedef enum Figure {
    FIGURE_SECONDS,
    FIGURE_INSERT,
    FIGURE_DELETE,
    FIGURE_SLOWEST,
    FIGURE_STATIC_AFTER_INSERT,
    FIGURE_STATIC_AFTER_DELETE,
    FIGURE_PEAK_BYTES,
    FIGURE_BARRIERS,
    FIGURE_SERIAL_SHARE,
    FIGURE_SPAN_SHARE,
    FIGURE_RANDOM_WRITES,
    FIGURE_COPIED_BYTES,
    FIGURE_INSERT_TAIL, /* the slowest batch over the mean */
    FIGURE_DELETE_TAIL,
    FIGURE_MOVE,
    FIGURE_SHARED_WRITES,
    FIGURES
} Figure;

typedef struct Outcome {
    Failure failure;
    RankReport rank;
    uint64_t points, dim, batch, threads; /* as they turned out */
    uint64_t checksum;                    /* of every answer, in order */
    double figures[FIGURES][3];           /* median, least, most; NaN if not measured */
} Outcome;

/* The points of a rank's last experiment, which the next may use again. */
typedef struct LoadedSet {
    int threads;
    Experiment experiment;
    Rows rows;
    size_t dim;
} LoadedSet;

/* As Dispatch's `perform`. */
void perform_experiment(void *loaded_set, const void *experiment, void *outcome);
void loaded_set_free(LoadedSet *loaded_set);

/* One repeat of MEASURE_READ. *checksum is that of the points as they were read. */
bool measure_reading(const Experiment *experiment, const Rows *rows, size_t dim, double *figures,
                     uint64_t *checksum, Failure *failure);

/* One repeat of MEASURE_MACHINE. */
bool measure_machine(int threads, double *figures, Failure *failure);
