#include "region/group_rows.h"

#include "base/array.h"
#include "base/random.h"
#include "base/sort.h"
#include "base/union_find.h"
#include "region/route.h"

#include <stdlib.h>

enum { MOST_TURNS = 256, VALUES_A_TURN = 1 << 26 };

typedef struct Turn {
    uint32_t *links;
    const uint32_t *members;
    uint64_t *groups;
} Turn;

static void join_range(void *job, size_t begin, size_t end) {
    const Turn *turn = job;
    for (size_t i = begin; i < end; i++)
        if (turn->groups[i] != i)
            (void)join_sets(turn->links, turn->members[i], turn->members[turn->groups[i]]);
}

static void name_range(void *job, size_t begin, size_t end) {
    const Turn *turn = job;
    for (size_t row = begin; row < end; row++)
        turn->groups[row] = root_of(turn->links, (uint32_t)row);
}

static nearpair_status group_at_once(const Setup *setup, const double *points, size_t count,
                                     double within, uint64_t **groups, nearpair_error *error) {
    nearpair_options options = setup_options(setup);
    const nearpair_points set = {.dim = setup_axes(setup), .count = count, .points = points};
    return RESERVE(*groups, count) ? nearpair_groups(&set, &options, within, *groups, error)
                                   : NEARPAIR_OUT_OF_MEMORY;
}

static bool pick_members(Team *team, const Setup *setup, Rows rows, double within, size_t turns,
                         Picks *picks) {
    Space space = setup_space(setup);
    Regions regions = {.count = turns};
    size_t sampled = min_size(rows.count, regions_sample_size(turns));
    double *sample = NULL;
    if (!RESERVE(picks->rows, sampled) || !RESERVE(sample, sampled * setup->dim))
        return false;
    for (size_t i = 0; i < sampled; i++)
        picks->rows[i] = (uint32_t)random_permuted(1, i, rows.count);
    gather_rows(team, picks->rows, sampled, rows.points, setup->dim, sample);
    Route route = {.regions = &regions,
                   .space = &space,
                   .points = rows.points,
                   .count = rows.count,
                   .halo_width = space_reach(&space, space_limit(&space, within))};
    bool ok = regions_cut(&regions, &space, sample, sampled) && route_rows(team, &route, picks);
    RELEASE(picks->sole_ranks);
    array_free(regions.cuts);
    array_free(sample);
    return ok;
}

/* The points must be normalised. */
static nearpair_status group_in_turns(Team *team, const Setup *setup, Rows rows, double within,
                                      size_t turns, uint64_t **groups, nearpair_error *error) {
    double *points = NULL;
    uint32_t *links = NULL;
    Picks picks = {0};
    nearpair_status status = NEARPAIR_OK;
    if (!RESERVE(links, rows.count) || !pick_members(team, setup, rows, within, turns, &picks))
        status = NEARPAIR_OUT_OF_MEMORY;
    const uint32_t *members = picks.rows;
    for (size_t turn = 0; !status && turn < turns; members += picks.counts[turn++]) {
        size_t count = picks.counts[turn];
        if (!RESERVE(points, count * setup->dim)) {
            status = NEARPAIR_OUT_OF_MEMORY;
            break;
        }
        gather_rows(team, members, count, rows.points, setup->dim, points);
        status = group_at_once(setup, points, count, within, groups, error);
        parallel_for(team, status ? 0 : count, GRAIN_CHEAP, join_range,
                     &(Turn){.links = links, .members = members, .groups = *groups});
    }
    picks_free(&picks);
    array_free(points);
    if (!status && !RESERVE(*groups, rows.count))
        status = NEARPAIR_OUT_OF_MEMORY;
    parallel_for(team, status ? 0 : rows.count, GRAIN_CHEAP, name_range,
                 &(Turn){.links = links, .groups = *groups});
    array_free(links);
    return status;
}

nearpair_status group_rows(Team *team, const Setup *given, Rows rows, double within,
                           uint64_t **groups, nearpair_error *error) {
    const char *asked = getenv("NEARPAIR_REGION_VALUES");
    size_t most_values = max_size(asked ? strtoull(asked, NULL, 10) : VALUES_A_TURN, 1);
    size_t turns = min_size(rows.count * given->dim / most_values + 1, MOST_TURNS);
    if (turns == 1 || given->options.radii)
        return group_at_once(given, rows.points, rows.count, within, groups, error);
    Setup setup = *given;
    Space space = setup_space(&setup);
    double *vectors = NULL;
    if (space_takes_angles(&space)) {
        if (!copy_normalised(&setup, &rows, &vectors, "", &(Failure){0}))
            return NEARPAIR_OUT_OF_MEMORY;
        setup.dim++;
    } else {
        (void)space_normalise(&space, rows.points, rows.count, rows.points);
    }
    nearpair_status status = group_in_turns(team, &setup, rows, within, turns, groups, error);
    array_free(vectors);
    return status;
}

typedef struct Renaming {
    const uint64_t *ids;
    const uint32_t *order; /* the rows by id */
    size_t count;
    uint64_t *groups;
} Renaming;

static void find_rows(void *job, size_t begin, size_t end) {
    const Renaming *renaming = job;
    for (size_t row = begin; row < end; row++) {
        uint64_t name = renaming->groups[row];
        size_t low = 0;
        for (size_t span = renaming->count; renaming->ids && name != NEARPAIR_NO_ID && span > 1;
             span -= span / 2)
            low += renaming->ids[renaming->order[low + span / 2]] <= name ? span / 2 : 0;
        renaming->groups[row] = name == NEARPAIR_NO_ID ? row
                                : renaming->ids        ? renaming->order[low]
                                                       : name;
    }
}

nearpair_status group_dense_rows(Team *team, const Setup *setup, Rows rows, double within,
                                 uint64_t min_samples, uint64_t **groups, bool **core,
                                 nearpair_error *error) {
    if (!RESERVE(*groups, rows.count) || !RESERVE(*core, rows.count))
        return NEARPAIR_OUT_OF_MEMORY;
    nearpair_options options = setup_options(setup);
    nearpair_points set = setup_points(setup, &rows);
    nearpair_status status =
        nearpair_dbscan(&set, &options, within, min_samples, *groups, *core, error);
    uint32_t *order = NULL;
    if (!status && rows.ids &&
        !(RESERVE(order, rows.count) && sort_by_id(team, rows.ids, rows.count, order)))
        status = NEARPAIR_OUT_OF_MEMORY;
    parallel_for(team, status ? 0 : rows.count, GRAIN_PROBE, find_rows,
                 &(Renaming){rows.ids, order, rows.count, *groups});
    array_free(order);
    return status;
}
