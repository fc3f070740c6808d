#include "cli/fixed_command.h"

#include "base/array.h"
#include "cli/space_setup.h"
#include "input/reread.h"
#include "input/spool.h"
#include "mpi/advice.h"
#include "output/report.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

enum { SHOWN_PAIRS = 10, SHOWN_AXES = 6 };

/* The column that gives the masses, or NULL. Only the input can tell whether it has its own. */
static const char *mass_column(const FixedCommand *command) {
    const Options *options = command->options;
    if (options->mass || !options->catalog)
        return options->mass && *options->mass ? options->mass : NULL;
    Source source;
    set_quiet(true);
    const char *own =
        source_open(&source, &command->inputs, &options->selector, false, &(Failure){0})
            ? source.reader->own_mass
            : NULL;
    source_close(&source);
    set_quiet(false);
    return own;
}

static bool open_sources(FixedCommand *command, Failure *failure) {
    const Options *options = command->options;
    bool ok = true;
    for (size_t i = 0; ok && i < options->inputs.count; i++)
        ok = names_add(&command->inputs, failure, "%s", options->inputs.items[i]);
    bool divides = command->distribution->kind->divides;
    Names *second = &command->against_inputs;
    if (!ok || (options->against && !names_add(second, failure, "%s", options->against)))
        return false;
    if ((options->kept_rows || options->catalog || divides || reads_input_twice(options)) &&
        !(spool_inputs(&command->inputs, failure) && spool_inputs(second, failure)))
        return false;
    Selector selector = options->selector;
    selector.quantities[MASS] = mass_column(command);
    ok = source_open(command->sources, &command->inputs, &selector, false, failure) &&
         (!command->against || open_against(options, options->against ? second : &command->inputs,
                                            command->sources, &command->sources[1], failure));
    for (size_t set = 0; ok && (options->output || options->style == STYLE_CSV) &&
                         set <= (command->against != NULL);
         set++)
        ok = copy_columns(options, &command->sources[set], &command->copies[set], failure);
    uint64_t ranks = divides ? (uint64_t)command->distribution->worker.world->size : 1;
    for (const Source *source = command->sources; source < command->sources + 2; source++) {
        for (size_t i = 0; ok && i < source->files.count; i++)
            ok = names_add(&command->files, failure, "%s", source->files.items[i]);
        if (ok && source->rows != UNKNOWN_COUNT && source->rows / ranks > NEARPAIR_MAX_POINTS)
            return FAIL_INPUT(failure,
                              "%s has %.3g points, and a rank holds %.3g at most; use --limit, or "
                              "--distribute shard on more ranks",
                              source->inputs.items[0], (double)source->rows,
                              (double)NEARPAIR_MAX_POINTS);
    }
    return ok;
}

static void advise(FixedCommand *command) {
    const Options *options = command->options;
    World working = *command->distribution->worker.world;
    const RankReport *reports = distribution_reports(command->distribution);
    bool divides = command->distribution->kind->divides;
    advise_on_threads(&working, reports, divides ? (size_t)working.size : 1);
    if (working.size > 1 && !divides && options->sharded)
        note("--images, --radii and --one-to-one work on the first rank alone");
    else if (working.size > 1 && !divides)
        note("%s works on the first rank alone%s", verb_table[options->verb].name,
             options->verb == VERB_FIND
                 ? "; `run --workload insert --distribute shard` uses them all"
             : find_option("--distribute")->verbs >> options->verb & 1
                 ? "; --distribute shard uses them all"
                 : "");
    working.size = divides ? working.size : 1;
    (void)advise_on_memory(&working, reports, &command->setup,
                           (Load){.points = command->sources->rows,
                                  .has_own_ids = options->selector.ids,
                                  .is_divided = divides});
}

bool fixed_open(FixedCommand *command, const Options *options, Distribution *distribution,
                Failure *failure) {
    *command = (FixedCommand){.options = options,
                              .distribution = distribution,
                              .against = has_second_set(options) ? &command->rows[1] : NULL};
    if (!open_sources(command, failure))
        return false;
    const Source *source = command->sources;
    if (!make_setup(options, source->dim, source, &command->setup, failure))
        return false;
    advise(command);
    return !(options->output || options->catalog) ||
           (describe_settings(options, &command->setup, &command->settings, failure) &&
            gather_provenance(options->words, &command->provenance, failure));
}

/* The library checks the ids of a set that it gets whole, with their points. */
static bool check_ids(FixedCommand *command, Failure *failure) {
    bool is_needed = command->distribution->kind->divides || command->options->verb == VERB_GROUPS;
    for (size_t set = 0; is_needed && set < LENGTH(command->sources); set++) {
        const Source *source = &command->sources[set];
        if (source->selector.ids &&
            !distribution_check_ids(command->distribution, set, input_name(source->inputs.items[0]),
                                    failure))
            return false;
    }
    return true;
}

