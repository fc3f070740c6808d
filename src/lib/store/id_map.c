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

/* Looks up the codes of ids a little ahead of their use, and fetches their entries. */
typedef struct Lookahead {
    IdPages pages; /* a copy, which no store can be feared to change */
    const uint64_t *ids;
    size_t count;
    uint64_t number; /* of the last page looked up, which ids in order need again */
    uint32_t page_code;
    uint32_t codes[AHEAD];
} Lookahead;

static inline void look_ahead(Lookahead *ahead, size_t i) {
    if (i >= ahead->count)
        return;
    uint64_t id = ahead->ids[i];
    if (id >> ID_PAGE_BITS != ahead->number) {
        ahead->number = id >> ID_PAGE_BITS;
        ahead->page_code = id_pages_code(&ahead->pages, ahead->number << ID_PAGE_BITS);
    }
    uint32_t code = ahead->page_code ? ahead->page_code | (uint32_t)(id & (ID_PAGE - 1)) : 0;
    ahead->codes[i % AHEAD] = code;
    if (code)
        __builtin_prefetch(&ahead->pages.entries[code], 1);
}

static inline void open_lookahead(Lookahead *ahead, const IdMap *map, const uint64_t *ids,
                                  size_t count) {
    ahead->pages = map->pages;
    ahead->ids = ids;
    ahead->count = count;
    ahead->number = UINT64_MAX;
    ahead->page_code = 0;
    for (size_t i = 0; i < min_size(AHEAD, count); i++)
        look_ahead(ahead, i);
}

/* Call it for each id in turn. */
static inline uint32_t next_code(Lookahead *ahead, size_t i) {
    uint32_t code = ahead->codes[i % AHEAD];
    look_ahead(ahead, i + AHEAD);
    return code;
}

static void find_mapped(const IdMap *map, const uint8_t *live, const uint64_t *ids, size_t count,
                        uint32_t *slots) {
    Lookahead ahead;
    open_lookahead(&ahead, map, ids, count);
    const bool any_hashed = map->hashed;
    if (any_hashed)
        table_find(&map->table, id_keys(map), ids, NULL, count, slots);
    for (size_t i = 0; i < count; i++) {
        uint32_t code = next_code(&ahead, i);
        uint32_t slot = code ? ahead.pages.entries[code] - 1 : NO_ITEM;
        if (!any_hashed || slot != NO_ITEM)
            slots[i] = slot;
    }
    for (size_t i = 0; map->dense_count && i < count; i++)
        if (holds_densely(map, live, ids[i]))
            slots[i] = (uint32_t)(ids[i] - map->first_id);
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
    size_t refused = SIZE_MAX;
    size_t added = 0;
    for (size_t i = 0; i < count; i++) {
        added += live[own[i]] = holders[i] == own[i];
        refused = holders[i] == own[i] ? refused : min_size(refused, which[i]);
    }
    ATOMIC_ADD(&map->hashed, added);
    return refused;
}

static inline bool take_entry(uint32_t *entry, uint32_t slot, bool contested) {
    uint32_t none = 0;
    if (contested)
        return ATOMIC_PUBLISH(entry, &none, slot + 1);
    if (*entry)
        return false;
    *entry = slot + 1;
    return true;
}

size_t id_map_add(IdMap *map, const NewIds *batch, const uint32_t *slots, size_t begin, size_t end,
                  uint8_t *live) {
    const uint64_t *ids = batch->ids;
    uint32_t *const codes = map->codes;
    const bool contested = batch->unsorted && end - begin < batch->count;
    const bool any_hashed = ATOMIC_LOAD(&map->hashed);
    Lookahead ahead;
    open_lookahead(&ahead, map, ids + begin, end - begin);
    uint32_t unpaged[BLOCK];
    size_t unpaged_count = 0;
    size_t refused = end;
    for (size_t i = begin; i < end; i++) {
        uint32_t code = next_code(&ahead, i - begin);
        uint32_t holder = NO_ITEM;
        if (!code) {
            unpaged[unpaged_count++] = (uint32_t)i;
            if (unpaged_count == BLOCK)
                refused = min_size(refused, add_hashed(map, ids, slots, unpaged, BLOCK, live));
            unpaged_count %= BLOCK;
            continue;
        }
        if (UNLIKELY(any_hashed)) /* from before it had a page */
            table_find(&map->table, id_keys(map), &ids[i], NULL, 1, &holder);
        codes[slots[i]] = code;
        if (UNLIKELY(holder != NO_ITEM ||
                     !take_entry(&ahead.pages.entries[code], slots[i], contested)))
            refused = min_size(refused, i);
        else
            live[slots[i]] = 1;
    }
    return unpaged_count
               ? min_size(refused, add_hashed(map, ids, slots, unpaged, unpaged_count, live))
               : refused;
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
