/* Turns the least pairs of sites into the least pairs of points. */
#include "store/sites.h"

typedef struct Members {
    uint64_t *ids;
    size_t count;
} Members;

static void list_members(const Sites *sites, uint32_t site, size_t most, Members *members) {
    members->ids[0] = sites->ids[site];
    members->count = 1 + treap_least_ids((Treaps){sites->ids, sites->links},
                                         sites->links[site].to[0], members->ids + 1, most - 1);
}

/* Offers `id` with each of the greater ids `others`. False once one is turned down. */
static bool offer_row(Collector *collector, double key, uint64_t id, const uint64_t *others,
                      size_t count) {
    for (size_t i = 0; i < count; i++) {
        Pair pair = {key, id, others[i]};
        if (!pair_less(pair, collector->threshold))
            return false;
        collector_add(collector, (Match){pair, NO_ITEM, NO_ITEM});
    }
    return true;
}

static void offer_duplicates(const Members *members, Collector *collector) {
    for (size_t i = 1; i < members->count; i++)
        if (!offer_row(collector, 0, members->ids[i - 1], members->ids + i, members->count - i))
            return;
}

/* Merges the two lists, which gives their pairs in order. */
static void offer_across(const Members *members, double key, Collector *collector) {
    size_t at[2] = {0, 0};
    while (at[0] < members[0].count && at[1] < members[1].count) {
        bool low = members[1].ids[at[1]] < members[0].ids[at[0]];
        if (!offer_row(collector, key, members[low].ids[at[low]], members[!low].ids + at[!low],
                       members[!low].count - at[!low]))
            return;
        at[low]++;
    }
}

static void expand(const Sites *sites, const Match *match, Members *members, Collector *collector) {
    if (!pair_less(match->pair, collector->threshold))
        return;
    list_members(sites, match->item, collector->wanted + 1, &members[0]);
    if (match->item == match->partner) {
        offer_duplicates(members, collector);
    } else {
        list_members(sites, match->partner, collector->wanted + 1, &members[1]);
        offer_across(members, match->pair.key, collector);
    }
}

bool sites_collect(const Sites *sites, SiteSearch *search, void *job, Collector *collector) {
    if (sites->points == sites->count) {
        return search(job, collector);
    }
    size_t most = min_size(collector->wanted + 1, sites->points);
    Members members[2] = {{0}, {0}};
    List nodes = {0};
    Collector apart = {0};
    bool ok = RESERVE(members[0].ids, most) && RESERVE(members[1].ids, most) &&
              heap_least(&sites->duplicates, collector->wanted, &nodes);
    for (size_t i = 0; ok && i < nodes.count; i++)
        expand(sites, &sites->duplicates.entries[nodes.items[i]], members, collector);
    collector_sort(collector);
    if (ok && !collector_full(collector)) {
        ok = collector_open(&apart, collector->wanted - collector->count,
                            collector->threshold.key) &&
             search(job, &apart);

        for (size_t i = 0; ok && i < apart.count; i++)
            expand(sites, &apart.matches[i], members, collector);
        collector_sort(collector);
    }
    collector_free(&apart);
    list_free(&nodes);
    array_free(members[0].ids);
    array_free(members[1].ids);
    return ok;
}
