/* The grid's kernels that go by stripe. A visit is a point on its way to the thread that has its
 * box's stripe, as the first visit_words of these words. */
#pragma once

#include "index/grid/grid_chain.h"
#include "index/grid/grid_probe.h"

enum { KEY, ITEM, TAG, LOW, HIGH };
/* A probe has no tag. */
enum { PROBE_LOW = TAG, PROBE_HIGH };
enum { VISITS_AHEAD = 32, LISTS_AHEAD = 4 };

/* One sender's lists of one sort. */
typedef struct Sender {
    uint32_t *lists, *counts;
    uint32_t capacity;
    uint64_t size, stripes_a_page; /* the second in 32.32 fixed point */
    bool fits;
} Sender;

static inline Sender open_sender(const Grid *grid, const Visits *visits, const VisitLists *lists,
                                 size_t index) {
    size_t first = index * visits->stripes;
    if (!lists->capacity)
        return (Sender){.fits = true};
    memset(lists->counts + first, 0, visits->stripes * sizeof *lists->counts);
    return (Sender){.lists = lists->words + first * lists->capacity,
                    .counts = lists->counts + first,
                    .capacity = (uint32_t)lists->capacity,
                    .size = grid->size,
                    .stripes_a_page = (visits->stripes << 32) / (grid->size / PAGE_BUCKETS),
                    .fits = true};
}

static inline uint32_t stripe_of(const Sender *sender, uint32_t key) {
    return (uint32_t)((key * sender->size >> 32) / PAGE_BUCKETS * sender->stripes_a_page >> 32);
}

/* Room for one more visit. In a full list, that is the place of its first. */
SPECIALISED uint32_t *next_visit(Sender *sender, uint32_t stripe, uint32_t words) {
    uint32_t used = sender->counts[stripe];
    if (UNLIKELY(used + words > sender->capacity)) {
        sender->fits = false;
        used = 0;
    }
    sender->counts[stripe] = used + words;
    uint32_t *visit = sender->lists + (size_t)stripe * sender->capacity + used;
    __builtin_prefetch(visit + 32, 1);
    return visit;
}

SPECIALISED void send_changes(Sender *shared, const Block *block, uint32_t guards, uint32_t words) {
    Sender sender = *shared; /* a copy, which no store can be feared to change */
    const size_t count = block->count;
    uint32_t stripes[BLOCK];
    for (size_t i = 0; i < count; i++)
        stripes[i] = stripe_of(&sender, block->keys[i]);
    for (size_t i = 0; i < count; i++) {
        uint32_t *visit = next_visit(&sender, stripes[i], words);
        visit[KEY] = block->keys[i];
        visit[ITEM] = block->items[i];
        if (words > TAG)
            visit[TAG] = block->tags[i];
        if (words > HIGH) {
            visit[LOW] = block->low[i];
            visit[HIGH] = block->high[i] | guards;
        }
    }
    shared->fits = sender.fits;
}

SPECIALISED void send_probes(size_t axes, Sender *shared, const GridRange *range,
                             const Block *block, VisitKind kind) {
    Sender sender = *shared;
    Probe probes[1 << MAX_GRID_AXES];
    uint8_t picked[BLOCK];
    size_t picked_count = 0;
    for (size_t i = 0; i < block->count; i++) {
        picked[picked_count] = (uint8_t)i;
        picked_count += kind != VISIT_INSERT || wall_flag(block, i);
    }
    for (const uint8_t *i = picked; i < picked + picked_count; i++) {
        bool own_box =
            kind != VISIT_INSERT &&
            (!range->probe_flags || range->probe_flags[block->indexes[*i]] & PROBE_OWN_BOX);
        size_t count = list_probes(axes, range->grid, block, *i, kind == VISIT_PROBE_MUTUAL,
                                   own_box, false, probes);
        for (const Probe *probe = probes; probe < probes + count; probe++) {
            uint32_t *visit = next_visit(&sender, stripe_of(&sender, probe->key), PROBE_WORDS);
            visit[KEY] = probe->key;
            visit[ITEM] = block->items[*i];
            visit[PROBE_LOW] = probe->low;
            visit[PROBE_HIGH] = probe->high;
        }
    }
    shared->fits = sender.fits;
}

SPECIALISED bool send_range(size_t axes, const GridRange *range, const Visits *visits,
                            size_t index) {
    const VisitKind kind = visits->kind;
    Sender changes = open_sender(range->grid, visits, &visits->changes, index);
    Sender probes = open_sender(range->grid, visits, &visits->probes, index);
    const uint8_t *wanted = kind >= VISIT_PROBE ? range->probe_flags : NULL;
    Block blocks[2];
    size_t at = range->begin;
    block_fill(&blocks[0], range, &at, wanted);
    for (unsigned turn = 0; blocks[turn].count && changes.fits && probes.fits; turn ^= 1) {
        Block *block = &blocks[turn];
        block_fill(&blocks[turn ^ 1], range, &at, wanted);
        if (kind <= VISIT_PLACE)
            block_locate(axes, block, range, WITH_TAGS);
        else
            block_locate(axes, block, range, WITH_TAGS | WITH_WINDOWS | WITH_POSITIONS);
        if (kind == VISIT_REMOVE)
            send_changes(&changes, block, 0, visit_words(VISIT_REMOVE));
        else if (kind == VISIT_PLACE)
            send_changes(&changes, block, 0, visit_words(VISIT_PLACE));
        else if (kind <= VISIT_INSERT)
            send_changes(&changes, block, guards_of(axes), visit_words(VISIT_INSERT));
        for (size_t i = 0; kind == VISIT_PLACE_AND_PROBE && i < block->count; i++)
            range->probe_flags[block->indexes[i]] = wall_flag(block, i);
        if (kind >= VISIT_INSERT)
            send_probes(axes, &probes, range, block, kind);
    }
    return changes.fits && probes.fits;
}

