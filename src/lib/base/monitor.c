#include "base/monitor.h"

#include <omp.h>

void monitor_begin(Monitor *monitor) {
    if (!monitor->callback)
        return;
    monitor->caller = pthread_self();
    monitor->next_seconds = 0;
    monitor->stage = "checking";
    monitor->done = monitor->total = 0;
    monitor->cancelled = false;
}

void monitor_stage(Monitor *monitor, const char *stage, uint64_t total) {
    if (!monitor->callback)
        return;
    if (!pthread_equal(pthread_self(), monitor->caller)) {
        ATOMIC_ADD(&monitor->total, total);
        return;
    }
    monitor->stage = stage;
    ATOMIC_STORE(&monitor->done, 0);
    ATOMIC_STORE(&monitor->total, total);
}

bool monitor_report(Monitor *monitor, uint64_t done) {
    done += done ? ATOMIC_ADD(&monitor->done, done) : ATOMIC_LOAD(&monitor->done);
    if (is_cancelled(monitor) || !pthread_equal(pthread_self(), monitor->caller))
        return !is_cancelled(monitor);
    double now = omp_get_wtime();
    if (monitor->next_seconds == 0) /* short calls are not reported */
        monitor->next_seconds = now + monitor->interval;
    if (now < monitor->next_seconds)
        return true;
    uint64_t total = ATOMIC_LOAD(&monitor->total);
    nearpair_progress progress = {monitor->context, monitor->stage, min_size(done, total), total};
    if (monitor->callback(&progress))
        ATOMIC_STORE(&monitor->cancelled, true);
    monitor->next_seconds = omp_get_wtime() + monitor->interval;
    return !is_cancelled(monitor);
}
