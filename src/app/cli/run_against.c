/* run --workload frames --against. Each frame replaces every point, so it is a fixed set, which is
 * searched afresh against the same frame of the second set, or against that set's only frame. */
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
        rows_free(&second->rows);
        if (!source_read_all(&second->source, &second->rows, failure))
            return false;
        second->frames_read++;
    }
    return true;
}

static bool search_frame(Run *run, Failure *failure) {
    Distribution *distribution = run->distribution;
    Rows *sets[2] = {&run->gathered, &run->second.rows};
    const bool has_ids[2] = {run->options->selector.ids, run->second.source.selector.ids};
    const char *origins[2] = {distribution->origin, input_name(run->options->against)};
    distribution_setup(distribution, &run->setup, false, origins[0]);
    for (size_t set = 0; set < LENGTH(sets); set++)
        if (!distribution_hold(distribution, set, sets[set], failure) ||
            (has_ids[set] && !distribution_check_ids(distribution, set, origins[set], failure)))
            return false;
    Question question = {.has_against = true, .within = run->setup.within};
    Answer *answer = &run->answer;
    answer->failure = failure;
    if (run->setup.counts && !distribution_ask(distribution, share_pairs, question, answer))
        return false;
    run->record.within = answer->count;
    bool ok = distribution_ask(distribution, share_closest, question, answer);
    run->record.found = answer->found;
    run->least = answer->least;
    return ok;
}

static bool verify_frame(const Run *run, Failure *failure) {
    const Setup *setup = &run->setup;
    const Rows *against = &run->second.rows;
    if (!verify_closest(setup, USED_AN_ENGINE, &run->gathered, against, run->least,
                        run->record.found, "a frame", failure))
        return false;
    return !setup->counts || verify_pairs(setup, &run->gathered, against, setup->within,
                                          run->record.within, NULL, failure);
}

bool run_submit_against(Run *run, const BatchPart *part, Failure *failure) {
    run->setup.box = part->box ? *part->box : run->setup.box;
    if (!rows_append(&run->gathered, &part->rows, run->setup.dim, failure))
        return false;
    size_t count = run->gathered.count;
    run->record = (BatchRecord){.op = part->op, .size = count, .points = count};
    if (!part->ends_batch)
        return true;
    if (!reach_frame(run, run->summary.batches, failure))
        return false;
    double start = omp_get_wtime();
    bool ok = search_frame(run, failure);
    run->record.seconds = omp_get_wtime() - start;
    ok = ok && (!run->options->verify || verify_frame(run, failure));
    run->gathered.count = 0;
    distribution_ask_to_stop(run->distribution);
    return ok;
}
