/* run --contacts: the columns that name its points, and what becomes of its table when a run ends.
 */
#include "cli/run.h"

#include "cli/space_setup.h"
#include "input/reread.h"

#include <inttypes.h>

/* The stream is read on another thread, so the columns are read ahead, by themselves. Those of
 * frames come from the first. A bad row only ends this reading: the run reports it in its turn. */
static bool read_copies(Run *run, const Source *streamed, Copies *copies, Failure *failure) {
    Selector selector = streamed->selector;
    selector.label_table = NULL;
    selector.in_background = false;
    selector.where = streamed->by_frame ? NULL : selector.where;
    Source source;
    Failure reading = {0};
    set_quiet(true);
    bool ok = source_open(&source, &streamed->inputs, &selector, streamed->by_frame, failure);
    set_quiet(false);
    ok = ok && copy_columns(run->options, &source, copies, failure);
    set_quiet(true);
    if (ok && copies->count && !visit_points(&source, NULL, &reading) &&
        reading.status != STATUS_BAD_INPUT)
        ok = FAIL_SYSTEM(failure, "%s", reading.message);
    source_close(&source);
    set_quiet(false);
    if (ok && copies->count && streamed->by_frame && !selector.topology)
        note("the columns of --with are those of the first frame of %s",
             input_name(streamed->inputs.items[0]));
    return ok && (copies_finish(copies, run->distribution->worker.team,
                                table_has_types(&run->contacts.table)) ||
                  FAIL_MEMORY(failure));
}

bool run_open_contacts(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Source *sources[2] = {&run->stream.source, &run->stream.second};
    Contacts *contacts = &run->contacts;
    run->replaces_contacts = holds_data(options->contacts);
    if (!table_open(&contacts->table,
                    (TablePlan){.path = options->contacts,
                                .keeps_formulas = options->keeps_formulas,
                                .rules = {&run->stream.files, options->force},
                                .settings = &run->settings,
                                .provenance = &run->provenance,
                                .threads = options->selector.threads},
                    &run->contacts_failure))
        return run_pass_on(run, failure);
    for (size_t set = 0; set < 2; set++) {
        const Selector *selector = &sources[set]->selector;
        contacts->copies[set] = &run->copies[sources[set]->reader ? set : 0];
        if (!sources[set]->reader || !(options->with || options->against_with))
            continue;
        contacts->has_gaps |= options->updates || (sources[set]->by_frame &&
                                                   (!selector->topology || selector->skip_invalid));
        if (!read_copies(run, sources[set], &run->copies[set], failure))
            return false;
    }
    return contacts_begin(contacts, options->checkpoint, &run->contacts_failure) ||
           run_pass_on(run, failure);
}

bool run_pass_on(const Run *run, Failure *failure) {
    failure_set(failure, run->contacts_failure.status, "%s", run->contacts_failure.message);
    return false;
}

/* Like the records, the rows of the whole batches outlast a stop or a bad batch. They do not take
 * the place of an older table, unless that is of the run that was resumed. */
bool run_close_contacts(Run *run, Failure *failure) {
    Failure *own = &run->contacts_failure;
    const char *path = run->options->contacts;
    bool has_batches = run->summary.batches && !own->status;
    const char *suffix = failure->status == STATUS_STOPPED ? ".stopped" : ".failed";
    if (failure->status && !has_batches)
        failure_set(own, failure->status, "%s", failure->message);
    else if (failure->status && run->replaces_contacts &&
             table_divert(&run->contacts.table, suffix, own))
        failure_append(failure, "; the older %s is kept, and this run's contacts are in %s%s", path,
                       path, suffix);
    else if (failure->status)
        failure_append(failure, "; %s has the contacts of the %" PRIu64 " batches so far", path,
                       run->summary.batches);
    bool ok = contacts_close(&run->contacts, own);
    copies_free(&run->copies[0]);
    copies_free(&run->copies[1]);
    if (!ok && has_batches)
        failure->status = 0; /* a write error matters more */
    return ok || run_pass_on(run, failure);
}
