#include "bench/experiment.h"

#include "base/array.h"
#include "base/sort.h"
#include "input/source.h"
#include "input/synthetic/synthetic.h"
#include "util/digest.h"
#include "util/machine.h"
#include "workload/id_log.h"

#include <malloc.h>
#include <omp.h>
#include <string.h>

enum { WINDOW_TURNS = 100, CHURN_CYCLES = 50 };

/* One repeat. Every call to the library on the set is timed, and nothing else. */
typedef struct Trial {
    const Experiment *experiment;
    Rows rows;
    Setup setup;
    size_t batch;
    nearpair_set *set;
    nearpair_pair *pairs;
    uint64_t found, batches, checksum;
    uint64_t counts[2]; /* of batches that delete, and that insert */
    double sums[2], slowest[2];
    uint64_t *ids; /* of the batch at hand */
    bool moves;    /* it moves them, and does not insert them */
    double *figures;
    Failure *failure;
} Trial;

static void note_answer(Trial *trial) {
    uint64_t chained = trial->checksum;
    trial->checksum = digest_points(trial->found * sizeof(nearpair_pair) / sizeof(double), 1,
                                    &chained, (const double *)trial->pairs);
}

/* Inserts or moves the ids at hand, or deletes them if there are no points. */
static bool apply(Trial *trial, size_t count, const double *points) {
    nearpair_error error;
    double start = omp_get_wtime();
    nearpair_status status =
        trial->moves ? nearpair_move(trial->set, count, trial->ids, points, &error)
        : points     ? nearpair_insert(trial->set, count, trial->ids, points, &error)
                     : nearpair_delete(trial->set, count, trial->ids, &error);
    if (!status)
        status = nearpair_closest_pairs(trial->set, trial->setup.top, trial->pairs, &trial->found,
                                        &error);
    double seconds = omp_get_wtime() - start;
    trial->figures[trial->moves ? FIGURE_MOVE : points ? FIGURE_INSERT : FIGURE_DELETE] += seconds;
    trial->figures[FIGURE_SLOWEST] = max_real(trial->figures[FIGURE_SLOWEST], seconds);
    trial->batches++;
    if (!trial->moves) {
        trial->counts[points != NULL]++;
        trial->sums[points != NULL] += seconds;
        trial->slowest[points != NULL] = max_real(trial->slowest[points != NULL], seconds);
    }
    note_answer(trial);
    return !status || FAIL_SYSTEM(trial->failure, "%s", error.message);
}

static uint64_t id_of(const Trial *trial, uint64_t row) {
    const Experiment *experiment = trial->experiment;
    return experiment->ids == IDS_ROWS ? row
           : experiment->ids == IDS_SCATTERED
               ? mix_bits(row)
               : UINT64_C(1000000000000) +
                     random_permuted(experiment->seed, row, trial->rows.count);
}

static bool insert_rows(Trial *trial, size_t first, size_t count) {
    for (size_t i = 0; i < count; i++)
        trial->ids[i] = id_of(trial, first + i);
    return apply(trial, count, trial->rows.points + first * trial->setup.dim);
}

static bool delete_rows(Trial *trial, DeleteOrder order, size_t first, size_t count) {
    for (size_t i = 0; i < count; i++)
        trial->ids[i] = id_of(
            trial, deletion_place(order, trial->experiment->seed, first + i, trial->rows.count));
    return apply(trial, count, NULL);
}

static bool insert_all(Trial *trial, size_t first, size_t end) {
    for (size_t done = first; done < end; done += trial->batch)
        if (!insert_rows(trial, done, min_size(trial->batch, end - done)))
            return false;
    return true;
}

static bool find_among(Trial *trial, size_t first, size_t count, Figure figure) {
    Rows rows = {count, trial->rows.points + first * trial->setup.dim, NULL};
    double start = omp_get_wtime();
    bool ok = search_rows(&trial->setup, (int)trial->experiment->algorithm, &rows,
                          trial->experiment->set, &trial->pairs, &trial->found, trial->failure);
    trial->figures[figure] = omp_get_wtime() - start;
    return ok;
}

/* Times the static search of what the set now holds, which must find the same distances. */
static bool compare_with_static(Trial *trial, size_t first, size_t count, Figure figure) {
    double key = trial->found ? trial->pairs[trial->found - 1].key : -1;
    return find_among(trial, first, count, figure) &&
           (key == (trial->found ? trial->pairs[trial->found - 1].key : -1) ||
            FAIL_SYSTEM(trial->failure,
                        "the dynamic and the static answers differ; please report this"));
}

