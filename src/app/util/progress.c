#include "util/progress.h"

#include "util/failure.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

Progress progress_start(const char *verb, uint64_t total) {
    Progress progress = {.verb = verb,
                         .total = total,
                         .start = omp_get_wtime(),
                         .on_terminal = isatty(STDERR_FILENO)};
    const char *asked = getenv("NEARPAIR_PROGRESS_SECONDS");
    progress.interval = asked ? strtod(asked, NULL) : progress.on_terminal ? 0.25 : 30;
    progress.next = progress.start + progress.interval * (progress.on_terminal ? 3 : 1);
    return progress;
}

const char *abbreviate(double number, char *text) {
    static const char *const units[] = {"", "k", "M", "G", "T", "P", "E"};
    size_t unit = 0;
    for (; number >= 999.5 && unit + 1 < LENGTH(units); unit++)
        number /= 1000;
    format_text(text, 16, "%.3g%s", number, units[unit]);
    return text;
}

void progress_update(Progress *progress, uint64_t done) {
    double now = omp_get_wtime();
    if (now < progress->next || done <= progress->done_before)
        return;
    progress->next = now + progress->interval;
    double rate = (double)(done - progress->done_before) / (now - progress->start);
    char rest[80] = "";
    char numbers[2][16];
    if (progress->total != UINT64_MAX && done <= progress->total) {
        long left = (long)min_real((double)(progress->total - done) / rate + 0.5, 1e9);
        format_text(rest, sizeof rest, ", %.0f%%, %ld:%02ld:%02ld left",
                    100 * (double)done / (double)progress->total, left / 3600, left / 60 % 60,
                    left % 60);
    }
    (void)fprintf(stderr, "%snearpair: %s: %s points, %s a second%s%s",
                  progress->on_terminal ? "\r" : "", progress->verb,
                  abbreviate((double)done, numbers[0]), abbreviate(rate, numbers[1]), rest,
                  progress->on_terminal ? "\033[K" : "\n");
    progress->drawn = progress->on_terminal;
}

static int show_stage(const nearpair_progress *report) {
    Progress *progress = report->context;
    if (report->stage != progress->verb || report->total != progress->total ||
        report->done < progress->done_before) {
        progress->verb = report->stage;
        progress->total = report->total;
        progress->done_before = report->done;
        progress->start = omp_get_wtime();
    }
    progress_update(progress, report->done);
    return 0;
}

void progress_follow(Progress *progress, nearpair_options *options) {
    *progress = progress_start("", 0);
    options->progress = show_stage;
    options->progress_context = progress;
    options->progress_seconds =
        min_real(options->progress_seconds, max_real(progress->interval, 0));
}

void progress_clear(Progress *progress) {
    if (progress->drawn)
        (void)fputs("\r\033[K", stderr);
    progress->drawn = false;
}