static void warn_of_large_radii(const FixedCommand *command) {
    double greatest[2] = {0, 0};
    for (size_t set = 0; set <= (command->against != NULL); set++)
        for (size_t row = 0; row < command->rows[set].count; row++)
            greatest[set] = max_real(greatest[set], command->sources[set].quantities[RADIUS][row]);
    double reach = (greatest[0] + greatest[command->against != NULL]) + command->setup.within;
    double half = half_period(&command->setup);
    if (reach > half && command->setup.within <= half)
        warn("the radii reach %.6g, which is past half the periodic cell, %.6g; only the nearest "
             "image of each point counts, and further images are left out; --images lists them",
             reach, half);
}

bool fixed_read(FixedCommand *command, Failure *failure) {
    const Options *options = command->options;
    Distribution *distribution = command->distribution;
    double start = omp_get_wtime();
    progress_follow(&command->progress, &command->setup.options);
    distribution_setup(distribution, &command->setup, false, input_name(options->inputs.items[0]));
    size_t sets = command->against ? 2 : 1;
    const Source *const sources[2] = {&command->sources[0], &command->sources[1]};
    const StreamPlan plans[2] = {plan_of_source(sources[0], options->seed),
                                 plan_of_source(sources[1], options->seed)};
    bool ok = distribution_plan(distribution, plans, sources, sets, failure);
    for (size_t set = 0; ok && set < sets; set++)
        ok = distribution_load(distribution, set, &command->sources[set], options->verify,
                               &command->rows[set], failure);
    if (ok && (options->radii || options->against_radii))
        ok = distribution_use_radii(distribution, command->sources, sets, failure);
    if (ok && (options->radii || options->against_radii) && options->verb == VERB_PAIRS &&
        !options->has_images)
        warn_of_large_radii(command);
    for (size_t set = 0; ok && set < sets; set++)
        ok = copies_finish(&command->copies[set], distribution->worker.team,
                           table_has_types(&command->table)) ||
             FAIL_MEMORY(failure);
    command->start = omp_get_wtime();
    command->io_seconds = command->start - start;
    return ok && check_ids(command, failure);
}

bool fixed_start(FixedCommand *command, Failure *failure) {
    const Options *options = command->options;
    return table_open(&command->table,
                      (TablePlan){.path = options->output,
                                  .prints = options->style == STYLE_CSV,
                                  .keeps_formulas = options->keeps_formulas,
                                  .rules = fixed_rules(command),
                                  .settings = &command->settings,
                                  .provenance = &command->provenance,
                                  .threads = options->selector.threads},
                      failure) &&
           fixed_read(command, failure);
}

static void stop_clock(FixedCommand *command) {
    command->seconds = omp_get_wtime() - command->start;
    progress_clear(&command->progress);
}

bool fixed_stop(FixedCommand *command, bool ok) {
    stop_clock(command);
    distribution_add_work(command->distribution, command->seconds);
    return ok;
}

bool fixed_ask(FixedCommand *command, AskShares *ask, Question question, Answer *answer,
               Failure *failure) {
    question.has_against = command->against;
    question.within = command->setup.within;
    answer->failure = failure;
    bool ok = distribution_ask(command->distribution, ask, question, answer);
    stop_clock(command);
    return ok;
}

Column fixed_ids(const FixedCommand *command, size_t set, const char *prefix, Column ids) {
    ids.type = CELL_COUNT;
    ids.copies = &command->copies[command->against ? set : 0];
    ids.prefix = prefix;
    return ids;
}

Column fixed_distances(const FixedCommand *command, Column distances) {
    double length = 1;
    distances.type = CELL_REAL;
    distances.arc_unit = command->options->unit;
    if (distances.arc_unit)
        (void)convert_arc(1, distances.arc_unit, command->setup.options.sphere, &length);
    distances.factor = 1 / length;
    return distances;
}

bool fixed_write(FixedCommand *command, unsigned to, const Column *columns, uint64_t total,
                 size_t rows, Failure *failure) {
    double start = omp_get_wtime();
    if (command->table.csv.streams[0])
        progress_clear(&command->progress);
    bool ok = (total == ADD_ONLY || table_begin(&command->table, to, columns, total, failure)) &&
              table_add(&command->table, to, columns, rows, failure);
    command->start += omp_get_wtime() - start;
    return ok;
}

