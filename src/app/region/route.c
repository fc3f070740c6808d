#include "region/route.h"

#include "base/array.h"
#include "base/random.h"

#include <string.h>

typedef struct Routing {
    const Route *route;
    Picks *picks;
    size_t blocks, stride;
    bool places; /* otherwise it only counts */
} Routing;

static void route_block(const Routing *routing, size_t block) {
    const Route route = *routing->route;
    const Picks picks = *routing->picks;
    const bool places = routing->places;
    uint64_t *cursors = picks.cursors + block * routing->stride;
    uint32_t *ranks = picks.near_ranks + block * routing->stride;
    size_t end = route.count * (block + 1) / routing->blocks;
    for (size_t row = route.count * block / routing->blocks; row < end; row++) {
        const double *point = route.points + row * route.space->width;
        double width = route.halo_widths ? route.halo_widths[row] : route.halo_width;
        if (!places)
            picks.sole_ranks[row] =
                regions_sole_rank(route.regions, route.space, point, max_real(width, 0));
        size_t count = 1;
        if (UNLIKELY((ranks[0] = picks.sole_ranks[row]) == SEVERAL_RANKS) && width < 0)
            ranks[0] = (uint32_t)regions_owner(route.regions, point);
        else if (UNLIKELY(ranks[0] == SEVERAL_RANKS))
            count = regions_near(route.regions, route.space, point, width, ranks);
        for (size_t i = 0; i < count; i++) {
            if (ranks[i] - route.skipped[0] < route.skipped[1] - route.skipped[0])
                continue;
            size_t at = cursors[ranks[i]]++;
            if (places)
                picks.rows[at] = (uint32_t)row;
        }
    }
}

static void route_blocks(void *job, size_t begin, size_t end) {
    for (size_t block = begin; block < end; block++)
        route_block(job, block);
}

bool route_rows(Team *team, const Route *route, Picks *picks) {
    size_t regions = route->regions->count;
    Routing routing = {.route = route,
                       .picks = picks,
                       .blocks =
                           min_size(1 + route->count / GRAIN_CHEAP, 4 * (size_t)team->threads),
                       .stride = regions + 16}; /* keeps blocks off each other's cache lines */
    size_t cells = routing.blocks * routing.stride;
    if (!RESERVE(picks->cursors, cells) || !RESERVE(picks->near_ranks, cells) ||
        !RESERVE(picks->counts, regions) || !RESERVE(picks->sole_ranks, route->count))
        return false;
    memset(picks->cursors, 0, cells * sizeof *picks->cursors);
    parallel_for(team, routing.blocks, 1, route_blocks, &routing);
    picks->total = 0;
    for (size_t region = 0; region < regions; region++) {
        size_t start = picks->total;
        for (size_t at = region; at < cells; at += routing.stride) {
            size_t size = picks->cursors[at];
            picks->cursors[at] = picks->total;
            picks->total += size;
        }
        picks->counts[region] = picks->total - start;
    }
    if (!RESERVE(picks->rows, picks->total))
        return false;
    routing.places = true;
    parallel_for(team, routing.blocks, 1, route_blocks, &routing);
    return true;
}

bool route_by_hash(const uint64_t *keys, size_t count, size_t ranks, bool takes_all, Picks *picks) {
    if (!RESERVE(picks->counts, ranks) || !RESERVE(picks->cursors, ranks) ||
        !RESERVE(picks->rows, count))
        return false;
    for (size_t row = 0; row < count; row++)
        picks->counts[scale_hash(keys[row] * GOLDEN_STEP, ranks)] +=
            takes_all || keys[row] != UINT64_MAX;
    for (size_t rank = 1; rank < ranks; rank++)
        picks->cursors[rank] = picks->cursors[rank - 1] + picks->counts[rank - 1];
    for (uint32_t row = 0; row < count; row++)
        if (takes_all || keys[row] != UINT64_MAX)
            picks->rows[picks->cursors[scale_hash(keys[row] * GOLDEN_STEP, ranks)]++] = row;
    return true;
}

void picks_free(Picks *picks) {
    void *arrays[] = {picks->rows, picks->counts, picks->sole_ranks, picks->near_ranks,
                      picks->cursors};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    *picks = (Picks){0};
}

typedef struct Gathering {
    const uint32_t *rows;
    const char *from;
    char *to;
    size_t bytes;
} Gathering;

SPECIALISED void gather_sized(Gathering gathering, size_t bytes, size_t begin, size_t end) {
    for (size_t i = begin; i < end; i++)
        memcpy(gathering.to + i * bytes, gathering.from + gathering.rows[i] * bytes, bytes);
}

static void gather_range(void *job, size_t begin, size_t end) {
    const Gathering gathering = *(const Gathering *)job;
    if (gathering.bytes == 8)
        gather_sized(gathering, 8, begin, end);
    else if (gathering.bytes == 24)
        gather_sized(gathering, 24, begin, end);
    else
        gather_sized(gathering, gathering.bytes, begin, end);
}

void gather_rows(Team *team, const uint32_t *rows, size_t count, const void *from, size_t words,
                 void *to) {
    parallel_for(team, count, GRAIN_CHEAP, gather_range,
                 &(Gathering){.rows = rows, .from = from, .to = to, .bytes = 8 * words});
}
