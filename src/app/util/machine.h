/* What the operating system says about this process: its host, CPUs and memory. */
#pragma once

#include "util/failure.h"

typedef struct RankReport {
    char host[128];
    char mask[128]; /* the CPUs that it may use, as 0-47,96 */
    char isa[16];
    uint64_t threads, cpus;
    uint64_t bound_cpus;   /* those that OMP_PROC_BIND leaves the threads */
    uint64_t node_cpus;    /* that the job has on the node */
    uint64_t memory_limit; /* bytes, of the node or the job */
    uint64_t peak_rss_bytes;
    uint64_t points; /* the most that it has held */
    double compute_seconds;
} RankReport;

/* Fills in all but the points and the seconds. `threads` 0 stands for OpenMP's default. */
void describe_rank(int threads, RankReport *report);

/* OpenMP may pin the first thread, and a new thread inherits that. This frees the calling thread to
 * run on any CPU of the process. */
void unbind_thread(void);

uint64_t resident_bytes(void);
uint64_t peak_resident_bytes(void);
/* Lowers the peak to the present size. False where the kernel cannot. */
bool reset_peak_resident(void);
