/* Friends-of-friends on the shards. Each rank finds the groups of its region and its halo. Only the
 * groups of points that are in some halo go to the root, which joins them and sends their names
 * back. */
#include "mpi/share.h"

#include "base/array.h"
#include "base/sort.h"
#include "base/union_find.h"
#include "output/group_list.h"

#include "region/group_rows.h"

/* To the root: a point, the name of its group on one rank, and once for each group its size there.
 * Back: the name and the size of the whole group, and whether this rank is to list it. */
typedef struct Link {
    uint64_t point, name, size;
} Link;

/* A name is an id too, so the groups are the connected parts of all the ids. */
static void join_links(Worker *worker, Link *links, size_t count) {
    uint64_t *ids = NULL, *sizes = NULL;
    uint32_t *order = NULL, *places = NULL, *sets = NULL;
    require_memory(worker, 2 * count < UINT32_MAX && RESERVE(ids, 2 * count) &&
                               RESERVE(order, 2 * count) && RESERVE(places, 2 * count) &&
                               RESERVE(sets, 2 * count) && RESERVE(sizes, 2 * count));
    for (size_t i = 0; i < 2 * count; i++)
        ids[i] = i % 2 ? links[i / 2].name : links[i / 2].point;
    require_memory(worker, sort_by_id(&worker->team, ids, 2 * count, order));
    for (uint32_t place = 0; place < 2 * count; place++)
        places[order[place]] =
            place && ids[order[place]] == ids[order[place - 1]] ? places[order[place - 1]] : place;
    for (size_t i = 0; i < count; i++)
        (void)join_sets(sets, places[2 * i], places[2 * i + 1]);
    for (size_t i = 0; i < count; i++)
        sizes[root_of(sets, places[2 * i])] += links[i].size;
    for (size_t i = 0; i < count; i++) {
        uint32_t root = root_of(sets, places[2 * i]);
        links[i] = (Link){.name = ids[order[root]], .size = sizes[root]};
        sizes[root] |= LISTED_ELSEWHERE;
    }
    void *arrays[] = {ids, sizes, order, places, sets};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
}

static void join_across_walls(Worker *worker, Census *census, const Picks *sent) {
    size_t count = sent->total + census->rows.count - census->own;
    Link *links = NULL, *all = NULL;
    uint64_t *counts = NULL, *senders = NULL, *roots = NULL;
    require_memory(worker, RESERVE(links, count) && RESERVE(roots, count) &&
                               RESERVE(counts, worker->regions.count) &&
                               RESERVE(senders, worker->regions.count));
    size_t linked = 0;
    for (size_t i = 0; i < count; i++) {
        size_t row = i < sent->total ? sent->rows[i] : census->own + i - sent->total;
        if (census->core && !census->core[row])
            continue;
        uint64_t root = roots[linked] = census->groups[row];
        links[linked++] = (Link){census->rows.ids[row], census->names[root], census->sizes[root]};
        census->sizes[root] = 0;
    }
    counts[ROOT] = count = linked;
    size_t total = exchange_rows(worker, counts, NULL, (Cargo){links, &all, 3}, 0, senders);
    join_links(worker, all, total);
    (void)exchange_rows(worker, senders, NULL, (Cargo){all, &links, 3}, 0, NULL);
    for (size_t i = count; i--;) { /* so that the first of each group, which may list it, counts */
        census->names[roots[i]] = links[i].name;
        census->sizes[roots[i]] = links[i].size;
    }
    void *arrays[] = {links, all, counts, senders, roots};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
}

static bool take_groups(void *job, const Entry *entries, size_t count) {
    Answer *answer = job;
    uint64_t ids[1 << 12], sizes[LENGTH(ids)];
    if (!answer->largest) {
        answer->largest = ~entries->first;
        answer->largest_id = entries->second;
    }
    for (size_t done = 0, some; answer->take_groups && done < count; done += some) {
        for (some = 0; some < min_size(count - done, LENGTH(ids)); some++) {
            ids[some] = entries[done + some].second;
            sizes[some] = ~entries[done + some].first;
        }
        if (!answer->take_groups(answer->job, ids, sizes, some))
            return false;
    }
    return true;
}

static bool gather_list(Worker *worker, const GroupList *list, Question question, Answer *answer) {
    answer->count = shards_sum(worker, list->total);
    bool ok = !is_root(&worker->shards) || !question.lists_groups ||
              answer->begin(answer->job, answer->count);
    Merge merge;
    merge_open(&merge, worker, take_groups, answer);
    merge.stopped = !ok;
    for (size_t i = 0; i < list->count && merge_add(&merge, (Entry){.first = ~list->sizes[i],
                                                            .second = list->ids[i]});)
        i++;
    merge_close(&merge);
    return !answer->failure->status;
}

static bool gather_rows_of(Worker *worker, const Share *share, const Census *census,
                           Answer *answer) {
    double *core = NULL;
    require_memory(worker, !census->core || RESERVE(core, census->own));
    for (size_t row = 0; core && row < census->own; row++)
        core[row] = census->core[row];
    TableRows own = {
        .count = census->own, .ids = census->rows.ids, .labels = census->groups, .reals = core};
    bool ok = share_gather_table(worker, share, own, 1, answer);
    array_free(core);
    return ok;
}

/* Under DBSCAN, a copy within R must be known to be core or not, which takes the points within 2 R.
 */
bool share_groups(Worker *worker, Share *shares, Question question, Answer *answer) {
    announce(&worker->shards, (Command){.kind = COMMAND_GROUPS, .question = question});
    Picks sent = {0};
    double width = reach_of(worker, question.within) * (question.min_samples ? 2 : 1);
    Census census = {.own = shares->rows.count,
                     .rows = share_fetch_halo(worker, shares, width, !question.min_samples, &sent)};
    nearpair_error error = {0};
    bool *core = NULL;
    nearpair_status status =
        question.min_samples
            ? group_dense_rows(&worker->team, &worker->setup, census.rows, question.within,
                               question.min_samples, &census.groups, &core, &error)
            : group_rows(&worker->team, &worker->setup, census.rows, question.within,
                         &census.groups, &error);
    census.core = core;
    if (!question.has_catalog && !shares->lender)
        RELEASE(shares->rows.points);
    else if (!question.has_catalog && shares->may_drop)
        RELEASE(shares->lender->points);
    GroupList list = {0};
    bool ok = shards_agree(worker, status, &error, answer->origin, answer->failure);
    if (ok) {
        require_memory(worker, census_take(&worker->team, &census));
        if (worker->shards.size > 1)
            join_across_walls(worker, &census, &sent);
        require_memory(worker, census_close(&worker->team, &census, question.least_size,
                                            question.lists_groups, &list));
    }
    ok = ok && (!question.lists || gather_rows_of(worker, shares, &census, answer));
    if (ok) {
        bool is_listed = gather_list(worker, &list, question, answer);
        ok = (!question.has_catalog || share_catalog(worker, shares, census.groups, answer)) &&
             is_listed;
    }
    array_free(census.groups);
    array_free(core);
    group_list_free(&list);
    picks_free(&sent);
    return ok;
}
