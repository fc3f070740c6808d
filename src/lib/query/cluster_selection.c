#include "query/cluster_selection.h"

#include "base/list.h"

#include <math.h>

typedef struct Cluster {
    double birth, stability;
    double below; /* the stability of those chosen below it */
    uint32_t parent;
    uint32_t chosen; /* itself or the one above it that is chosen, or NO_ITEM */
    uint32_t least;
} Cluster;

static inline double size_of(size_t count, const double *matrix, size_t node) {
    return node < count ? 1 : matrix[4 * (node - count) + 3];
}

/* Gives each merge and point its last cluster, and returns how many there are. A cluster comes
 * after its parent, and the first is the whole set. */
static size_t condense(size_t count, const double *matrix, double least_size, Cluster *clusters,
                       uint32_t *of_merge, uint64_t *of_point) {
    size_t made = 1;
    for (size_t merge = count - 1; merge--;) {
        const double *row = matrix + 4 * merge;
        uint32_t own = of_merge[merge];
        bool is_left = row[3] < least_size; /* its points have gone from the cluster already */
        double density = row[2] > 0 ? 1 / row[2] : INFINITY;
        const double sizes[2] = {is_left ? 0 : size_of(count, matrix, (size_t)row[0]),
                                 is_left ? 0 : size_of(count, matrix, (size_t)row[1])};
        bool splits = sizes[0] >= least_size && sizes[1] >= least_size;
        for (size_t side = 0; side < 2; side++) {
            if (!is_left && (splits || sizes[side] < least_size) && density > clusters[own].birth)
                clusters[own].stability += sizes[side] * (density - clusters[own].birth);
            uint32_t next = splits ? (uint32_t)made++ : own;
            if (splits)
                clusters[next] = (Cluster){.birth = density, .parent = own};
            size_t node = (size_t)row[side];
            if (node < count)
                of_point[node] = next;
            else
                of_merge[node - count] = next;
        }
    }
    return made;
}

bool select_clusters(size_t count, const double *matrix, size_t least_size, uint64_t *groups) {
    Cluster *clusters = NULL;
    uint32_t *of_merge = NULL;
    if (count < 2) {
        memset(groups, 0xff, count * sizeof *groups);
        return true;
    }
    if (!RESERVE(clusters, 2 * (count / least_size) + 1) || !RESERVE(of_merge, count)) {
        array_free(clusters);
        return false;
    }
    size_t made = condense(count, matrix, (double)least_size, clusters, of_merge, groups);
    for (size_t i = made; --i;) {
        Cluster *own = &clusters[i];
        own->chosen = own->below > own->stability ? NO_ITEM : (uint32_t)i;
        own->least = NO_ITEM;
        clusters[own->parent].below += max_real(own->below, own->stability);
    }
    clusters->chosen = NO_ITEM;
    for (Cluster *own = clusters + 1; own < clusters + made; own++)
        own->chosen =
            clusters[own->parent].chosen == NO_ITEM ? own->chosen : clusters[own->parent].chosen;
    for (size_t point = 0; point < count; point++) {
        uint32_t chosen = clusters[groups[point]].chosen;
        if (chosen != NO_ITEM && clusters[chosen].least == NO_ITEM)
            clusters[chosen].least = (uint32_t)point;
        groups[point] = chosen == NO_ITEM ? UINT64_MAX : clusters[chosen].least;
    }
    array_free(clusters);
    array_free(of_merge);
    return true;
}