bool keep_cells(void *place, size_t held, const void *cells, size_t count, Failure *failure) {
    uint64_t *kept;
    memcpy(&kept, place, sizeof kept);
    if (!RESERVE(kept, held + count))
        return FAIL_MEMORY(failure);
    memcpy(place, &kept, sizeof kept);
    memcpy(kept + held, cells, count * sizeof *kept);
    return true;
}

void fixed_close(FixedCommand *command) {
    for (size_t set = LENGTH(command->rows); set--;) { /* the second borrows the first's labels */
        source_close(&command->sources[set]);
        rows_free(&command->rows[set]);
        copies_free(&command->copies[set]);
    }
    names_free(&command->inputs);
    names_free(&command->against_inputs);
    names_free(&command->files);
    header_free(&command->settings);
    header_free(&command->provenance);
}

bool fixed_check(const FixedCommand *command, nearpair_status status, const nearpair_error *error,
                 Failure *failure) {
    return check_call(status, error, command->rows->count, command->distribution->origin, failure);
}

bool fixed_begin_summary(FixedCommand *command, Failure *failure) {
    const Options *options = command->options;
    if (!table_close(&command->table, failure) || command->table.csv.streams[0] ||
        (options->kept_rows && strcmp(options->kept_rows, "-") == 0))
        return false;
    size_t axes = setup_axes(&command->setup);
    if (options->style == STYLE_TEXT) {
        print(stdout, "%zu points", command->rows->count);
        if (command->against)
            print(stdout, " against %zu", command->against->count);
        print(stdout, " in %zu-D, searched in %.3g s\n", axes, command->seconds);
        return true;
    }
    print(stdout, "{\"type\":\"%s\",\"points\":%zu,\"dim\":%zu,\"skipped\":%" PRIu64,
          verb_table[options->verb].name, command->rows->count, axes, command->sources->skipped);
    if (command->against)
        print(stdout, ",\"against_points\":%zu", command->against->count);
    if (isfinite(command->setup.within))
        print_json_real("within", command->setup.within);
    return true;
}

bool fixed_end_summary(const FixedCommand *command, Failure *failure) {
    if (command->options->style == STYLE_JSON) {
        print_json_real("seconds", command->seconds);
        print_json_real("io_seconds", command->io_seconds);
        print(stdout, ",\"peak_rss_bytes\":%" PRIu64, peak_resident_bytes());
        print_json_ranks(distribution_reports(command->distribution),
                         (size_t)command->distribution->worker.world->size);
        print(stdout, "}\n");
    } else if (!command->options->output && !command->options->counts_only &&
               !command->options->kept_rows && !command->options->fails_if_any &&
               !command->options->catalog) {
        print(stdout, "-o OUT writes the table, and --format csv prints it\n");
    }
    return print_flush(stdout, "-", failure);
}

const char *fixed_unit(const FixedCommand *command) {
    double degree = command->setup.options.sphere;
    return degree == NEARPAIR_EARTH_KM ? " km" : degree > 0 ? " degrees" : "";
}

static void show_point(const FixedCommand *command, const Described *point) {
    size_t axes = setup_axes(&command->setup);
    print(stdout, "  %" PRIu64 " is %s%sat (", point->id, point->name, *point->name ? " " : "");
    for (size_t axis = 0; axis < min_size(axes, SHOWN_AXES); axis++)
        print(stdout, "%s%.10g", axis ? ", " : "", point->point[axis]);
    print(stdout, axes > SHOWN_AXES ? ", ...)\n" : ")\n");
}

/* Their places come from the rows if the root has them, and otherwise from the input. */
static void find_points(const FixedCommand *command, size_t set, Described *points, size_t count) {
    const Source *source = &command->sources[set];
    const Rows *rows = &command->rows[set];
    describe_points(&source->inputs, &source->selector, !rows->points, points, count);
    for (Described *point = points; rows->points && point < points + count; point++) {
        size_t row = rows->ids ? 0 : point->id;
        while (rows->ids && rows->ids[row] != point->id)
            row++;
        memcpy(point->point, rows->points + row * command->setup.dim,
               command->setup.dim * sizeof(double));
    }
}

bool fixed_show_points(const FixedCommand *command, const nearpair_pair *pairs, size_t count,
                       Failure *failure) {
    count = min_size(count, SHOWN_PAIRS);
    Described points[2 * SHOWN_PAIRS] = {0};
    for (size_t i = 0; i < count; i++) {
        points[i].id = pairs[i].a;
        points[count + i].id = pairs[i].b;
    }
    find_points(command, 0, points, command->against ? count : 2 * count);
    if (command->against)
        find_points(command, 1, points + count, count);
    for (size_t i = 0; i < 2 * count; i++)
        show_point(command, &points[i / 2 + i % 2 * count]);
    return print_flush(stdout, "-", failure);
}
