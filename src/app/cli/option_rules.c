#include "cli/option_rules.h"

#include "workload/stream.h"

#include <string.h>

#define NEVER_WRITTEN                                                                              \
    ".json .jsonl .npy .gz .bz2 .xz .zst .zip .fits .fit .gro .pdb .lammpstrj .las .laz .ply "     \
    ".obj .parquet .xlsx"

/* An option that would be ignored is more likely a mistake than not. */
static bool check_run(const Options *options, Failure *failure) {
    uint64_t workload = options->updates ? WORKLOAD_UPDATES : options->workload;
    const struct {
        const char *option, *needs;
        bool met;
    } rules[] = {{"--workload", "no --updates, which is a workload itself", !options->updates},
                 {"--window", "--workload window", workload == WORKLOAD_WINDOW},
                 {"--against", "--workload frames", workload == WORKLOAD_FRAMES},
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

static bool check_combinations(const Options *options, Failure *failure) {
    Verb verb = options->verb;
    bool has_radii = options->radii || options->against_radii;
    bool selects = verb == VERB_CLUSTER && option_given(options, "--min-size");
    bool is_flat = !options->selector.sphere && !options->cell;
    const struct {
        bool is_broken;
        const char *message;
    } rules[] = {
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
        {options->against_radii && !options->against, "--against-radii needs --against INPUT"},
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
        {options->cut && options->clusters, "give --cut or --clusters, not both"},
        {options->cell && options->periodic, "give --cell or --periodic, not both"},
        {options->selector.sphere && (options->cell || options->periodic),
         "--metric sphere and --metric earth take no --periodic or --cell: the sphere "
         "already wraps"},
        {!options->against && (options->against_dataset || options->against_columns ||
                               options->against_ids || options->against_angle_unit),
         "--against-dataset, --against-columns, --against-ids and --against-angle-unit "
         "need --against INPUT"},
        {options->against && options->algorithm,
         "--against needs --algorithm auto: the others search one set"},
        {options->against && options->engine,
         "--against needs --engine tuned: the paper's engines hold one set"},
        {options->against && strcmp(options->against, "-") == 0 &&
             names_find(&options->inputs, "-") != SIZE_MAX,
         "only one of the two sets can come from standard input"},
        {options->linkage && !is_flat,
         "centroid and Ward linkage need open Euclidean space, so they take no --cell, "
         "--metric sphere or --metric earth; use --linkage single"}};
    for (size_t i = 0; i < LENGTH(rules); i++)
        if (rules[i].is_broken)
            return FAIL_INPUT(failure, "%s", rules[i].message);
    return true;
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
    const char *const tables[] = {
        verb >= VERB_PAIRS && verb <= VERB_CLUSTER ? options->output : NULL, options->catalog};
    for (size_t i = 0; i < LENGTH(tables); i++) {
        suffix = tables[i] ? strrchr(tables[i], '.') : NULL;
        if (suffix && is_one_of(suffix, ".txt .tsv .ecsv .tbl .xyz " NEVER_WRITTEN))
            return FAIL_INPUT(
                failure,
                "cannot write %s: %s writes CSV if its name ends in .csv, and otherwise HDF5",
                tables[i], i ? "--catalog" : "-o");
    }
    suffix = options->kept_rows ? strrchr(options->kept_rows, '.') : NULL;
    if (suffix && is_one_of(suffix, NEVER_WRITTEN))
        return FAIL_INPUT(
            failure, "cannot write %s: --rows writes plain text, or HDF5 if its name ends in .h5",
            options->kept_rows);
    return check_combinations(options, failure) &&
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
         "--skip-lines",
         "without an INPUT", !options->inputs.count},
        {"--format", "here: the suffix of -o chooses what is written", only_writes},
        {"--seed", "here: nothing is random", verb == VERB_CONVERT || verb == VERB_INFO},
        {"--limit --skip-invalid", "on info, which counts every row", verb == VERB_INFO},
        {"--force", "without -o or --checkpoint",
         !options->output && !options->checkpoint && !options->kept_rows && !options->catalog}};
    for (size_t i = 0; i < LENGTH(rules); i++)
        for (const Option *option = option_table; rules[i].applies && option->name; option++)
            if (is_one_of(option->name, rules[i].options) && option_given(options, option->name))
                warn("%s has no effect %s", option->name, rules[i].reason);
    for (const Option *option = option_table; option->name; option++)
        if (options->repeated[option - option_table])
            warn("%s is given twice%s", option->name,
                 option->kind == VALUE_NONE ? "" : ", and only its last value counts");
}
