/* A run of `order` starts with its vantage point. The nearer half of the rest comes next, and
 * radii[start] is the distance that parts the halves. */
#include "verify/metric_tree.h"

#include "base/array.h"
#include "base/random.h"
#include "base/sort.h"

#include <omp.h>

enum { SHORT_RUN = 12 };

typedef struct Run {
    MetricTree *tree;
    size_t first, count;
    double *distances; /* by row */
    Keyed *sorted;
    bool *failed;
} Run;

static const double *point_of(const MetricTree *tree, size_t set, size_t row) {
    return tree->rows[set].points + row * tree->space.width;
}

static double distance_to(const MetricTree *tree, const double *point, size_t place) {
    return space_distance(
        &tree->space, space_any_key(&tree->space, point, point_of(tree, 1, tree->order[place])));
}

static void build_run(Run run);

static void build_halves(void *job, size_t begin, size_t end) {
    const Run *whole = job;
    for (size_t side = begin; side < end; side++) {
        Run half = *whole;
        half.first += 1 + side * ((whole->count - 1) / 2);
        half.count = (whole->count - 1 + side) / 2;
        build_run(half);
    }
}

static void build_run(Run run) {
    if (run.count <= SHORT_RUN)
        return;
    MetricTree *tree = run.tree;
    uint32_t *order = tree->order + run.first;
    size_t chosen = scale_hash(mix_bits(run.first + run.count), run.count);
    uint32_t vantage = order[chosen];
    order[chosen] = order[0];
    order[0] = vantage;
    for (size_t i = 1; i < run.count; i++)
        run.distances[order[i]] = distance_to(tree, point_of(tree, 1, vantage), run.first + i);
    if (!parallel_sort(&tree->team, order + 1, run.count - 1, run.distances, 1,
                       run.sorted + run.first))
        ATOMIC_STORE(run.failed, true);
    tree->radii[run.first] = run.sorted[run.first + (run.count - 1) / 2].key;
    parallel_both(&tree->team, run.count > GRAIN_CHEAP, build_halves, &run);
}

bool metric_tree_build(MetricTree *tree, const Setup *setup, const Rows *rows, const Rows *against,
                       Failure *failure) {
    *tree = (MetricTree){.space = setup_space(setup),
                         .team = {.threads = setup->options.threads ? setup->options.threads
                                                                    : omp_get_max_threads()},
                         .has_two = against};
    for (size_t set = 0; set < 1U + tree->has_two; set++) {
        const Rows *given = set ? against : rows;
        tree->rows[set] = (Rows){given->count, NULL, given->ids};
        if (!RESERVE(tree->rows[set].points, given->count * tree->space.width))
            return FAIL_MEMORY(failure);
        (void)space_normalise(&tree->space, given->points, given->count, tree->rows[set].points);
    }
    tree->rows[1] = tree->rows[tree->has_two];
    bool failed = false;
    Run run = {.tree = tree, .count = tree->rows[1].count, .failed = &failed};
    bool ok = RESERVE(tree->order, run.count) && RESERVE(tree->radii, run.count) &&
              RESERVE(run.distances, run.count) && RESERVE(run.sorted, run.count);
    for (uint32_t row = 0; ok && row < run.count; row++)
        tree->order[row] = row;
    if (ok)
        build_run(run);
    array_free(run.distances);
    array_free(run.sorted);
    return (ok && !failed) || FAIL_MEMORY(failure);
}

void metric_tree_free(MetricTree *tree) {
    if (tree->has_two)
        array_free(tree->rows[1].points);
    array_free(tree->rows[0].points);
    array_free(tree->order);
    array_free(tree->radii);
}

typedef struct Probe {
    const MetricTree *tree;
    size_t row;
    double limit, radius;
    FoundPoint *found;
    void *job;
} Probe;

static void search_run(const Probe *probe, size_t first, size_t count) {
    const MetricTree *tree = probe->tree;
    const double *point = point_of(tree, 0, probe->row);
    for (size_t place = first; place < first + (count <= SHORT_RUN ? count : 1); place++) {
        size_t other = tree->order[place];
        double key = space_key(&tree->space, point, point_of(tree, 1, other));
        if (key <= probe->limit && (tree->has_two || other != probe->row))
            probe->found(probe->job, other, key);
    }
    if (count <= SHORT_RUN)
        return;
    double beyond = distance_to(tree, point, first) - tree->radii[first];
    double reach = probe->radius + 1e-9 * (fabs(beyond) + tree->radii[first]) +
                   1e-12 * sqrt(tree->space.cell.unique_key);
    if (beyond <= reach)
        search_run(probe, first + 1, (count - 1) / 2);
    if (-beyond <= reach)
        search_run(probe, first + 1 + (count - 1) / 2, count / 2);
}

void metric_tree_search(const MetricTree *tree, size_t row, double limit, FoundPoint *found,
                        void *job) {
    search_run(&(Probe){.tree = tree,
                        .row = row,
                        .limit = limit,
                        .radius = space_distance(&tree->space, limit),
                        .found = found,
                        .job = job},
               0, tree->rows[1].count);
}
