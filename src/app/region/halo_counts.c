#include "region/halo_counts.h"

#include "base/array.h"

#include <string.h>

enum { OWN, COPIES, BOTH };

static nearpair_status remove_held(nearpair_set *set, Rows removals, uint64_t *held,
                                   nearpair_error *error) {
    size_t count = 0;
    for (size_t i = 0; i < removals.count; i++)
        if (nearpair_lookup(set, removals.ids[i], NULL))
            held[count++] = removals.ids[i];
    return nearpair_delete(set, count, held, error);
}

nearpair_status halo_counts_change(HaloCounts *counts, const Setup *setup, const Regions *regions,
                                   size_t rank, Rows removals, Rows arrivals,
                                   nearpair_error *error) {
    Rows *picked = &counts->picked;
    if (!RESERVE(picked->ids, max_size(removals.count, arrivals.count)) ||
        !RESERVE(picked->points, arrivals.count * setup->dim))
        return NEARPAIR_OUT_OF_MEMORY;
    nearpair_options options = setup_options(setup);
    nearpair_status status = NEARPAIR_OK;
    for (size_t side = 0; !status && side < LENGTH(counts->sets); side++)
        status = counts->sets[side]
                     ? remove_held(counts->sets[side], removals, picked->ids, error)
                     : nearpair_create(setup_axes(setup), &options, &counts->sets[side], error);
    Space space = setup_space(setup);
    double reach = space_reach(&space, space_limit(&space, setup->within));
    for (size_t side = OWN; !status && side <= COPIES; side++) {
        picked->count = 0;
        for (size_t i = 0; i < arrivals.count; i++) {
            double *point = picked->points + picked->count * setup->dim;
            (void)space_normalise(&space, arrivals.points + i * setup->dim, 1, point);
            picked->ids[picked->count] = arrivals.ids[i];
            picked->count +=
                regions_owner(regions, point) != rank
                    ? side == COPIES
                    : side == OWN && regions_near(regions, &space, point, reach, NULL) > 1;
        }
        if (!(status = nearpair_insert(counts->sets[side], picked->count, picked->ids,
                                       picked->points, error)))
            status = nearpair_insert(counts->sets[BOTH], picked->count, picked->ids, picked->points,
                                     error);
    }
    return status;
}

nearpair_status halo_counts_correct(HaloCounts *counts, double within, uint64_t *count,
                                    nearpair_error *error) {
    uint64_t pairs[LENGTH(counts->sets)] = {0};
    nearpair_status status = NEARPAIR_OK;
    for (size_t side = 0; !status && side < LENGTH(pairs); side++)
        status = nearpair_count_within(counts->sets[side], within, &pairs[side], error);
    uint64_t across = pairs[BOTH] - pairs[OWN] - pairs[COPIES];
    *count = 2 * (*count - pairs[COPIES]) - across;
    return status;
}

void halo_counts_free(HaloCounts *counts) {
    for (size_t side = 0; side < LENGTH(counts->sets); side++)
        nearpair_destroy(counts->sets[side]);
    array_free(counts->picked.ids);
    array_free(counts->picked.points);
    *counts = (HaloCounts){0};
}
