/* run --workload frames, with a second set or with --contacts. A frame replaces every point and may
 * change the cell, so it is searched as a fixed set, and its list of pairs is compared with the
 * last. */
#include "cli/run.h"

#include "base/array.h"
#include "verify/verify.h"

#include <omp.h>

static bool begin_pairs(void *job, uint64_t count) {
    Frame *frame = job;
    return id_pairs_reserve(&frame->pairs, count) || FAIL_MEMORY(frame->answer.failure);
}

static bool take_pairs(void *job, const nearpair_pair *pairs, size_t count) {
    Frame *frame = job;
    for (size_t each = 0; each < count; each++) {
        const nearpair_pair *pair = &pairs[each];
        frame->pairs.a[frame->pairs.count] = pair->a;
        frame->pairs.b[frame->pairs.count++] = pair->b;
        collector_add(&frame->least, (Match){.pair = {pair->key, pair->a, pair->b}});
    }
    return true;
}

static bool list_pairs(Run *run, Question question, Failure *failure) {
    Frame *frame = &run->frame;
    Answer *answer = &frame->answer;
    IdPairs spare = frame->earlier;
    frame->earlier = frame->pairs;
    frame->pairs = spare;
    frame->pairs.count = 0;
    question.lists = true;
    answer->begin = begin_pairs;
    answer->take_pairs = take_pairs;
    answer->job = frame;
    bool ok = (collector_open(&frame->least, run->setup.top, INFINITY) || FAIL_MEMORY(failure)) &&
              distribution_ask(run->distribution, share_pairs, question, answer) &&
              (report_collected(&run->distribution->worker.space, &frame->least, &answer->least,
                                &answer->found) ||
               FAIL_MEMORY(failure));
    collector_free(&frame->least);
    return ok;
}

/* The pairs within R often have the closest among them, which then needs no search of its own. */
static bool search_frame(Run *run, Failure *failure) {
    Distribution *distribution = run->distribution;
    const Source *const sources[2] = {&run->stream.source, &run->stream.second};
    Question question = {.has_against = has_second_set(run->options), .within = run->setup.within};
    const Setup *setup = &run->setup;
    distribution_setup(distribution, setup, false, distribution->origin);
    for (size_t set = 0; set <= question.has_against; set++)
        if (!distribution_hold(distribution, set, &run->frame.sets[set], failure) ||
            (sources[set]->selector.ids &&
             !distribution_check_ids(distribution, set, input_name(sources[set]->inputs.items[0]),
                                     failure)))
            return false;
    Answer *answer = &run->frame.answer;
    answer->failure = failure;
    answer->found = 0;
    if (setup->counts &&
        !(setup->watches ? list_pairs(run, question, failure)
                         : distribution_ask(distribution, share_pairs, question, answer)))
        return false;
    run->record.within = answer->count;
    bool ok = answer->found == setup->top ||
              distribution_ask(distribution, share_closest, question, answer);
    run->record.found = answer->found;
    run->least = answer->least;
    return ok;
}

static bool verify_frame(const Run *run, Failure *failure) {
    const Setup *setup = &run->setup;
    const Rows *sets = run->frame.sets;
    const Rows *against = has_second_set(run->options) ? &sets[1] : NULL;
    return verify_closest(setup, USED_AN_ENGINE, sets, against, run->least, run->record.found,
                          "a frame", failure) &&
           (!setup->counts ||
            verify_pairs(setup, sets, against, setup->within, run->record.within, NULL, failure));
}

bool run_submit_frame(Run *run, const BatchPart *part, bool searches, Failure *failure) {
    Frame *frame = &run->frame;
    run->setup.box = part->box ? *part->box : run->setup.box;
    if (part->is_second && !frame->has_second_begun)
        frame->sets[1].count = 0;
    frame->has_second_begun = part->is_second && !part->ends_batch;
    if (!rows_append(&frame->sets[part->is_second], &part->rows, run->setup.dim, failure))
        return false;
    size_t count = frame->sets->count;
    run->record = (BatchRecord){.op = part->op, .size = count, .points = count};
    if (!part->ends_batch)
        return true;
    double start = omp_get_wtime();
    bool ok = !searches || search_frame(run, failure);
    run->record.seconds = omp_get_wtime() - start;
    ok = ok && (!searches || !run->options->verify || verify_frame(run, failure));
    frame->sets->count = 0;
    distribution_ask_to_stop(run->distribution);
    return ok;
}

void frame_free(Frame *frame) {
    rows_free(&frame->sets[0]);
    rows_free(&frame->sets[1]);
    id_pairs_free(&frame->pairs);
    id_pairs_free(&frame->earlier);
    array_free(frame->answer.least);
}
