#include "store/id_map.h"

enum { BLOCK = 256, AHEAD = 32, HASHED = 1 };
enum { PAGE_BYTES = ID_PAGE * sizeof(uint32_t), HASHED_BYTES = 20 };

static Keys id_keys(const IdMap *map) {
    return (Keys){map->ids, 1};
}

static inline bool holds_densely(const IdMap *map, const uint8_t *live, uint64_t id) {
    uint64_t slot = id - map->first_id;
    return slot < map->dense_count && ATOMIC_LOAD(&live[slot]) && !map->codes[slot];
}

static inline bool is_hashed(const IdMap *map, uint32_t slot) {
    return map->codes[slot] == HASHED || (!map->codes[slot] && slot >= map->dense_count);
}

/* The code of id `i`, whose entry is then on its way to the cache. */
static inline uint32_t fetch_code(const IdPages *pages, const uint64_t *ids, size_t i,
                                  size_t count) {
    uint32_t code = i < count ? id_pages_code(pages, ids[i]) : 0;
    __builtin_prefetch(pages->entries + code, 1);
    return code;
}

static void find_mapped(const IdMap *shared, const uint8_t *live, const uint64_t *ids, size_t count,
                        uint32_t *slots) {
    const IdMap map = *shared; /* a copy, which no store can be feared to change */
    uint32_t codes[AHEAD];
    if (map.hashed)
        table_find(&map.table, id_keys(&map), ids, NULL, count, slots);
    for (size_t i = 0; i < min_size(AHEAD, count); i++)
        codes[i] = fetch_code(&map.pages, ids, i, count);
    for (size_t i = 0; i < count; i++) {
        uint32_t code = codes[i % AHEAD];
        codes[i % AHEAD] = fetch_code(&map.pages, ids, i + AHEAD, count);
        uint32_t slot = code ? map.pages.entries[code] - 1 : NO_ITEM;
        if (holds_densely(&map, live, ids[i]))
            slot = (uint32_t)(ids[i] - map.first_id);
        slots[i] = map.hashed && slot == NO_ITEM ? slots[i] : slot;
    }
}

void id_map_find(const IdMap *map, const uint8_t *live, const uint64_t *ids, size_t count,
                 uint32_t *slots) {
    const uint64_t first_id = map->first_id;
    const size_t dense_count = map->dense_count;
    if (map->codes)
        find_mapped(map, live, ids, count, slots);
    else
        for (size_t i = 0; i < count; i++)
            slots[i] = ids[i] - first_id < dense_count ? (uint32_t)(ids[i] - first_id) : NO_ITEM;
}

typedef struct Survey {
    IdMap *map;
    const NewIds *batch;
    uint64_t present;
} Survey;

/* Lists ids that lack a page, one for each run of them. An id that will go to a page must not be
 * held in another way already. */
static void survey_range(void *job, size_t begin, size_t end) {
    Survey *survey = job;
    const IdMap *map = survey->map;
    const uint64_t *ids = survey->batch->ids;
    const uint8_t *live = survey->batch->held.live;
    Appender unpaged;
    appender_open(&unpaged, &survey->map->unpaged);
    const IdMap held = *map; /* a copy, which no store can be feared to change */
    map = &held;
    for (size_t i = begin; i < end; i++) {
        uint64_t slot = ids[i] - map->first_id;
        if (UNLIKELY(slot < map->dense_count) && (!live || live[slot]) && !map->codes[slot])
            atomic_lower(&survey->present, i);
        if ((i == begin || (ids[i] ^ ids[i - 1]) >> ID_PAGE_BITS) &&
            !id_pages_code(&map->pages, ids[i]))
            append(&unpaged, (uint32_t)i);
    }
    appender_flush(&unpaged);
}

/* Pages may cost what hashing would. A shuffled batch with several ids a page may take more, since
 * later batches are likely to fill its pages. */
static size_t most_pages(const IdMap *map, const NewIds *batch) {
    size_t earned = ((1 << 20) + HASHED_BYTES * (batch->held.count + batch->count)) / PAGE_BYTES;
    size_t advanced = max_size(64 << 20, HASHED_BYTES * batch->reserved) / PAGE_BYTES;
    return max_size(earned,
                    batch->unsorted ? min_size(advanced, map->pages.count + batch->count / 8) : 0);
}

typedef struct Listing {
    const IdMap *map;
    Selection held;
} Listing;

static bool is_held_by_table(void *job, uint32_t slot) {
    const Listing *listing = job;
    return !selection_skips(&listing->held, slot) && is_hashed(listing->map, slot);
}

static bool reserve_table(Team *team, IdMap *map, const NewIds *batch) {
    size_t high =
        2 * map->hashed >= batch->held.count ? max_size(batch->high, batch->reserved) : batch->high;
    Selection held = batch->held;
    List hashed = {0};
    bool ok = RESERVE(map->ids, batch->high);
    if (map->hashed < held.count && !table_has_room(&map->table, batch->count, high)) {
        ok = ok &&
             list_filter(team, &hashed, NULL, held.span, is_held_by_table, &(Listing){map, held});
        held = select_list(hashed.items, hashed.count);
    }
    ok = ok && table_reserve(team, &map->table, id_keys(map), held, batch->count, high);
    list_free(&hashed);
    return ok;
}

