#include "cli/question.h"

#include "base/array.h"
#include "cli/search.h"
#include "input/recall.h"
#include "input/spool.h"
#include "mpi/advice.h"
#include "output/report.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

enum { SHOWN_PAIRS = 10, SHOWN_AXES = 6 };

static bool open_sources(Question *question, Failure *failure) {
    const Options *options = question->options;
    bool ok = true;
    for (size_t i = 0; ok && i < options->inputs.count; i++)
        ok = names_add(&question->inputs, failure, "%s", options->inputs.items[i]);
    ok = ok && (!options->kept_rows || spool_inputs(&question->inputs, failure)) &&
         source_open(question->sources, &question->inputs, &options->selector, false, failure) &&
         (!options->against ||
          open_against(options, question->sources, &question->sources[1], failure));
    for (const Source *source = question->sources; source < question->sources + 2; source++) {
        for (size_t i = 0; ok && i < source->files.count; i++)
            ok = names_add(&question->files, failure, "%s", source->files.items[i]);
        if (ok && source->rows != UNKNOWN_COUNT && source->rows > NEARPAIR_MAX_POINTS)
            return FAIL_INPUT(failure,
                              "%s has %.3g points, and a rank holds %.3g at most; use --limit, or "
                              "`run --distribute shard` on more ranks",
                              source->inputs.items[0], (double)source->rows,
                              (double)NEARPAIR_MAX_POINTS);
    }
    return ok;
}

static void advise(Question *question) {
    const Options *options = question->options;
    World alone = *question->coordinator->worker.world;
    const RankReport *reports = coordinator_reports(question->coordinator);
    question->setup.sharded &= alone.size > 1;
    advise_on_threads(&alone, reports, question->setup.sharded ? (size_t)alone.size : 1);
    if (alone.size > 1 && !question->setup.sharded)
        note("%s works on the first rank alone%s", verb_table[options->verb].name,
             options->verb == VERB_FIND
                 ? "; `run --workload insert --distribute shard` uses them all"
             : options->verb == VERB_PAIRS || options->verb == VERB_GROUPS
                 ? "; --distribute shard uses them all"
                 : "");
    alone.size = 1;
    if (!question->setup.sharded)
        (void)advise_on_memory(&alone, reports, &question->setup, question->sources->rows, 0,
                               options->selector.ids);
}

bool question_open(Question *question, const Options *options, Coordinator *coordinator,
                   Failure *failure) {
    *question =
        (Question){options, coordinator, .against = options->against ? &question->rows[1] : NULL};
    coordinator->origin = input_name(options->inputs.items[0]);
    if (!open_sources(question, failure))
        return false;
    const Source *source = question->sources;
    size_t dim = max_size(source->dim - (options->selector.priority != NULL),
                          1U + options->selector.sphere + (options->selector.labels != NULL));
    if (!make_setup(options, dim, source, &question->setup, failure))
        return false;
    advise(question);
    return !options->output ||
           (describe_settings(options, &question->setup, &question->settings, failure) &&
            gather_provenance(options->words, &question->provenance, failure));
}

static bool take_priorities(Question *question, Failure *failure) {
    Rows *rows = question->rows;
    size_t dim = question->setup.dim;
    if (!RESERVE(question->priorities, rows->count))
        return FAIL_MEMORY(failure);
    for (size_t row = 0; row < rows->count; row++) {
        question->priorities[row] = rows->points[row * (dim + 1) + dim];
        memmove(rows->points + row * dim, rows->points + row * (dim + 1), dim * sizeof(double));
    }
    return true;
}

bool question_read(Question *question, Failure *failure) {
    double start = omp_get_wtime();
    bool ok = source_read_all(question->sources, question->rows, failure) &&
              (!question->against ||
               source_read_all(&question->sources[1], question->against, failure)) &&
              (!question->options->selector.priority || take_priorities(question, failure));
    progress_follow(&question->progress, &question->setup.options);
    question->start = omp_get_wtime();
    question->io_seconds = question->start - start;
    return ok;
}

bool question_start(Question *question, Failure *failure) {
    const Options *options = question->options;
    return table_open(&question->table,
                      (TablePlan){options->output, options->style == STYLE_CSV,
                                  question_rules(question), &question->settings,
                                  &question->provenance, options->selector.threads},
                      failure) &&
           question_read(question, failure);
}

bool question_stop(Question *question, bool ok) {
    question->seconds = omp_get_wtime() - question->start;
    question->coordinator->worker.compute_seconds = question->seconds;
    progress_clear(&question->progress);
    return ok;
}