/* As `nearpair run` does. The time belongs to no batch, but counts as insertion. */
static bool reserve(Trial *trial, size_t count) {
    nearpair_error error;
    double start = omp_get_wtime();
    bool ok = trial->experiment->unreserved || !nearpair_reserve(trial->set, count, &error) ||
              FAIL_SYSTEM(trial->failure, "%s", error.message);
    trial->figures[FIGURE_INSERT] += omp_get_wtime() - start;
    return ok;
}

static bool run_insert_delete(Trial *trial) {
    size_t count = trial->rows.count;
    bool ok = reserve(trial, count) && insert_all(trial, 0, count);
    for (size_t done = 0; ok && done < count; done += trial->batch)
        ok = delete_rows(trial, (DeleteOrder)trial->experiment->delete_order, done,
                         min_size(trial->batch, count - done));
    return ok;
}

/* As in the paper: one batch into 40% of the points, and one out of all of them. The rest go in by
 * batches too, so that the slowest of them shows what it costs to outgrow the grid. */
static bool run_update(Trial *trial) {
    size_t count = trial->rows.count;
    size_t base = count * 2 / 5;
    size_t added = min_size(trial->batch, count - base);
    double *figures = trial->figures;
    bool ok = insert_rows(trial, 0, base);
    figures[FIGURE_INSERT] = figures[FIGURE_SLOWEST] = 0;
    ok = ok && insert_rows(trial, base, added) &&
         compare_with_static(trial, 0, base + added, FIGURE_STATIC_AFTER_INSERT);
    double seconds = figures[FIGURE_INSERT];
    ok = ok && insert_all(trial, base + added, count);
    double slowest = figures[FIGURE_SLOWEST];
    ok = ok && delete_rows(trial, DELETE_OLDEST, 0, trial->batch) &&
         compare_with_static(trial, trial->batch, count - trial->batch, FIGURE_STATIC_AFTER_DELETE);
    figures[FIGURE_INSERT] = seconds;
    figures[FIGURE_SLOWEST] = slowest;
    return ok;
}

static bool run_peel(Trial *trial) {
    bool ok = insert_rows(trial, 0, trial->rows.count);
    while (ok && trial->found) {
        trial->ids[0] = trial->pairs[0].a;
        trial->ids[1] = trial->pairs[0].b;
        ok = apply(trial, 2, NULL);
    }
    return ok;
}

static bool run_window(Trial *trial) {
    size_t count = trial->rows.count;
    size_t window = trial->experiment->window ? min_size(trial->experiment->window, count)
                                              : count / WINDOW_TURNS;
    bool ok = reserve(trial, window + trial->batch);
    for (size_t done = 0, gone = 0; ok && done < count;) {
        size_t added = min_size(trial->batch, count - done);
        ok = insert_rows(trial, done, added);
        done += added;
        if (ok && done - gone > window) {
            ok = delete_rows(trial, DELETE_OLDEST, gone, done - gone - window);
            gone = done - window;
        }
    }
    return ok;
}

/* The last batch of points, shrunk a millionfold, comes and goes. */
static bool run_churn(Trial *trial) {
    size_t dim = trial->setup.dim;
    size_t base = trial->rows.count - trial->batch;
    double *cluster = NULL;
    bool ok = (RESERVE(cluster, trial->batch * dim) || FAIL_MEMORY(trial->failure)) &&
              insert_all(trial, 0, base);
    for (size_t i = 0; ok && i < trial->batch * dim; i++)
        cluster[i] = trial->rows.points[i % dim] + 1e-6 * trial->rows.points[base * dim + i];
    for (size_t i = 0; i < trial->batch; i++)
        trial->ids[i] = id_of(trial, base + i);
    for (size_t cycle = 0; ok && cycle < CHURN_CYCLES; cycle++)
        ok = apply(trial, trial->batch, cluster) && apply(trial, trial->batch, NULL);
    array_free(cluster);
    return ok;
}

/* Each point moves once, a thousandth of the way to the point of the next row. */
static bool run_move(Trial *trial) {
    size_t dim = trial->setup.dim;
    size_t count = trial->rows.count;
    const double *points = trial->rows.points;
    double *moved = NULL;
    bool ok = (RESERVE(moved, trial->batch * dim) || FAIL_MEMORY(trial->failure)) &&
              reserve(trial, count) && insert_all(trial, 0, count);
    trial->figures[FIGURE_MOVE] = 0;
    trial->moves = true;
    for (size_t first = 0; ok && first < count; first += trial->batch) {
        size_t size = min_size(trial->batch, count - first);
        for (size_t i = 0, at = first * dim; i < size * dim; i++, at++)
            moved[i] = points[at] + (points[(at + dim) % (count * dim)] - points[at]) / 1000;
        for (size_t i = 0; i < size; i++)
            trial->ids[i] = id_of(trial, first + i);
        ok = apply(trial, size, moved);
    }
    trial->moves = false;
    array_free(moved);
    return ok;
}

