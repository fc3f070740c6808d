#include "cli/options.h"

#include "input/values/condition.h"
#include "workload/stream.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

const Option *find_option(const char *name) {
    name = strcmp(name, "-o") == 0 ? "--output" : strcmp(name, "-h") == 0 ? "--help" : name;
    for (const Option *option = option_table; option->name; option++)
        if (strcmp(option->name, name) == 0)
            return option;
    return NULL;
}

bool option_given(const Options *options, const char *name) {
    return options->given[find_option(name) - option_table];
}

static size_t edit_distance(const char *one, const char *other) {
    size_t row[32];
    size_t length = min_size(strlen(other), LENGTH(row) - 1);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *one; one++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t cost =
                min_size(diagonal + (*one != other[j - 1]), 1 + min_size(row[j], row[j - 1]));
            diagonal = row[j];
            row[j] = cost;
        }
    }
    return row[length];
}

static const char *verb_name(Verb verb) {
    return verb == VERB_NONE ? "COMMAND" : verb_table[verb].name;
}

static bool refuse_option(const Options *options, const char *name, Failure *failure) {
    const char *guess = NULL;
    size_t nearest = 3;
    for (const Option *option = option_table; option->name; option++)
        if (option->verbs >> options->verb & 1 && edit_distance(name, option->name) < nearest) {
            nearest = edit_distance(name, option->name);
            guess = option->name;
        }
    if (options->verb == VERB_NONE && !guess)
        return FAIL_INPUT(failure, "a command must come before %s; `nearpair --help` lists them",
                          name);
    if (guess && !find_option(name))
        return FAIL_INPUT(failure, "unknown option %s; did you mean %s?", name, guess);
    return FAIL_INPUT(failure,
                      "%s is not an option of %s; `nearpair %s --help` lists those that are", name,
                      verb_name(options->verb), verb_name(options->verb));
}

static bool store_value(Options *options, const Option *option, const char *value,
                        Failure *failure) {
    void *field = (char *)options + option->offset;
    uint64_t number = 0;
    if (option->kind == VALUE_COUNT &&
        (!parse_count(value, &number) || number < option->least || number > option->most))
        return option->most >> 40 ? FAIL_INPUT(failure,
                                               "%s takes a whole number from %" PRIu64
                                               ", such as 100000, 1e5 or 100k, not \"%s\"",
                                               option->name, option->least, value)
                                  : FAIL_INPUT(failure,
                                               "%s takes a whole number from %" PRIu64
                                               " to %" PRIu64 ", not \"%s\"",
                                               option->name, option->least, option->most, value);
    if ((option->kind == VALUE_CHOICE || option->kind == VALUE_WORD) &&
        (number = choice_index(option->value, value)) == SIZE_MAX)
        return FAIL_INPUT(failure, "%s takes one of %s, not \"%s\"", option->name, option->value,
                          value);
    if (option->kind == VALUE_LIST)
        return names_add(field, failure, "%s", value);
    if (option->kind == VALUE_COUNT || option->kind == VALUE_CHOICE)
        *(uint64_t *)field = number;
    else
        *(const char **)field = value;
    return true;
}

/* Reads the option at **word, and leaves *word at the last word that it used. */
static bool read_option(Options *options, char *const **word, Failure *failure) {
    char name[64];
    const char *equals = strchr(**word, '=');
    format_text(name, sizeof name, "%.*s", (int)strcspn(**word, "="), **word);
    const Option *option = find_option(name);
    if (!option || !(option->verbs >> options->verb & 1))
        return refuse_option(options, name, failure);
    options->repeated[option - option_table] =
        options->given[option - option_table] && option->kind != VALUE_LIST;
    options->given[option - option_table] = true;
    if (option->kind == VALUE_NONE) {
        *((bool *)options + option->offset) = true;
        return !equals || FAIL_INPUT(failure, "%s takes no value", name);
    }
    if (!equals && (!(*word)[1] || strncmp((*word)[1], "--", 2) == 0))
        return FAIL_INPUT(failure, "%s needs a value: %s", name, option->value);
    return store_value(options, option, equals ? equals + 1 : *++*word, failure);
}

static bool read_verb(Options *options, const char *word, Failure *failure) {
    if (strcmp(word, "help") == 0)
        return options->help = true;
    for (Verb verb = 0; verb < VERB_NONE; verb++)
        if (strcmp(word, verb_table[verb].name) == 0) {
            options->verb = verb;
            return true;
        }
    return FAIL_INPUT(failure,
                      "unknown command \"%s\"; it is one of run, find, pairs, nearest, thin, "
                      "groups, cluster, info, convert, generate and bench",
                      word);
}

bool options_parse(Options *options, char *const *words, Failure *failure) {
    *options = (Options){.verb = VERB_NONE,
                         .words = words,
                         .selector = DEFAULT_SELECTOR,
                         .metric = "l2",
                         .seed = 1,
                         .top = 1,
                         .batch = 100000,
                         .steps = UINT64_MAX};
    bool only_inputs = false;
    for (char *const *word = words + 1; *word; word++) {
        bool ok = true;
        if (!only_inputs && strcmp(*word, "--") == 0)
            only_inputs = true;
        else if (!only_inputs && **word == '-' && (*word)[1])
            ok = read_option(options, &word, failure);
        else if (options->verb == VERB_NONE)
            ok = read_verb(options, *word, failure);
        else
            ok = names_add(&options->inputs, failure, "%s", *word);
        if (!ok)
            return false;
    }
    options->selector.threads = options->threads ? (int)options->threads : omp_get_max_threads();
    options->selector.quantities[PRIORITY] = options->priority;
    options->selector.quantities[RADIUS] = options->radii;
    options->selector.where = options->where.count ? &options->where : NULL;
    /* Two sets from one input may share rows, and labels keep each from being paired with itself.
     */
    options->selector.labels_rows =
        reads_input_twice(options) &&
        !conditions_are_disjoint(&options->where, &options->against_where);
    options->selector.sphere = is_one_of(options->metric, "sphere earth");
    options->selector.is_earth = is_one_of(options->metric, "earth");
    options->selector.follows_rows =
        options->contacts && options->workload == WORKLOAD_FRAMES && !options->selector.ids;
    return true;
}

void options_free(Options *options) {
    names_free(&options->inputs);
    names_free(&options->where);
    names_free(&options->against_where);
}
