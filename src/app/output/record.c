#include "output/record.h"

#include "base/array.h"

#include <string.h>

bool history_add(History *history, const BatchRecord *record, const nearpair_pair *pairs,
                 Failure *failure) {
    if (!RESERVE(history->records, history->count + 1) ||
        !RESERVE(history->pairs, history->pair_count + record->found))
        return FAIL_MEMORY(failure);
    history->records[history->count++] = *record;
    if (record->found)
        memcpy(history->pairs + history->pair_count, pairs, record->found * sizeof *pairs);
    history->pair_count += record->found;
    return true;
}

void history_free(History *history) {
    array_free(history->records);
    array_free(history->pairs);
    *history = (History){0};
}

void summary_add(Summary *summary, const BatchRecord *record) {
    bool deletes = record->op == OP_DELETE;
    bool moves = record->op == OP_MOVE;
    *(deletes ? &summary->deleted : moves ? &summary->moved : &summary->inserted) += record->size;
    *(deletes ? &summary->delete_seconds
      : moves ? &summary->move_seconds
              : &summary->insert_seconds) += record->seconds;
    summary->slowest_seconds = max_real(summary->slowest_seconds, record->seconds);
    summary->batches++;
}
