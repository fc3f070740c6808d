/* run --workload frames --against. Each frame replaces every point, so the root searches it afresh
 * against the same frame of the second set, or against that set's only frame. */
#include "cli/run.h"

#include "base/array.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <omp.h>

/* After a resume there are frames to pass over. */
static bool reach_frame(Run *run, uint64_t frame, Failure *failure) {
    SecondSet *second = &run->second;
    while (second->frames_read <= frame && !second->is_fixed) {
        bool exists = true;
        if (second->frames_read && !source_next_frame(&second->source, &exists, failure))
            return false;
        if (!exists && second->frames_read > 1)
            return FAIL_INPUT(
                failure,
                "%s has %" PRIu64
                " frames, and the first set has more; give it one frame, or one for each",
                input_name(run->options->against), second->frames_read);
        if ((second->is_fixed = !exists))
            break;
        array_free(second->rows.points);
        array_free(second->rows.ids);
        if (!source_read_all(&second->source, &second->rows, failure))
            return false;
        second->frames_read++;
    }
    return true;
}

static bool count_across(const Setup *setup, const Run *run, uint64_t *count, Failure *failure) {
    nearpair_options options = setup_options(setup);
    const nearpair_points sets[2] = {setup_points(setup, &run->gathered),
                                     setup_points(setup, &run->second.rows)};
    nearpair_error error;
    return check_call(nearpair_count_pairs(sets, &sets[1], &options, setup->within, count, &error),
                      &error, sets->count, run->coordinator->origin, failure);
}

bool run_submit_against(Run *run, const BatchPart *part, Failure *failure) {
    Coordinator *coordinator = run->coordinator;
    Setup *setup = &run->setup;
    setup->box = part->box ? *part->box : setup->box;
    if (!rows_append(&run->gathered, &part->rows, setup->dim, failure))
        return false;
    if (!part->ends_batch)
        return true;
    /* The ranks hold no points. An empty batch only asks them whether to stop. */
    if (!reach_frame(run, coordinator->batch, failure) ||
        !submit_part(coordinator,
                     &(BatchPart){OP_INSERT,
                                  {0, run->gathered.points, run->gathered.ids},
                                  .ends_batch = true,
                                  .fresh_ids = true},
                     failure))
        return false;
    const Rows *rows = &run->gathered;
    const Rows *against = &run->second.rows;
    BatchRecord *record = &coordinator->record;
    *record = (BatchRecord){part->op, rows->count, rows->count};
    double start = omp_get_wtime();
    bool ok = search_across(setup, NEARPAIR_ALGORITHM_AUTO, rows, against, coordinator->origin,
                            &coordinator->pairs, &record->found, failure) &&
              (!setup->counts || count_across(setup, run, &record->within, failure));
    record->seconds = omp_get_wtime() - start;
    coordinator->worker.compute_seconds += record->seconds;
    ok = ok && (!run->options->verify ||
                (verify_closest(setup, USED_AN_ENGINE, rows, against, coordinator->pairs,
                                record->found, "a frame", failure) &&
                 (!setup->counts || verify_pairs(setup, rows, against, setup->within,
                                                 record->within, NULL, failure))));
    run->gathered.count = 0;
    return ok;
}
