#include "store/table.h"

enum { EMPTY, TOMBSTONE, FIRST_ITEM };
/* Keys hashed and prefetched before the first is looked up. */
enum { BLOCK = 32 };

static const char *key_row(const void *rows, size_t words, size_t row) {
    return (const char *)rows + row * words * sizeof(uint64_t);
}

static uint64_t key_word(const char *key, size_t index) {
    uint64_t word;
    memcpy(&word, key + index * sizeof word, sizeof word);
    return word;
}

static void hash_block(const Table *table, const void *rows, size_t words, const uint32_t *which,
                       size_t begin, size_t end, uint64_t *hashes) {
    for (size_t i = begin; i < end; i++) {
        const char *key = key_row(rows, words, which ? which[i] : i);
        uint64_t hash = GOLDEN_STEP;
        for (size_t word = 0; word < words; word++)
            hash = mix_bits(hash + key_word(key, word));
        hashes[i - begin] = hash;
        PREFETCH(&table->cells[scale_hash(hash, table->size)]);
    }
}

static uint32_t cell_of(const Table *table, uint64_t hash, uint32_t item) {
    return ((uint32_t)hash & ~table->item_mask) | (item + FIRST_ITEM);
}

static size_t next_cell(const Table *table, size_t at) {
    return at + 1 == table->size ? 0 : at + 1;
}

/* The item with `key`, or NO_ITEM and in *vacancy the first free cell on the way. */
static inline uint32_t search(const Table *table, Keys keys, const char *key, uint64_t hash,
                              uint32_t **vacancy) {
    *vacancy = NULL;
    for (size_t at = scale_hash(hash, table->size);; at = next_cell(table, at)) {
        uint32_t cell = ATOMIC_ACQUIRE(&table->cells[at]);
        if (cell < FIRST_ITEM) {
            *vacancy = *vacancy ? *vacancy : &table->cells[at];
            if (cell == EMPTY)
                return NO_ITEM;
        } else if (!((cell ^ (uint32_t)hash) & ~table->item_mask)) {
            uint32_t item = (cell & table->item_mask) - FIRST_ITEM;
            const char *held = key_row(keys.rows, keys.words, item);
            size_t word = 0;
            while (word < keys.words && key_word(held, word) == key_word(key, word))
                word++;
            if (word == keys.words)
                return item;
        }
    }
}

/* Claims of one key race for the same first free cell, so exactly one wins. */
static uint32_t claim(Table *table, Keys keys, uint32_t item, uint64_t hash) {
    for (;;) {
        uint32_t *vacancy;
        uint32_t holder = search(table, keys, key_row(keys.rows, keys.words, item), hash, &vacancy);
        if (holder != NO_ITEM)
            return holder;
        uint32_t seen = ATOMIC_LOAD(vacancy);
        if (seen < FIRST_ITEM && ATOMIC_PUBLISH(vacancy, &seen, cell_of(table, hash, item)))
            return item;
    }
}

void table_claim(Table *table, Keys keys, const uint32_t *items, size_t count, uint32_t *holders) {
    uint64_t hashes[BLOCK];
    for (size_t begin = 0; begin < count; begin += BLOCK) {
        size_t end = min_size(begin + BLOCK, count);
        hash_block(table, keys.rows, keys.words, items, begin, end, hashes);
        for (size_t i = begin; i < end; i++)
            holders[i] = claim(table, keys, items[i], hashes[i - begin]);
    }
}

void table_find(const Table *table, Keys keys, const void *wanted, const uint32_t *rows,
                size_t count, uint32_t *found) {
    uint64_t hashes[BLOCK];
    uint32_t *vacancy;
    for (size_t begin = 0; begin < count; begin += BLOCK) {
        size_t end = min_size(begin + BLOCK, count);
        hash_block(table, wanted, keys.words, rows, begin, end, hashes);
        for (size_t i = begin; i < end; i++)
            found[i] = search(table, keys, key_row(wanted, keys.words, rows ? rows[i] : i),
                              hashes[i - begin], &vacancy);
    }
}

void table_erase(Table *table, Keys keys, const uint32_t *items, size_t count) {
    uint64_t hashes[BLOCK];
    for (size_t begin = 0; begin < count; begin += BLOCK) {
        size_t end = min_size(begin + BLOCK, count);
        hash_block(table, keys.rows, keys.words, items, begin, end, hashes);
        for (size_t i = begin; i < end; i++) {
            uint32_t cell = cell_of(table, hashes[i - begin], items[i]);
            size_t at = scale_hash(hashes[i - begin], table->size);
            for (; ATOMIC_LOAD(&table->cells[at]) != cell; at = next_cell(table, at))
                ASSERT(ATOMIC_LOAD(&table->cells[at]) != EMPTY);
            ATOMIC_STORE(&table->cells[at], TOMBSTONE);
        }
    }
}

typedef struct Refill {
    Table *table;
    Keys keys;
    Selection held;
} Refill;

static void refill_range(void *job, size_t begin, size_t end) {
    const Refill *refill = job;
    uint32_t items[BLOCK];
    uint32_t holders[BLOCK];
    while (begin < end) {
        size_t count = 0;
        for (; begin < end && count < BLOCK; begin++) {
            items[count] = selection_item(&refill->held, begin);
            count += !selection_skips(&refill->held, items[count]);
        }
        table_claim(refill->table, refill->keys, items, count, holders);
    }
}

bool table_has_room(const Table *table, size_t extra, size_t high) {
    return 4 * (table->used + extra) < 3 * table->size && high + FIRST_ITEM <= table->item_mask;
}

bool table_reserve(Team *team, Table *table, Keys keys, Selection held, size_t extra, size_t high) {
    if (table_has_room(table, extra, high)) {
        table->used += extra;
        return true;
    }
    /* Spare cells put off the next layout, and up to one huge page they cost next to nothing. */
    size_t size = 16 + max_size(2 * high, min_size(4 * high, HUGE_PAGE / sizeof *table->cells));
    size_t touched = array_bytes(table->cells);
    if (!RESERVE(table->cells, size))
        return false;
    parallel_clear(team, table->cells, touched, size * sizeof *table->cells);
    table->size = size;
    table->used = held.count + extra;
    table->item_mask = (uint32_t)min_size(UINT64_MAX >> __builtin_clzll(size), UINT32_MAX);
    parallel_for(team, held.span, GRAIN_PROBE, refill_range, &(Refill){table, keys, held});
    return true;
}

void table_free(Table *table) {
    array_free(table->cells);
    *table = (Table){0};
}