static bool run_dynamic(Trial *trial) {
    static bool (*const runs[])(Trial *) = {[MEASURE_INSERT_DELETE] = run_insert_delete,
                                            [MEASURE_UPDATE] = run_update,
                                            [MEASURE_PEEL] = run_peel,
                                            [MEASURE_WINDOW] = run_window,
                                            [MEASURE_CHURN] = run_churn,
                                            [MEASURE_MOVE] = run_move};
    double *figures = trial->figures;
    nearpair_error error;
    figures[FIGURE_INSERT] = figures[FIGURE_DELETE] = figures[FIGURE_SLOWEST] = 0;
    bool ok = (!nearpair_create(trial->setup.dim, &trial->setup.options, &trial->set, &error) ||
               FAIL_INPUT(trial->failure, "%s", error.message)) &&
              runs[trial->experiment->measure](trial);
    nearpair_stats stats = {.size = sizeof stats};
    nearpair_get_stats(trial->set, &stats);
    nearpair_destroy(trial->set);
    double seconds = figures[FIGURE_SECONDS] =
        figures[FIGURE_INSERT] + figures[FIGURE_DELETE] +
        (isnan(figures[FIGURE_MOVE]) ? 0 : figures[FIGURE_MOVE]);
    double serial = seconds - stats.parallel_seconds;
    for (size_t inserts = 0; inserts < 2; inserts++) {
        if (trial->counts[inserts] > 1 && trial->experiment->measure != MEASURE_UPDATE)
            figures[inserts ? FIGURE_INSERT_TAIL : FIGURE_DELETE_TAIL] =
                trial->slowest[inserts] * (double)trial->counts[inserts] / trial->sums[inserts];
        trial->counts[inserts] = 0;
        trial->sums[inserts] = trial->slowest[inserts] = 0;
    }
    /* The counts of an update would include its untimed loading. */
    if (trial->experiment->measure != MEASURE_UPDATE && stats.parallel_regions) {
        figures[FIGURE_BARRIERS] = (double)stats.parallel_regions / (double)trial->batches;
        figures[FIGURE_SERIAL_SHARE] = serial / (serial + stats.work_seconds);
        figures[FIGURE_SPAN_SHARE] = stats.span_seconds / (serial + stats.work_seconds);
        figures[FIGURE_SHARED_WRITES] =
            (double)stats.shared_grid_writes / (double)stats.grid_writes;
    }
    return ok;
}

static bool run_trial(Trial *trial) {
    for (size_t figure = 0; figure < FIGURES; figure++)
        trial->figures[figure] = NAN;
    if (trial->experiment->measure == MEASURE_MACHINE)
        return measure_machine(trial->setup.options.threads, trial->figures, trial->failure);
    if (trial->experiment->measure == MEASURE_READ)
        return measure_reading(trial->experiment, &trial->rows, trial->setup.dim, trial->figures,
                               &trial->checksum, trial->failure);
    (void)malloc_trim(0);
    bool gauged = reset_peak_resident();
    uint64_t before = resident_bytes();
    trial->checksum = trial->batches = 0;
    bool ok = trial->experiment->measure == MEASURE_FIND
                  ? find_among(trial, 0, trial->rows.count, FIGURE_SECONDS)
                  : run_dynamic(trial);
    note_answer(trial);
    if (gauged && trial->experiment->measure != MEASURE_UPDATE)
        trial->figures[FIGURE_PEAK_BYTES] =
            max_real((double)peak_resident_bytes() - (double)before, 0);
    return ok;
}

void loaded_set_free(LoadedSet *loaded_set) {
    RELEASE(loaded_set->rows.points);
    RELEASE(loaded_set->rows.ids);
}

static bool read_file(LoadedSet *loaded_set, const Experiment *experiment, Failure *failure) {
    Selector selector = DEFAULT_SELECTOR;
    selector.columns = *experiment->columns ? experiment->columns : NULL;
    selector.dataset = *experiment->dataset ? experiment->dataset : NULL;
    selector.limit = experiment->points ? experiment->points : UNKNOWN_COUNT;
    selector.skip_invalid = true;
    selector.threads = loaded_set->threads;
    Names paths = {0};
    Source source = {0};
    bool ok = names_add(&paths, failure, "%s", experiment->set) &&
              source_open(&source, &paths, &selector, false, failure) &&
              source_read_all(&source, &loaded_set->rows, failure);
    loaded_set->dim = source.dim;
    source_close(&source);
    names_free(&paths);
    return ok;
}

