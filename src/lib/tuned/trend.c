#include "tuned/trend.h"

#include "base/flags.h"

#include <math.h>
#include <stdlib.h>

enum { SLOTS_SAMPLED = 16, SURE = 3, TRIMMED_A_DELETION = 64 };

void trend_follow(Trend *trend, const Store *store, Selection deleted) {
    double least = INFINITY;
    double greatest = 0;
    for (size_t i = 0; i <= SLOTS_SAMPLED; i++) {
        uint32_t slot = selection_item(&deleted, (deleted.count - 1) * i / SLOTS_SAMPLED);
        least = min_real(least, slot);
        greatest = max_real(greatest, slot);
    }
    double middle = (least + greatest) / 2;
    double count = (double)deleted.count;
    double previous = trend->heading > 0 ? trend->front - count / 2 : trend->front + count / 2;
    /* A first batch goes on from the end at which it lies. */
    if (!trend->heading)
        previous = least <= (double)trend->occupied.begin + count ? least - 1
                                                                  : (double)trend->occupied.end;
    bool is_run = greatest - least <= 2 * count &&
                  fabs(middle - previous) <= 4 * count + (double)store->count / 64;
    /* One odd batch, as when a window goes round the end of the store, does not end a trend. */
    int step = !is_run ? (trend->heading < 0) - (trend->heading > 0) : middle > previous ? 1 : -1;
    trend->heading += abs(trend->heading + step) <= SURE ? step : 0;
    trend->front = trend->heading > 0 ? middle + count / 2 : middle - count / 2;
}

void trend_trim(Trend *trend, const Store *store, size_t removed) {
    enum { WORD = sizeof(uint64_t) };
    SlotRange range = trend->occupied;
    size_t words = removed * TRIMMED_A_DELETION / WORD;
    for (; words && slots_in(range) >= WORD && !flags_set(store->live, range.begin, WORD); words--)
        range.begin += WORD;
    for (; words && slots_in(range) >= WORD && !flags_set(store->live, range.end - WORD, WORD);
         words--)
        range.end -= WORD;
    trend->occupied = range;
}

bool trend_reaches(const Trend *trend, const Store *store, uint32_t slot, size_t deletions) {
    double ahead = trend->heading > 0 ? slot - trend->front : trend->front - slot;
    /* Freed slots are used again, so those behind the front come last. */
    return trend->heading && (ahead < 0 ? ahead + (double)store->high : ahead) < (double)deletions;
}
