/* What recent deletions suggest about the next ones. Points often leave in the order in which they
 * came, or in its reverse, and so do their slots. A wrong guess costs time and never changes an
 * answer. */
#pragma once

#include "store/store.h"
#include "tuned/filter_pass.h"

typedef struct Trend {
    SlotRange occupied; /* every live slot is in it */
    double front;       /* the slot that deletions have reached */
    int heading;        /* above 0 if they go up through the slots, below 0 if down, or 0 */
} Trend;

/* Call it for each deletion, with its slots. */
void trend_follow(Trend *trend, const Store *store, Selection deleted);

/* Narrows `occupied`, in time that `removed` deletions pay for. */
void trend_trim(Trend *trend, const Store *store, size_t removed);

/* Whether the slot seems due to go within this many more deletions. */
bool trend_reaches(const Trend *trend, const Store *store, uint32_t slot, size_t deletions);
