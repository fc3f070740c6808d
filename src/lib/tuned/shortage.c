/* Tells, from the heap and the trend of deletions, when the pairs within the limit will run out. */
#include "tuned/state.h"

/* Points that widen for each that is changed. Deletions in order leave less to widen, and show how
 * long there is to do it. */
enum { WIDENING_PACE = 2, ORDERED_PACE = 1, FASTEST_PACE = 16 };
/* Spare pairs at which a widening starts. Fewer do if they are known to last. */
enum { FEW_PAIRS = 8, FEW_LASTING_PAIRS = 1 };
/* Fewer deletions do not pay for a count of the pairs. */
enum { DELETIONS_BETWEEN_COUNTS = 256, COUNTS_A_SET = 64 };

typedef struct Horizon {
    const Trend *trend;
    const Store *store;
    size_t deletions;
} Horizon;

static bool lasts(const void *job, Pair pair) {
    const Horizon *horizon = job;
    const uint64_t ends[] = {pair.a, pair.b};
    for (size_t i = 0; horizon->trend->heading && i < LENGTH(ends); i++)
        if (trend_reaches(horizon->trend, horizon->store, store_slot(horizon->store, ends[i]),
                          horizon->deletions))
            return false;
    return true;
}

/* Whether fewer than `enough` pairs seem set to outlast this many deletions and one more batch. */
static bool runs_short(Tuned *tuned, size_t enough, double deletions) {
    Points points = sites_points(&tuned->sites);
    /* If they last until one batch is left, that can be widened at once. */
    Horizon horizon = {
        &tuned->trend, tuned->store,
        min_size((size_t)deletions + tuned->removed, tuned->store->count - 2 * tuned->removed)};
    return last_level_count_pairs(tuned->context, &tuned->last, &points, enough,
                                  max_size(256 * enough, tuned->turnover.uncounted), lasts,
                                  &horizon) < enough;
}

/* The slowest pace that ends in time, or 0 if that would be little better than one rebuild.
 * `changes` are those that come with each deletion. */
static double pace_in_time(Tuned *tuned, size_t wanted, double changes) {
    double count = (double)tuned->store->count;
    double pace = ORDERED_PACE;
    while (runs_short(tuned, wanted, count / (changes * pace + 1)))
        if ((pace *= 1.25) > FASTEST_PACE || 3 * pace * (double)tuned->removed > count)
            return 0;
    return pace;
}

Shortage tuned_foresee_shortage(Tuned *tuned) {
    size_t count = tuned->store->count;
    bool is_ordered = tuned->trend.heading;
    bool is_due = tuned->turnover.uncounted >= DELETIONS_BETWEEN_COUNTS &&
                  (is_ordered ? tuned->turnover.uncounted >= count / COUNTS_A_SET
                              : tuned->turnover.lost_marks);
    if (!is_due || count <= 2 * tuned->removed || tuned->sites.duplicates.size ||
        tuned->tree_dropped)
        return (Shortage){0};
    size_t wanted = max_size(tuned->budget.wanted, 1);
    /* In a window, insertions hasten the widening, and bring new pairs. */
    Shortage shortage = {.in_window =
                             2 * tuned->turnover.replacements >= tuned->turnover.uncounted &&
                             2 * tuned->turnover.replacements < count};
    double changes = shortage.in_window ? 2 : 1;
    if (runs_short(tuned, (is_ordered ? FEW_LASTING_PAIRS : FEW_PAIRS) + 3 * wanted / 2,
                   (double)count * (1 / (changes * ORDERED_PACE + 1) + 1.0 / COUNTS_A_SET)))
        shortage.pace = is_ordered ? pace_in_time(tuned, wanted, changes) : WIDENING_PACE;
    tuned->turnover.replacements = tuned->turnover.uncounted = 0;
    tuned->turnover.lost_marks = false;
    return shortage;
}
