/* Progress of long work, on standard error: one line that is redrawn on a terminal, and otherwise
 * a plain line every 30 seconds (or $NEARPAIR_PROGRESS_SECONDS). Short work shows nothing. */
#pragma once

#include "nearpair.h"

#include "base/compiler.h"

typedef struct Progress {
    const char *verb;
    uint64_t total;       /* points; UINT64_MAX if unknown */
    uint64_t done_before; /* by an earlier run, and so not part of the rate */
    double start, next, interval;
    bool on_terminal, drawn;
} Progress;

Progress progress_start(const char *verb, uint64_t total);
void progress_update(Progress *progress, uint64_t done);
/* Takes the line off the terminal, before other output or at the end. */
void progress_clear(Progress *progress);

/* Makes the library's calls with these options show their stages in `progress`. */
void progress_follow(Progress *progress, nearpair_options *options);

/* Writes 1234567 as 1.23M. Returns `text`, which has 16 bytes. */
const char *abbreviate(double number, char *text);
