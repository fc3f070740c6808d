/* What the operating system says about this process: its host, CPUs and memory. */
#pragma once

#include "io/record.h"

/* Fills in all but the points and the seconds. `threads` 0 stands for OpenMP's default. */
void describe_rank(int threads, RankReport *report);

/* OpenMP may pin the first thread, and a new thread inherits that. This frees the calling thread to
 * run on any CPU of the process. */
void unbind_thread(void);

uint64_t resident_bytes(void);
uint64_t peak_resident_bytes(void);
/* Lowers the peak to the present size. False where the kernel cannot. */
bool reset_peak_resident(void);
