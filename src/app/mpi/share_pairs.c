/* Pairs on the shards. In one set, a pair across a wall is on the lower rank, and a pair of two
 * copies is some other rank's too. Between two sets, a pair is where its first point is. */
#include "mpi/share.h"

#include "base/array.h"
#include "mpi/live_set.h"

#include <string.h>

typedef struct Listing {
    Worker *worker;
    Answer *answer;
    uint64_t of_copies;
    bool has_begun, is_merging;
    Merge merge;
} Listing;

static bool take_entries(void *job, const Entry *entries, size_t count) {
    const Answer *answer = job;
    nearpair_pair pairs[1 << 12];
    for (size_t done = 0, some; done < count; done += some) {
        for (some = 0; some < min_size(count - done, LENGTH(pairs)); some++) {
            const Entry *entry = &entries[done + some];
            pairs[some] = (nearpair_pair){entry->distance, entry->first, entry->second, entry->key};
        }
        if (!answer->take_pairs(answer->job, pairs, some))
            return false;
    }
    return true;
}

/* Each rank comes here once: when it knows its count, or else when it has failed. */
static bool begin_listing(Listing *listing, nearpair_status status, const nearpair_error *error,
                          uint64_t count) {
    const Worker *worker = listing->worker;
    Answer *answer = listing->answer;
    listing->has_begun = true;
    if (!shards_agree(worker, status, error, answer->origin, answer->failure))
        return false;
    answer->count = shards_sum(worker, count - listing->of_copies);
    bool ok = !is_root(&worker->shards) || answer->begin(answer->job, answer->count);
    world_broadcast(&worker->shards, &ok, sizeof ok);
    listing->is_merging = ok && worker->shards.size > 1;
    if (listing->is_merging)
        merge_open(&listing->merge, worker, take_entries, answer);
    return ok;
}

static int begin_pairs(void *job, uint64_t count) {
    return !begin_listing(job, NEARPAIR_OK, &(nearpair_error){0}, count);
}

static int take_pairs(void *job, const nearpair_pair *pairs, uint64_t count) {
    Listing *listing = job;
    if (!listing->is_merging)
        return !listing->answer->take_pairs(listing->answer->job, pairs, count);
    for (const nearpair_pair *pair = pairs; pair < pairs + count; pair++)
        if (!merge_add(&listing->merge, (Entry){pair->a, pair->b, pair->distance, pair->key}))
            return 1;
    return 0;
}

/* The sets of a rank, and in one set the copies alone, whose pairs among themselves are others'. */
typedef struct HeldSets {
    nearpair_points first, second, copies;
} HeldSets;

static HeldSets fetch_sets(Worker *worker, Share *shares, bool has_against, double width) {
    const Setup *setup = &worker->setup;
    Share *last = &shares[has_against];
    Rows held = share_fetch_halo(worker, last, width, !has_against, NULL);
    Rows copies = {.count = has_against ? 0 : held.count - last->rows.count,
                   .points = held.points + last->rows.count * setup->dim};
    return (HeldSets){setup_points(setup, has_against ? &shares->rows : &held),
                      setup_points(setup, &held), setup_points(setup, &copies)};
}

bool share_bins(Worker *worker, Share *shares, Question question, Answer *answer) {
    announce(&worker->shards, (Command){.kind = COMMAND_BINS, .question = question});
    size_t count = question.bin_edges;
    double *edges = NULL;
    uint64_t *counts = NULL, *all = NULL;
    require_memory(worker, RESERVE(edges, count) && RESERVE(counts, 2 * count) &&
                               RESERVE(all, answer->edges ? count * worker->regions.count : 0));
    if (answer->edges)
        memcpy(edges, answer->edges, count * sizeof *edges);
    world_broadcast(&worker->shards, edges, count * sizeof *edges);
    HeldSets sets =
        fetch_sets(worker, shares, question.has_against, reach_of(worker, question.within));
    nearpair_options options = setup_options(&worker->setup);
    nearpair_error error = {0};
    nearpair_status status =
        nearpair_count_pairs_at(&sets.first, question.has_against ? &sets.second : NULL, &options,
                                count, edges, counts, &error);
    if (!status)
        status = nearpair_count_pairs_at(&sets.copies, NULL, &options, count, edges, counts + count,
                                         &error);
    for (size_t i = 0; i < count; i++)
        counts[i] -= counts[count + i];
    world_gather(&worker->shards, counts, count * sizeof *counts, all);
    for (size_t i = 0; answer->edges && i < count * worker->regions.count; i++)
        answer->within[i % count] += all[i];
    array_free(edges);
    array_free(counts);
    array_free(all);
    return shards_agree(worker, status, &error, answer->origin, answer->failure);
}

