#include "cli/option_rules.h"

#include "util/output_file.h"
#include "workload/stream.h"

#include <string.h>

/* An option that would be ignored is more likely a mistake than not. */
static bool check_run(const Options *options, Failure *failure) {
    uint64_t workload = options->updates ? WORKLOAD_UPDATES : options->workload;
    const struct {
        const char *option, *needs;
        bool met;
    } rules[] = {
        {"--workload", "no --updates, which is a workload itself", !options->updates},
        {"--window", "--workload window", workload == WORKLOAD_WINDOW},
        {"--against", "--workload frames", workload == WORKLOAD_FRAMES},
        {"--against-where", "--workload frames", workload == WORKLOAD_FRAMES},
        {"--contacts", "--within R", options->within != NULL},
        {"--fail-if-any", "--within R", options->within != NULL},
        {"--with", "--contacts OUT, the table that gets the columns", options->contacts != NULL},
        {"--against-with", "--contacts OUT, the table that gets the columns",
         options->contacts != NULL},
        {"--steps", "--workload peel", workload == WORKLOAD_PEEL},
        {"--delete-order", "--workload insert-delete", workload == WORKLOAD_INSERT_DELETE},
        {"--resume", "--checkpoint FILE.h5", options->checkpoint != NULL},
        {"--checkpoint-every", "--checkpoint FILE.h5", options->checkpoint != NULL}};
    for (size_t i = 0; i < LENGTH(rules); i++)
        if (option_given(options, rules[i].option) && !rules[i].met)
            return FAIL_INPUT(failure, "%s needs %s", rules[i].option, rules[i].needs);
    return workload != WORKLOAD_WINDOW || option_given(options, "--window") ||
           FAIL_INPUT(failure, "--workload window needs --window W, the number of points to keep");
}

typedef struct {
    bool is_broken;
    const char *message;
} Rule;

static bool check_rules(const Rule *rules, size_t count, Failure *failure) {
    for (size_t i = 0; i < count; i++)
        if (rules[i].is_broken)
            return FAIL_INPUT(failure, "%s", rules[i].message);
    return true;
}

static bool check_question(const Options *options, Failure *failure) {
    Verb verb = options->verb;
    bool has_radii = options->radii || options->against_radii;
    bool selects = verb == VERB_CLUSTER && option_given(options, "--min-size");
    const Rule rules[] = {
        {verb == VERB_PAIRS && !options->within && !options->bins && !has_radii,
         "pairs needs --within R, the distance, or else --bins or --radii"},
        {options->bins &&
             (options->within || options->counts_only || options->has_images || has_radii),
         "--bins is not offered with --within, --count, --images or --radii"},
        {options->has_images && options->selector.sphere,
         "--images is not offered on the sphere, which has none"},
        {options->has_images && !options->periodic && !options->cell,
         "--images needs a cell: add --periodic header, --periodic L or --cell"},
        {has_radii && (options->min_samples || options->linking_length),
         "--radii is not offered with --min-samples or --linking-length"},
        {options->is_one_to_one &&
             (options->bins || options->has_images || has_radii || options->verify),
         "--one-to-one is not offered with --bins, --images, --radii or --verify"},
        {(options->with || options->against_with || options->unit) &&
             (options->bins || options->counts_only),
         "--with, --against-with and --unit are not offered with --bins or --count, whose tables "
         "have no pairs"},
        {options->contacts && strcmp(options->contacts, "-") == 0,
         "--contacts needs a file, since standard output has the records"},
        {options->unit && !options->selector.sphere,
         "--unit needs --metric sphere or --metric earth; other distances are in the units of the "
         "coordinates"},
        {options->against_with && !has_second_set(options),
         "--against-with needs --against INPUT or --against-where"},
        {options->against_topology && !options->against,
         "--against-topology needs --against INPUT"},
        {options->against_radii && !has_second_set(options),
         "--against-radii needs --against INPUT"},
        {options->mass && !options->catalog, "--mass needs --catalog OUT"},
        {options->verify && (options->has_images || has_radii || options->min_samples || selects),
         "--verify is not offered with --images, --radii, --min-samples or cluster --min-size"},
        {options->linkage && (options->min_samples || selects),
         "--min-samples and --min-size need --linkage single"},
        {selects && (options->cut || options->clusters),
         "give one of --min-size, --cut and --clusters"},
        {selects && options->min_size < 2, "cluster --min-size takes a number from 2"},
        {verb == VERB_THIN && !options->within != option_given(options, "--keep"),
         "thin needs one of --within R and --keep N"},
        {verb == VERB_GROUPS && !options->within == !options->linking_length && !has_radii,
         "groups needs one of --within R and --linking-length B"},
        {options->cut && options->clusters, "give --cut or --clusters, not both"}};
    return check_rules(rules, LENGTH(rules), failure);
}

