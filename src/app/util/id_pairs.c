#include "util/id_pairs.h"

#include "base/array.h"

bool id_pairs_reserve(IdPairs *pairs, size_t count) {
    return RESERVE(pairs->a, count) && RESERVE(pairs->b, count);
}

void id_pairs_free(IdPairs *pairs) {
    array_free(pairs->a);
    array_free(pairs->b);
    *pairs = (IdPairs){0};
}

bool id_pairs_unite(IdPairs *pairs, const IdPairs *other) {
    IdPairs all = {0};
    if (!other->count)
        return true;
    bool ok = id_pairs_reserve(&all, pairs->count + other->count);
    for (size_t i = 0, k = 0; ok && (i < pairs->count || k < other->count); all.count++) {
        int order = id_pairs_compare(pairs, i, other, k);
        all.a[all.count] = order < 0 ? pairs->a[i] : other->a[k];
        all.b[all.count] = order < 0 ? pairs->b[i] : other->b[k];
        i += order <= 0;
        k += order >= 0;
    }
    id_pairs_free(ok ? pairs : &all);
    if (ok)
        *pairs = all;
    return ok;
}
