/* Replays a linkage. At each merge, plain scans find the least height among the clusters that are
 * left, and both the merged pair and the reported height must have it, to within rounding. */
#include "verify/verify.h"

#include "base/array.h"
#include "base/sort.h"

typedef struct Replay {
    Space space;
    nearpair_method method;
    size_t count;
    double *points, *sizes; /* by cluster; a size is 0 unless the cluster is there */
    double
        *offsets;  /* a centre is one of its points plus this, which keeps its digits far from 0 */
    double *least; /* for each cluster, its least height with an earlier one when it last looked */
    uint32_t *partner;
} Replay;

static double gap_on(const Replay *replay, size_t one, size_t other, size_t axis) {
    size_t from = one * replay->space.width + axis;
    size_t to = other * replay->space.width + axis;
    return (replay->points[to] - replay->points[from]) +
           (replay->offsets[to] - replay->offsets[from]);
}

static double height_of(const Replay *replay, size_t one, size_t other) {
    const Space *space = &replay->space;
    size_t dim = space->width;
    double key =
        one < replay->count && other < replay->count
            ? space_any_key(space, replay->points + one * dim, replay->points + other * dim)
            : 0;
    for (size_t axis = 0; max_size(one, other) >= replay->count && axis < dim; axis++)
        key += gap_on(replay, one, other, axis) * gap_on(replay, one, other, axis);
    if (replay->method == NEARPAIR_LINKAGE_WARD)
        key *= 2 * replay->sizes[one] * replay->sizes[other] /
               (replay->sizes[one] + replay->sizes[other]);
    return space_reported(space, key);
}

static void look_back(Replay *replay, size_t cluster) {
    replay->least[cluster] = INFINITY;
    for (uint32_t other = 0; other < cluster; other++)
        if (replay->sizes[other] > 0 &&
            height_of(replay, cluster, other) < replay->least[cluster]) {
            replay->least[cluster] = height_of(replay, cluster, other);
            replay->partner[cluster] = other;
        }
}

static double least_height(Replay *replay, size_t clusters) {
    for (;;) {
        size_t best = clusters - 1;
        for (size_t cluster = 0; cluster < clusters; cluster++)
            best = replay->sizes[cluster] > 0 && replay->least[cluster] < replay->least[best]
                       ? cluster
                       : best;
        if (replay->sizes[replay->partner[best]] > 0)
            return replay->least[best];
        look_back(replay, best);
    }
}

/* Returns the first row that is wrong, or the number of rows. */
static size_t replay_centres(Replay *replay, const double *matrix) {
    size_t dim = replay->space.dim;
    for (size_t cluster = 0; cluster < replay->count; cluster++)
        look_back(replay, cluster);
    size_t next = replay->count;
    for (; next + 1 < 2 * replay->count; next++, matrix += 4) {
        size_t one = (size_t)matrix[0];
        size_t other = (size_t)matrix[1];
        if (one >= other || other >= next || !(replay->sizes[one] > 0 && replay->sizes[other] > 0))
            break;
        double least = least_height(replay, next);
        double doubt = 1e-9 * least;
        double size = replay->sizes[next] = replay->sizes[one] + replay->sizes[other];
        for (size_t axis = 0; axis < dim; axis++) {
            double from = replay->offsets[one * dim + axis];
            replay->points[next * dim + axis] = replay->points[one * dim + axis];
            replay->offsets[next * dim + axis] =
                from + gap_on(replay, one, other, axis) * replay->sizes[other] / size;
            doubt += 1e-14 * fabs(from) * sqrt(size);
        }
        if (fabs(matrix[2] - least) > doubt || height_of(replay, one, other) > least + doubt ||
            matrix[3] != size)
            break;
        replay->sizes[one] = replay->sizes[other] = 0;
        look_back(replay, next);
    }
    return next - replay->count;
}

/* Prim's algorithm gives the heights of single linkage, which are the same whatever the ties. */
static bool replay_single(Replay *replay, const double *matrix, size_t *good) {
    size_t merges = replay->count - 1;
    for (size_t point = 0; point < merges; point++) {
        replay->partner[point] = (uint32_t)point;
        replay->least[point] = INFINITY;
    }
    for (size_t left = merges, joined = merges; left;) {
        size_t best = 0;
        for (size_t i = 0; i < left; i++) {
            double *least = &replay->least[replay->partner[i]];
            *least = min_real(*least, height_of(replay, joined, replay->partner[i]));
            best = *least < replay->least[replay->partner[best]] ? i : best;
        }
        joined = replay->partner[best];
        replay->partner[best] = replay->partner[--left];
        replay->partner[left] = (uint32_t)joined;
    }
    Keyed *sorted = NULL;
    bool ok = RESERVE(sorted, merges) && parallel_sort(&(Team){.threads = 1}, replay->partner,
                                                       merges, replay->least, 1, sorted);
    while (ok && *good < merges && sorted[*good].key == matrix[4 * *good + 2])
        ++*good;
    array_free(sorted);
    return ok;
}

bool verify_linkage(const Setup *setup, const Rows *rows, nearpair_method method,
                    const double *matrix, Failure *failure) {
    if (rows->count < 2)
        return true;
    Replay replay = {.space = setup_space(setup), .method = method, .count = rows->count};
    size_t clusters = 2 * rows->count;
    size_t good = 0;
    bool ok = RESERVE(replay.points, clusters * replay.space.width) &&
              RESERVE(replay.offsets, clusters * replay.space.width) &&
              RESERVE(replay.sizes, clusters) && RESERVE(replay.least, clusters) &&
              RESERVE(replay.partner, clusters);
    for (size_t row = 0; ok && row < rows->count; row++)
        replay.sizes[row] = 1;
    if (ok)
        (void)space_normalise(&replay.space, rows->points, rows->count, replay.points);
    if (ok && method == NEARPAIR_LINKAGE_SINGLE)
        ok = replay_single(&replay, matrix, &good);
    else if (ok)
        good = replay_centres(&replay, matrix);
    array_free(replay.points);
    array_free(replay.offsets);
    array_free(replay.sizes);
    array_free(replay.least);
    array_free(replay.partner);
    return (ok || FAIL_MEMORY(failure)) &&
           (good + 1 == rows->count || FAIL_VERIFY(failure, "merge %zu", good));
}