/* The list from one sender to a stripe, and in *end its end. Lists may be short, so later ones are
 * fetched meanwhile. */
static inline const uint32_t *open_list(const Visits *visits, const VisitLists *lists,
                                        size_t sender, size_t stripe, const uint32_t **end) {
    size_t at = sender * visits->stripes + stripe;
    if (sender + LISTS_AHEAD < visits->senders) {
        size_t later = at + LISTS_AHEAD * visits->stripes;
        PREFETCH(&lists->counts[later]);
        for (size_t word = 0; word < min_size(lists->capacity / 2, 64); word += 16)
            PREFETCH(lists->words + later * lists->capacity + word);
    }
    *end = lists->words + at * lists->capacity + lists->counts[at];
    return lists->words + at * lists->capacity;
}

typedef struct Receiver {
    Overflows overflows;
    Prober prober;
    size_t probes;
} Receiver;

/* A probe must see the points that are still on their way along a chain. */
static void make_room_for_probes(Receiver *receiver) {
    follow_chains(&receiver->overflows, true, 0);
    while (receiver->probes >= PROBE_BLOCK)
        receiver->probes = test_probes(&receiver->prober, receiver->probes);
}

static inline void add_probe(Receiver *receiver, Probe probe) {
    receiver->prober.probes[receiver->probes++] = probe;
    if (receiver->probes >= PROBE_BLOCK)
        make_room_for_probes(receiver);
}

/* With one thread in the stripe, a point need only look for those placed before it. They are all
 * in the bucket at hand, unless some point has gone past that. */
SPECIALISED void receive_change(Receiver *receiver, const uint32_t *visit, Bucket *bucket,
                                VisitKind kind) {
    if (kind == VISIT_INSERT) {
        uint32_t mates = bucket->used & box_bit(visit[KEY]) ? bucket->used & ALL_SLOTS : 0;
        uint32_t slots =
            slots_within(bucket, visit[LOW], visit[HIGH], receiver->prober.guards) & mates;
        if (UNLIKELY(bucket->passed) && bucket->used & box_bit(visit[KEY]))
            add_probe(
                receiver,
                (Probe){.low = visit[LOW],
                        .high = visit[HIGH],
                        .key = visit[KEY],
                        .bucket = (uint32_t)(bucket - receiver->overflows.range->grid->buckets),
                        .item = visit[ITEM]});
        else
            for (; UNLIKELY(slots); slots &= slots - 1)
                add_candidate(&receiver->prober, visit[ITEM], bucket->items[lowest_bit(slots)]);
    }
    (void)change_entry(&receiver->overflows,
                       (Entry){.bucket = bucket,
                               .key = visit[KEY],
                               .tag = kind == VISIT_REMOVE ? 0 : visit[TAG],
                               .item = visit[ITEM]},
                       kind != VISIT_REMOVE, false);
}

SPECIALISED void receive_changes(Receiver *receiver, const Visits *visits, size_t stripe,
                                 VisitKind kind) {
    Bucket *const buckets = receiver->overflows.range->grid->buckets;
    const size_t size = receiver->overflows.range->grid->size;
    const uint32_t *waiting[VISITS_AHEAD];
    Bucket *targets[VISITS_AHEAD];
    size_t seen = 0;
    for (size_t sender = 0; sender < visits->senders; sender++) {
        const uint32_t *end;
        for (const uint32_t *visit = open_list(visits, &visits->changes, sender, stripe, &end);
             visit < end; visit += visit_words(kind), seen++) {
            size_t turn = seen % VISITS_AHEAD;
            if (seen >= VISITS_AHEAD)
                receive_change(receiver, waiting[turn], targets[turn], kind);
            waiting[turn] = visit;
            __builtin_prefetch(targets[turn] = bucket_of(buckets, size, visit[KEY]), 1);
        }
    }
    for (size_t i = seen - min_size(seen, VISITS_AHEAD); i < seen; i++)
        receive_change(receiver, waiting[i % VISITS_AHEAD], targets[i % VISITS_AHEAD], kind);
    follow_chains(&receiver->overflows, kind != VISIT_REMOVE, 0);
}

static size_t receive(const GridRange *range, const Visits *visits, size_t stripe) {
    const Grid grid = *range->grid;
    Receiver receiver;
    open_overflows(&receiver.overflows, range, false);
    open_prober(&receiver.prober, range);
    receiver.probes = 0;
    if (visits->kind == VISIT_REMOVE)
        receive_changes(&receiver, visits, stripe, VISIT_REMOVE);
    else if (visits->kind == VISIT_PLACE)
        receive_changes(&receiver, visits, stripe, VISIT_PLACE);
    else if (visits->kind <= VISIT_INSERT)
        receive_changes(&receiver, visits, stripe, VISIT_INSERT);
    for (size_t sender = 0; visits->probes.capacity && sender < visits->senders; sender++) {
        const uint32_t *end;
        for (const uint32_t *visit = open_list(visits, &visits->probes, sender, stripe, &end);
             visit < end; visit += PROBE_WORDS) {
            uint32_t home = home_of(&grid, visit[KEY]);
            PREFETCH(&grid.buckets[home]);
            add_probe(&receiver, (Probe){.low = visit[PROBE_LOW],
                                         .high = visit[PROBE_HIGH],
                                         .key = visit[KEY],
                                         .bucket = home,
                                         .item = visit[ITEM]});
        }
    }
    return close_prober(&receiver.prober, receiver.probes);
}