static bool check_space(const Options *options, Failure *failure) {
    bool is_flat = !options->selector.sphere && !options->cell;
    const Rule rules[] = {
        {options->cell && options->periodic, "give --cell or --periodic, not both"},
        {options->selector.sphere && (options->cell || options->periodic),
         "--metric sphere and --metric earth take no --periodic or --cell: the sphere "
         "already wraps"},
        {!options->against && (options->against_dataset || options->against_columns ||
                               options->against_ids || options->against_angle_unit),
         "--against-dataset, --against-columns, --against-ids and --against-angle-unit "
         "need --against INPUT"},
        {has_second_set(options) && options->algorithm,
         "--against needs --algorithm auto: the others search one set"},
        {has_second_set(options) && options->engine,
         "--against needs --engine tuned: the paper's engines hold one set"},
        {options->against && strcmp(options->against, "-") == 0 &&
             names_find(&options->inputs, "-") != SIZE_MAX,
         "only one of the two sets can come from standard input"},
        {options->linkage && !is_flat,
         "centroid and Ward linkage need open Euclidean space, so they take no --cell, "
         "--metric sphere or --metric earth; use --linkage single"}};
    return check_rules(rules, LENGTH(rules), failure);
}

bool check_options(const Options *options, Failure *failure) {
    Verb verb = options->verb;
    if (verb == VERB_NONE)
        return FAIL_INPUT(failure, "no command was given; `nearpair --help` lists them");
    bool takes_one = verb == VERB_GENERATE || verb == VERB_BENCH;
    bool complete = (options->inputs.count || options->updates) &&
                    (!takes_one || options->inputs.count == 1) &&
                    (options->output || !(takes_one || verb == VERB_CONVERT)) &&
                    (verb != VERB_GENERATE || (option_given(options, "--points") && options->dim));
    if (!complete)
        return FAIL_INPUT(failure, "usage: nearpair %s %s [OPTION...]; --help says more",
                          verb_table[verb].name, verb_table[verb].arguments);
    const char *suffix = options->output ? strrchr(options->output, '.') : NULL;
    if ((verb == VERB_RUN || verb == VERB_FIND) && suffix &&
        is_one_of(suffix, ".csv .json .jsonl .txt"))
        return FAIL_INPUT(failure, "-o writes HDF5; for text, use --format csv or json, and > %s",
                          options->output);
    const char *const tables[] = {verb >= VERB_PAIRS && verb <= VERB_CLUSTER ? options->output
                                                                             : NULL,
                                  options->catalog, options->contacts};
    for (size_t i = 0; i < LENGTH(tables); i++) {
        suffix = tables[i] ? suffix_of(tables[i]) : "";
        if (is_one_of(suffix, ".txt .tsv .ecsv .tbl .xyz " NEVER_TEXT) &&
            !is_one_of(suffix, FITS_SUFFIXES))
            return FAIL_INPUT(failure,
                              "cannot write %s: %s writes CSV if its name ends in .csv, FITS if in "
                              ".fits, and otherwise HDF5",
                              tables[i], (const char *[]){"-o", "--catalog", "--contacts"}[i]);
    }
    return check_question(options, failure) && check_space(options, failure) &&
           (verb != VERB_RUN || check_run(options, failure));
}

/* Only a warning: scripts that pass these must keep working. */
void warn_of_unused_options(const Options *options) {
    Verb verb = options->verb;
    bool only_writes = verb == VERB_CONVERT || verb == VERB_GENERATE;
    const struct {
        const char *options, *reason;
        bool applies;
    } rules[] = {
        {"--batch", "with --updates, whose file gives the batches", options->updates != NULL},
        {"--batch", "with --workload peel or frames", options->workload >= WORKLOAD_FRAMES},
        {"--dataset --columns --ids --frame --transpose --limit --skip-invalid --header --decimal "
         "--skip-lines --where --topology",
         "without an INPUT", !options->inputs.count},
        {"--format", "here: the suffix of -o chooses what is written", only_writes},
        {"--seed", "here: nothing is random", verb == VERB_CONVERT || verb == VERB_INFO},
        {"--limit --skip-invalid", "on info, which counts every row", verb == VERB_INFO},
        {"--with --against-with --unit --matched-only",
         "without a table; -o OUT writes one, and --format csv prints it",
         verb != VERB_RUN && !options->output && options->style != STYLE_CSV},
        {"--with",
         "on the merges of centroid or Ward linkage; --clusters or --cut gives a row for each "
         "point",
         options->linkage && !options->cut && !options->clusters &&
             (!options->output || has_suffix(options->output, ".csv") ||
              is_one_of(suffix_of(options->output), FITS_SUFFIXES))},
        {"--keep-formulas", "without --with", !options->with && !options->against_with},
        {"--engine", "with --contacts over frames, each of which is searched afresh",
         options->contacts && options->workload == WORKLOAD_FRAMES},
        {"--force", "without -o or --checkpoint",
         !options->output && !options->checkpoint && !options->kept_rows && !options->catalog &&
             !options->contacts}};
    for (size_t i = 0; i < LENGTH(rules); i++)
        for (const Option *option = option_table; rules[i].applies && option->name; option++)
            if (is_one_of(option->name, rules[i].options) && option_given(options, option->name))
                warn("%s has no effect %s", option->name, rules[i].reason);
    for (const Option *option = option_table; option->name; option++)
        if (options->repeated[option - option_table])
            warn("%s is given twice%s", option->name,
                 option->kind == VALUE_NONE ? "" : ", and only its last value counts");
}
