/* Tells the caller how far long work has come, and lets the caller cancel it.
 *
 * Any thread may tick, but only the thread that began the call runs the callback. Once it has
 * cancelled, loops that can safely leave work undone do so, and their functions return false as
 * they would for lack of memory. */
#pragma once

#include "nearpair.h"

#include "base/compiler.h"

#include <pthread.h>

typedef struct Monitor {
    nearpair_progress_function *callback; /* NULL: ticks cost nothing */
    void *context;
    double interval;
    pthread_t caller;
    double next_seconds;
    const char *stage;
    uint64_t done, total;
    bool cancelled;
} Monitor;

/* At the start of each public call. */
void monitor_begin(Monitor *monitor);
/* From another thread than the caller's, this only adds to the stage at hand. */
void monitor_stage(Monitor *monitor, const char *stage, uint64_t total);
bool monitor_report(Monitor *monitor, uint64_t done);

/* Adds `done` items to the stage. False once the call is cancelled. */
static inline bool monitor_tick(Monitor *monitor, uint64_t done) {
    return !monitor->callback || monitor_report(monitor, done);
}

static inline bool is_cancelled(const Monitor *monitor) {
    return ATOMIC_LOAD(&monitor->cancelled);
}