static bool load_points(LoadedSet *loaded_set, const Experiment *wanted, Failure *failure) {
    const Experiment *held = &loaded_set->experiment;
    if (loaded_set->rows.points && strcmp(held->set, wanted->set) == 0 &&
        strcmp(held->columns, wanted->columns) == 0 &&
        strcmp(held->dataset, wanted->dataset) == 0 && held->dim == wanted->dim &&
        held->points == wanted->points && held->seed == wanted->seed)
        return true;
    loaded_set_free(loaded_set);
    loaded_set->experiment = *wanted;
    size_t kind = choice_index(SYNTHETIC_NAMES, wanted->set);
    if (kind == SIZE_MAX)
        return read_file(loaded_set, wanted, failure);
    Synthetic set = {.kind = (unsigned)kind,
                     .dim = wanted->dim,
                     .count = wanted->points,
                     .seed = wanted->seed,
                     .team.threads = loaded_set->threads};
    loaded_set->dim = set.dim;
    loaded_set->rows.count = set.count;
    bool ok = (RESERVE(loaded_set->rows.points, set.count * set.dim) || FAIL_MEMORY(failure)) &&
              synthetic_draw(&set, set.count, loaded_set->rows.points, failure);
    synthetic_free(&set);
    return ok;
}

static bool set_up_trial(Trial *trial, const LoadedSet *loaded_set) {
    const Experiment *experiment = trial->experiment;
    nearpair_options options = nearpair_default_options();
    options.threads = experiment->threads ? (int32_t)experiment->threads : loaded_set->threads;
    options.engine = (int32_t)experiment->engine;
    options.distinct = experiment->distinct != 0;
    trial->setup = (Setup){.dim = loaded_set->dim, .top = experiment->top, .options = options};
    trial->rows = experiment->measure == MEASURE_MACHINE ? (Rows){0} : loaded_set->rows;
    trial->batch =
        experiment->batch ? min_size(experiment->batch, trial->rows.count) : trial->rows.count;
    bool loads_at_once =
        experiment->measure == MEASURE_UPDATE || experiment->measure == MEASURE_PEEL;
    size_t ids = experiment->measure == MEASURE_FIND ? 0
                 : loads_at_once                     ? trial->rows.count
                                                     : trial->batch;
    if (!RESERVE(trial->ids, ids) || !RESERVE(trial->pairs, experiment->top))
        return FAIL_MEMORY(trial->failure);
    memset(trial->ids, 1,
           ids * sizeof *trial->ids); /* so that they are not taken for the set's memory */
    return parse_metric(experiment->metric, &trial->setup.options.metric, trial->failure);
}

static void summarise(const double *repeats, size_t count, Keyed *scratch, Outcome *outcome) {
    for (size_t figure = 0; figure < FIGURES; figure++) {
        for (size_t i = 0; i < count; i++)
            scratch[i] = (Keyed){repeats[i * FIGURES + figure], 0};
        insertion_sort(scratch, count);
        outcome->figures[figure][0] = (scratch[(count - 1) / 2].key + scratch[count / 2].key) / 2;
        outcome->figures[figure][1] = scratch[0].key;
        outcome->figures[figure][2] = scratch[count - 1].key;
    }
}

void perform_experiment(void *loaded_set, const void *task, void *result) {
    const Experiment *experiment = task;
    Outcome *outcome = result;
    *outcome = (Outcome){0};
    Failure *failure = &outcome->failure;
    Trial trial = {.experiment = experiment, .failure = failure};
    double *repeats = NULL;
    Keyed *scratch = NULL;
    bool ok =
        ((RESERVE(repeats, experiment->repeats * FIGURES) &&
          RESERVE(scratch, experiment->repeats)) ||
         FAIL_MEMORY(failure)) &&
        (experiment->measure == MEASURE_MACHINE || load_points(loaded_set, experiment, failure)) &&
        set_up_trial(&trial, loaded_set);
    for (size_t i = 0; ok && i < experiment->repeats; i++) {
        trial.figures = repeats + i * FIGURES;
        trial.setup.options.seed =
            experiment->seed + i; /* other pivots and samples, the same answers */
        ok = run_trial(&trial) &&
             (!i || trial.checksum == outcome->checksum ||
              FAIL_SYSTEM(failure, "two repeats gave different answers; please report this"));
        outcome->checksum = trial.checksum;
    }
    if (ok)
        summarise(repeats, experiment->repeats, scratch, outcome);
    else
        loaded_set_free(loaded_set);
    outcome->points = trial.rows.count;
    outcome->dim = trial.rows.count ? trial.setup.dim : 0;
    outcome->batch = trial.batch;
    outcome->threads = (uint64_t)trial.setup.options.threads;
    describe_rank(trial.setup.options.threads, &outcome->rank);
    array_free(repeats);
    array_free(scratch);
    array_free(trial.ids);
    array_free(trial.pairs);
}
