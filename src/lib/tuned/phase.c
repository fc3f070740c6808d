/* The one place where the tuned engine's phase changes. */
#include "tuned/state.h"

static Phase phase_of_filter(const Tuned *tuned) {
    if (tuned->filter.wider > 0)
        return PHASE_WIDENING;
    if (!slots_in(tuned->filter.unmigrated))
        return PHASE_STEADY;
    return tuned->wanted_limit > 0 ? PHASE_HURRYING : PHASE_MIGRATING;
}

void tuned_change_phase(Tuned *tuned, Event event) {
    if (event == EVENT_WIDENING_STARTED)
        tuned->budget.updates = 0;
    if (event != EVENT_PROGRESS)
        tuned->wanted_limit = 0;
    tuned->phase = event == EVENT_FILTER_DROPPED ? PHASE_UNFILTERED : phase_of_filter(tuned);
}
