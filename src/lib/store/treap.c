#include "store/treap.h"

static uint64_t priority(Treaps treaps, uint32_t record) {
    return mix_bits(treaps.ids[record] + GOLDEN_STEP);
}

void treap_insert(Treaps treaps, uint32_t *root, uint32_t record) {
    uint64_t id = treaps.ids[record];
    uint64_t own = priority(treaps, record);
    while (*root != NO_ITEM && priority(treaps, *root) > own)
        root = &treaps.links[*root].to[id > treaps.ids[*root]];
    uint32_t rest = *root;
    *root = record;
    uint32_t *ends[2] = {&treaps.links[record].to[0], &treaps.links[record].to[1]};
    while (rest != NO_ITEM) {
        bool greater = treaps.ids[rest] > id;
        *ends[greater] = rest;
        ends[greater] = &treaps.links[rest].to[!greater];
        rest = *ends[greater];
    }
    *ends[0] = *ends[1] = NO_ITEM;
}

uint32_t treap_remove(Treaps treaps, uint32_t *root, uint64_t id) {
    while (treaps.ids[*root] != id)
        root = &treaps.links[*root].to[id > treaps.ids[*root]];
    uint32_t record = *root;
    Links parts = treaps.links[record];
    while (parts.to[0] != NO_ITEM && parts.to[1] != NO_ITEM) {
        bool top = priority(treaps, parts.to[1]) > priority(treaps, parts.to[0]);
        *root = parts.to[top];
        root = &treaps.links[parts.to[top]].to[!top];
        parts.to[top] = *root;
    }
    *root = parts.to[parts.to[0] == NO_ITEM];
    return record;
}

uint32_t treap_first(Treaps treaps, uint32_t root) {
    while (root != NO_ITEM && treaps.links[root].to[0] != NO_ITEM)
        root = treaps.links[root].to[0];
    return root;
}

size_t treap_least_ids(Treaps treaps, uint32_t root, uint64_t *ids, size_t capacity) {
    size_t count = 0;
    for (; root != NO_ITEM && count < capacity; root = treaps.links[root].to[1]) {
        count += treap_least_ids(treaps, treaps.links[root].to[0], ids + count, capacity - count);
        if (count < capacity)
            ids[count++] = treaps.ids[root];
    }
    return count;
}
