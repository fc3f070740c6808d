#include "query/hit_order.h"

#include <stdlib.h>
#include <string.h>

enum { SHORT_RUN = 24 };

static int compare_ids(const void *one, const void *other) {
    const Neighbor *x = one;
    const Neighbor *y = other;
    return (x->id > y->id) - (x->id < y->id);
}

static int compare_keys(const void *one, const void *other) {
    const Neighbor *x = one;
    const Neighbor *y = other;
    return x->key != y->key ? (x->key > y->key) - (x->key < y->key) : compare_ids(x, y);
}

SPECIALISED void sort_run(Neighbor *run, size_t count, int (*compare)(const void *, const void *)) {
    if (count > SHORT_RUN) {
        qsort(run, count, sizeof *run, compare);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        Neighbor moving = run[i];
        size_t at = i;
        for (; at && compare(&moving, &run[at - 1]) < 0; at--)
            run[at] = run[at - 1];
        run[at] = moving;
    }
}

/* Copies the first `count` hits in the order of the words, and sorts each run of equal leading
 * bits. */
SPECIALISED void follow_words(Hits hits, uint32_t place_mask, size_t count, Neighbor *sorted,
                              int (*compare)(const void *, const void *)) {
    bool has_runs = false;
    for (size_t i = 0; i < count; i++) {
        size_t place = hits.words[i] & place_mask;
        sorted[i] = (Neighbor){hits.keys ? hits.keys[place] : 0, hits.items[place]};
        has_runs |= i && (hits.words[i] ^ hits.words[i - 1]) <= place_mask;
    }
    for (size_t i = 0; hits.ids && i < count; i++)
        sorted[i].id = id_at(hits.ids, (uint32_t)sorted[i].id);
    for (size_t first = 0, end = 1; has_runs && first < count; first = end++) {
        while (end < count && (hits.words[end] ^ hits.words[first]) <= place_mask)
            end++;
        sort_run(sorted + first, end - first, compare);
    }
}

size_t order_by_key(const Space *space, Hits hits, size_t wanted, Neighbor *sorted) {
    uint32_t mask = (uint32_t)((UINT64_C(1) << bits_below(hits.count)) - 1);
#pragma omp simd
    for (size_t i = 0; i < hits.count; i++) {
        uint64_t bits; /* keys are not negative, so their bits have their order */
        memcpy(&bits, &hits.keys[i], sizeof bits);
        hits.words[i] = ((uint32_t)(bits >> 31) & ~mask) | (uint32_t)i;
    }
    space->hit_kernels->sort(hits.words, hits.count);
    size_t kept = min_size(wanted, hits.count);
    size_t end = kept;
    while (end < hits.count && (hits.words[end] ^ hits.words[end - 1]) <= mask)
        end++;
    follow_words(hits, mask, end, sorted, compare_keys);
    return kept;
}

void order_by_id(const Space *space, Hits hits, unsigned item_bits, Neighbor *sorted) {
    uint32_t mask = (uint32_t)((UINT64_C(1) << bits_below(hits.count)) - 1);
    unsigned shift = 32 - (unsigned)max_size(item_bits, 1);
#pragma omp simd
    for (size_t i = 0; i < hits.count; i++)
        hits.words[i] = (hits.items[i] << shift & ~mask) | (uint32_t)i;
    space->hit_kernels->sort(hits.words, hits.count);
    follow_words(hits, mask, hits.count, sorted, compare_ids);
    bool is_sorted = true; /* a set's ids often rise with its items */
    for (size_t i = 1; hits.ids && i < hits.count; i++)
        is_sorted &= sorted[i - 1].id < sorted[i].id;
    if (!is_sorted)
        sort_run(sorted, hits.count, compare_ids);
}