bool id_map_prepare(Team *team, IdMap *map, const NewIds *batch, uint64_t *present) {
    Survey survey = {map, batch, UINT64_MAX};
    if (!RESERVE(map->codes, batch->high) || !list_reset(&map->unpaged, batch->count))
        return false;
    parallel_for(team, batch->count, GRAIN_CHEAP, survey_range, &survey);
    *present = survey.present;
    size_t pages = map->pages.count;
    return !map->unpaged.count ||
           (id_pages_create(team, &map->pages, batch->ids, &map->unpaged, most_pages(map, batch)) &&
            (map->pages.count > pages || reserve_table(team, map, batch)));
}

static size_t add_hashed(IdMap *map, const uint64_t *ids, const uint32_t *slots,
                         const uint32_t *which, size_t count, uint8_t *live) {
    uint32_t own[BLOCK] = {0};
    uint32_t holders[BLOCK];
    for (size_t i = 0; i < count; i++) {
        uint32_t slot = own[i] = slots[which[i]];
        map->ids[slot] = ids[which[i]];
        if (slot < map->dense_count || map->codes[slot]) /* otherwise its page stays untouched */
            map->codes[slot] = HASHED;
    }
    table_claim(&map->table, id_keys(map), own, count, holders);
    size_t refused = BLOCK;
    size_t added = 0;
    for (size_t i = 0; i < count; i++) {
        added += live[own[i]] = holders[i] == own[i];
        refused = holders[i] == own[i] ? refused : min_size(refused, which[i]);
    }
    ATOMIC_ADD(&map->hashed, added);
    return refused;
}

/* `codes` has those of the first AHEAD ids, and gets those of the next block's. `left` counts the
 * ids from here to the end. */
static size_t add_block(IdMap *map, const uint64_t *ids, const uint32_t *slots, size_t left,
                        uint32_t *codes, uint8_t *live) {
    const IdPages pages = map->pages; /* copies, which no store can be feared to change */
    uint32_t *const entries = pages.entries;
    uint32_t *const slot_codes = map->codes;
    const size_t count = min_size(BLOCK, left);
    uint32_t unpaged[BLOCK];
    size_t unpaged_count = 0;
    size_t refused = BLOCK;

    bool any_hashed = ATOMIC_LOAD(&map->hashed);
    for (size_t i = 0; i < count; i++) {
        uint32_t holder = NO_ITEM;
        uint32_t code = codes[i % AHEAD];
        codes[i % AHEAD] = fetch_code(&pages, ids, i + AHEAD, left);
        if (!code) {
            unpaged[unpaged_count++] = (uint32_t)i;
            continue;
        }
        if (UNLIKELY(any_hashed)) /* from before it had a page */
            table_find(&map->table, id_keys(map), &ids[i], NULL, 1, &holder);
        slot_codes[slots[i]] = code;
        uint32_t none = 0;
        if (UNLIKELY(holder != NO_ITEM || !ATOMIC_PUBLISH(&entries[code], &none, slots[i] + 1))) {
            refused = min_size(refused, i);
            continue;
        }
        live[slots[i]] = 1;
    }
    return unpaged_count
               ? min_size(refused, add_hashed(map, ids, slots, unpaged, unpaged_count, live))
               : refused;
}

size_t id_map_add(IdMap *map, const NewIds *batch, const uint32_t *slots, size_t begin, size_t end,
                  uint8_t *live) {
    size_t first_refused = end;
    uint32_t codes[AHEAD];
    for (size_t i = 0; i < min_size(AHEAD, end - begin); i++)
        codes[i] = fetch_code(&map->pages, batch->ids, begin + i, end);
    for (size_t at = begin; at < end; at += BLOCK) {
        size_t refused = add_block(map, batch->ids + at, slots + at, end - at, codes, live);
        first_refused = refused < BLOCK ? min_size(first_refused, at + refused) : first_refused;
    }
    return first_refused;
}

typedef struct Erasure {
    IdMap *map;
    const uint32_t *slots;
} Erasure;

static void erase_range(void *job, size_t begin, size_t end) {
    IdMap *map = ((Erasure *)job)->map;
    const uint32_t *slots = ((Erasure *)job)->slots;
    for (size_t at = begin; at < end; at += BLOCK) {
        size_t stop = min_size(at + BLOCK, end);
        uint32_t hashed[BLOCK];
        size_t count = 0;
        for (size_t i = at; i < stop; i++) {
            uint32_t code = map->codes[slots[i]];
            if (code >= ID_PAGE)
                __builtin_prefetch(&map->pages.entries[code], 1);
            else if (is_hashed(map, slots[i]))
                hashed[count++] = slots[i];
        }
        for (size_t i = at; i < stop; i++)
            if (map->codes[slots[i]] >= ID_PAGE)
                map->pages.entries[map->codes[slots[i]]] = 0;
        if (count) {
            table_erase(&map->table, id_keys(map), hashed, count);
            ATOMIC_SUB(&map->hashed, count);
        }
    }
}

void id_map_erase(Team *team, IdMap *map, const uint32_t *slots, size_t count) {
    if (!map->codes || !count)
        return;
    parallel_for(team, count, GRAIN_PROBE, erase_range, &(Erasure){map, slots});
    /* Often enough that a window finds its old pages before it has made many new ones. */
    id_pages_sweep(&map->pages, 1 + count / 256);
}

void id_map_free(IdMap *map) {
    array_free(map->codes);
    array_free(map->ids);
    id_pages_free(&map->pages);
    table_free(&map->table);
    list_free(&map->unpaged);
    *map = (IdMap){0};
}
