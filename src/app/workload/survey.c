#include "workload/survey.h"

#include "base/array.h"
#include "base/random.h"
#include "util/progress.h"

#include <math.h>
#include <string.h>

enum { PART_ROWS = 1 << 14, RUN_ROWS = 64 };

static uint64_t sample_parts(Stream *stream, Rows room, size_t wanted, Rows *sample) {
    Random random = random_stream(stream->plan.seed, 0);
    Progress progress = progress_start("sampling", stream->source.rows);
    Failure ignored = {0};
    size_t dim = stream->dim;
    uint64_t seen = 0;
    uint64_t next = 0; /* the row that is taken next */
    for (BatchPart part = {.rows = room};
         stream_next(stream, &part, &ignored) && part.op && !part.replaces; part.rows = room) {
        /* A reservoir: row i is taken with a chance of wanted / i, so the gaps can be drawn. */
        for (seen += part.op == OP_DELETE ? 0 : part.rows.count; next < seen;) {
            size_t place = next < wanted ? sample->count++ : random_below(&random, wanted);
            memcpy(sample->points + place * dim,
                   part.rows.points + (next + part.rows.count - seen) * dim, dim * sizeof(double));
            next += 1 + (next < wanted ? 0
                                       : (uint64_t)(log(random_unit(&random)) /
                                                    log1p(-(double)wanted / (double)(next + 1))));
        }
        progress_update(&progress, seen);
    }
    progress_clear(&progress);
    return seen;
}

/* Short runs of rows, evenly spaced, are as good a sample, and spare a reading of the whole file.
 * Several inputs might not all be read so, and would then count unevenly. */
static void plan_gaps(const Source *source, size_t wanted, StreamPlan *plan) {
    uint64_t spacing = source->rows / (wanted / RUN_ROWS);
    if (plan->workload != WORKLOAD_INSERT || source->inputs.count != 1 ||
        source->rows == UNKNOWN_COUNT || plan->selector.limit != UNKNOWN_COUNT ||
        spacing < PART_ROWS / 4)
        return;
    plan->selector.run_rows = RUN_ROWS;
    plan->selector.gap_rows = spacing - RUN_ROWS;
}

bool survey_stream(const StreamPlan *plan, const Source *source, size_t wanted, Survey *survey,
                   Failure *failure) {
    Rows *sample = &survey->sample;
    StreamPlan inserting = *plan;
    if (plan->workload == WORKLOAD_INSERT_DELETE || plan->workload == WORKLOAD_WINDOW)
        inserting.workload = WORKLOAD_INSERT;
    plan_gaps(source, wanted, &inserting);
    inserting.batch = PART_ROWS;
    inserting.selector.in_background = false;
    Stream stream;
    Rows room = {.count = PART_ROWS};
    *sample = (Rows){0};
    set_quiet(true);
    bool ok = stream_open(&stream, &inserting, failure) &&
              ((RESERVE(room.points, room.count * stream.dim) && RESERVE(room.ids, room.count) &&
                RESERVE(sample->points, wanted * stream.dim)) ||
               FAIL_MEMORY(failure));
    survey->rows = ok ? sample_parts(&stream, room, wanted, sample) : 0;
    survey->rows = inserting.selector.gap_rows ? source->rows : survey->rows;
    stream_close(&stream);
    set_quiet(false);
    array_free(room.points);
    array_free(room.ids);
    return ok;
}
