/* How many pairs an engine keeps within its limit.
 *
 * When deletions use them up, the engine rebuilds with a wider limit. If that comes before the
 * updates have paid for the last rebuild, it keeps many times more, so even a caller who always
 * deletes the closest pair pays O(1) rebuilt points an update. Other rebuilds lower it. */
#pragma once

#include "tuned/limit.h"
#include "tuned/policy.h"

typedef struct PairBudget {
    double pairs;   /* beyond what the size of the set suggests */
    size_t wanted;  /* the most pairs asked for at once, lately */
    size_t asked;   /* the same since it was last lowered */
    size_t updates; /* since the limit was last widened */
    bool lowered;   /* since it was last raised */
} PairBudget;

static inline double pair_budget_size(const PairBudget *budget, size_t count, size_t dim) {
    return max_real(budget->pairs, pairs_worth_keeping(count, dim, budget->wanted));
}

static inline void pair_budget_raise(PairBudget *budget, size_t count, size_t dim) {
    bool is_near = !budget->lowered && budget->updates > count / POINTS_AN_UPDATE_NEARLY;
    double step = is_near ? (double)SHORT_BUDGET_STEP : (double)MORE_PAIRS;
    if (budget->updates <= count / POINTS_A_PAYING_UPDATE)
        budget->pairs = pair_budget_size(budget, count, dim) * step;
    else if (budget->updates > UPDATES_A_POINT_TO_SPARE * count)
        budget->pairs /= BUDGET_DIVISOR;
    budget->updates = 0;
    budget->lowered = false;
}

static inline void pair_budget_lower(PairBudget *budget) {
    budget->pairs /= BUDGET_DIVISOR;
    budget->wanted = budget->asked;
    budget->asked = 1;
    budget->lowered = true;
}

static inline void pair_budget_request(PairBudget *budget, size_t wanted) {
    budget->wanted = max_size(budget->wanted, wanted);
    budget->asked = max_size(budget->asked, wanted);
}