bool share_pairs(Worker *worker, Share *shares, Question question, Answer *answer) {
    announce(&worker->shards, (Command){.kind = COMMAND_PAIRS, .question = question});
    HeldSets held =
        fetch_sets(worker, shares, question.has_against, reach_of(worker, question.within));
    const nearpair_points *sets = &held.first;
    const nearpair_points *against = question.has_against ? &held.second : NULL;
    nearpair_options options = setup_options(&worker->setup);
    Listing listing = {.worker = worker, .answer = answer};
    nearpair_error error = {0};
    nearpair_status status = NEARPAIR_OK;
    if (held.copies.count)
        status = nearpair_count_pairs(&held.copies, NULL, &options, question.within,
                                      &listing.of_copies, &error);
    if (!question.lists) {
        uint64_t count = 0;
        nearpair_pair closest;
        status = status ? status
                        : nearpair_survey_pairs(sets, against, &options, question.within, &count,
                                                &closest, &error);
        if (!shards_agree(worker, status, &error, answer->origin, answer->failure))
            return false;
        answer->count = shards_sum(worker, count - listing.of_copies);
        answer->found = merge_least_pairs(worker, &closest, count > 0, &answer->least);
        return true;
    }
    const nearpair_pair_sink sink = {begin_pairs, take_pairs, &listing};
    status =
        status ? status : nearpair_pairs(sets, against, &options, question.within, &sink, &error);
    if (!listing.has_begun)
        return begin_listing(&listing, status, &error, 0);
    if (listing.is_merging)
        merge_close(&listing.merge);
    /* Only the root cancels, and it has said why. */
    return shards_agree(worker, status == NEARPAIR_CANCELLED ? NEARPAIR_OK : status, &error,
                        answer->origin, answer->failure) &&
           !answer->failure->status;
}

/* Any pairs that are found bound the least. So it needs one halo to find some, and one as wide as
 * the last of them. */
bool share_closest(Worker *worker, Share *shares, Question question, Answer *answer) {
    announce(&worker->shards, (Command){.kind = COMMAND_CLOSEST, .question = question});
    const Setup *setup = &worker->setup;
    nearpair_options options = setup_options(setup);
    nearpair_pair *pairs = NULL;
    bool ok = true;
    double needed = 0;
    while (ok && needed >= 0) {
        double width = needed;
        HeldSets held = fetch_sets(worker, shares, question.has_against, width);
        const nearpair_points sets[2] = {held.first, held.second};
        uint64_t found = min_size(setup->top, sets[0].count * sets[1].count);
        require_memory(worker, RESERVE(pairs, found));
        nearpair_error error = {0};
        nearpair_status status = nearpair_find_against(sets, question.has_against ? &sets[1] : NULL,
                                                       &options, found, pairs, &found, &error);
        ok = shards_agree(worker, status, &error, answer->origin, answer->failure);
        answer->found = ok ? merge_least_pairs(worker, pairs, found, &answer->least) : 0;
        needed = answer->found < setup->top
                     ? INFINITY
                     : space_reach(&worker->space, answer->least[answer->found - 1].key);
        needed = needed <= width || worker->shards.size == 1 ? -1 : needed;
        world_broadcast(&worker->shards, &needed, sizeof needed);
    }
    array_free(pairs);
    return ok;
}