void question_close(Question *question) {
    for (size_t set = LENGTH(question->rows); set--;) { /* the second borrows the first's labels */
        source_close(&question->sources[set]);
        array_free(question->rows[set].points);
        array_free(question->rows[set].ids);
    }
    names_free(&question->inputs);
    names_free(&question->files);
    facts_free(&question->settings);
    facts_free(&question->provenance);
    array_free(question->priorities);
}

bool question_check(const Question *question, nearpair_status status, const nearpair_error *error,
                    Failure *failure) {
    return check_call(status, error, question->rows->count, question->coordinator->origin, failure);
}

bool question_check_ids(const Question *question, Failure *failure) {
    for (size_t set = 0; set < LENGTH(question->rows); set++) {
        const Rows *rows = &question->rows[set];
        nearpair_options options = nearpair_default_options();
        options.threads = question->setup.options.threads;
        nearpair_error error;
        /* A search for no pairs checks the ids, and any numbers will do for its points. */
        if (question->sources[set].selector.ids &&
            !check_call(nearpair_find(1, rows->count, rows->ids, rows->points, &options, 0, NULL,
                                      &(uint64_t){0}, &error),
                        &error, rows->count, input_name(question->sources[set].inputs.items[0]),
                        failure))
            return false;
    }
    return true;
}

bool question_begin_summary(Question *question, Failure *failure) {
    const Options *options = question->options;
    if (!table_close(&question->table, failure) || question->table.streams[0] ||
        (options->kept_rows && strcmp(options->kept_rows, "-") == 0))
        return false;
    size_t axes = setup_axes(&question->setup);
    if (options->style == STYLE_TEXT) {
        print(stdout, "%zu points", question->rows->count);
        if (question->against)
            print(stdout, " against %zu", question->against->count);
        print(stdout, " in %zu-D, searched in %.3g s\n", axes, question->seconds);
        return true;
    }
    print(stdout, "{\"type\":\"%s\",\"points\":%zu,\"dim\":%zu,\"skipped\":%" PRIu64,
          verb_table[options->verb].name, question->rows->count, axes, question->sources->skipped);
    if (question->against)
        print(stdout, ",\"against_points\":%zu", question->against->count);
    if (isfinite(question->setup.within))
        print_json_real("within", question->setup.within);
    return true;
}

bool question_end_summary(const Question *question, Failure *failure) {
    if (question->options->style == STYLE_JSON) {
        print_json_real("seconds", question->seconds);
        print_json_real("io_seconds", question->io_seconds);
        print(stdout, ",\"peak_rss_bytes\":%" PRIu64 "}\n", peak_resident_bytes());
    } else if (!table_is_wanted(&question->table) && !question->options->counts_only &&
               !question->options->kept_rows && !question->options->fails_if_any) {
        print(stdout, "-o OUT writes the table, and --format csv prints it\n");
    }
    return print_flush(stdout, "-", failure);
}

const char *question_unit(const Question *question) {
    double degree = question->setup.options.sphere;
    return degree == NEARPAIR_EARTH_KM ? " km" : degree > 0 ? " degrees" : "";
}

static void show_point(const Question *question, const Rows *rows, uint64_t id, const char *name) {
    size_t row = rows->ids ? 0 : id;
    while (rows->ids && rows->ids[row] != id)
        row++;
    size_t axes = setup_axes(&question->setup);
    print(stdout, "  %" PRIu64 " is %s%sat (", id, name, *name ? " " : "");
    for (size_t axis = 0; axis < min_size(axes, SHOWN_AXES); axis++)
        print(stdout, "%s%.10g", axis ? ", " : "", rows->points[row * question->setup.dim + axis]);
    print(stdout, axes > SHOWN_AXES ? ", ...)\n" : ")\n");
}

bool question_show_points(const Question *question, const nearpair_pair *pairs, size_t count,
                          Failure *failure) {
    count = min_size(count, SHOWN_PAIRS);
    uint64_t ids[2 * SHOWN_PAIRS];
    for (size_t i = 0; i < count; i++) {
        ids[i] = pairs[i].a;
        ids[count + i] = pairs[i].b;
    }
    const Source *sources = question->sources;
    Names names = {0};
    bool ok =
        !count || (name_points(&sources->inputs, &sources->selector, ids,
                               question->against ? count : 2 * count, &names, failure) &&
                   (!question->against || name_points(&sources[1].inputs, &sources[1].selector,
                                                      ids + count, count, &names, failure)));
    for (size_t i = 0; ok && i < count; i++) {
        show_point(question, question->rows, ids[i], names.items[i]);
        show_point(question, question->against ? question->against : question->rows, ids[count + i],
                   names.items[count + i]);
    }
    names_free(&names);
    return ok && print_flush(stdout, "-", failure);
}
