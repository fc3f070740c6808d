#include "mpi/live_changes.h"

static int grow(nearpair_list *list) {
    IdPairs *pairs = list->context;
    if (!id_pairs_reserve(pairs, list->count))
        return 1;
    list->a = pairs->a;
    list->b = pairs->b;
    list->capacity = list->count;
    return 0;
}

nearpair_status changes_collect(Changes *changes, nearpair_set *set, nearpair_error *error) {
    Changes found = {0};
    nearpair_list formed = {.grow = grow, .context = &found.formed};
    nearpair_list broken = {.grow = grow, .context = &found.broken};
    nearpair_status status = grow(&formed) || grow(&broken)
                                 ? NEARPAIR_OUT_OF_MEMORY
                                 : nearpair_changes(set, &formed, &broken, error);
    found.formed.count = formed.count;
    found.broken.count = broken.count;
    if (status == NEARPAIR_LIMIT_EXCEEDED ||
        (!status && !(id_pairs_unite(&changes->formed, &found.formed) &&
                      id_pairs_unite(&changes->broken, &found.broken))))
        status = NEARPAIR_OUT_OF_MEMORY;
    changes_free(&found);
    return status;
}

static void gather_pairs(const Worker *worker, IdPairs *pairs) {
    const World *shards = &worker->shards;
    if (!is_root(shards)) {
        world_send(shards, ROOT, &pairs->count, sizeof pairs->count);
        world_send(shards, ROOT, pairs->a, pairs->count * sizeof *pairs->a);
        world_send(shards, ROOT, pairs->b, pairs->count * sizeof *pairs->b);
        return;
    }
    IdPairs came = {0};
    for (int rank = ROOT + 1; rank < shards->size; rank++) {
        world_receive(shards, rank, &came.count, sizeof came.count);
        require_memory(worker, id_pairs_reserve(&came, came.count));
        world_receive(shards, rank, came.a, came.count * sizeof *came.a);
        world_receive(shards, rank, came.b, came.count * sizeof *came.b);
        require_memory(worker, id_pairs_unite(pairs, &came));
    }
    id_pairs_free(&came);
}

void changes_gather(const Worker *worker, Changes *changes) {
    if (worker->setup.watches && worker->shards.size > 1) {
        gather_pairs(worker, &changes->formed);
        gather_pairs(worker, &changes->broken);
    }
}

void changes_free(Changes *changes) {
    id_pairs_free(&changes->formed);
    id_pairs_free(&changes->broken);
}
