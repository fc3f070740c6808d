#include "cli/output_guard.h"

#include "h5/stored_text.h"
#include "output/contacts.h"
#include "output/table.h"

#include <ctype.h>
#include <glob.h>
#include <string.h>

enum { MOST_OUTPUTS = 8 };

typedef struct NamedOutput {
    const char *option;
    OutputFile file;
} NamedOutput;

/* As most locales order names: by their letters and digits, in any case. */
static int compare_letters(const char *one, const char *other) {
    for (;; one++, other++) {
        while (*one && !isalnum((unsigned char)*one))
            one++;
        while (*other && !isalnum((unsigned char)*other))
            other++;
        int difference = tolower((unsigned char)*one) - tolower((unsigned char)*other);
        if (difference || !*one)
            return difference;
    }
}

/* Whether one pattern could have given both names, one after the other. */
static bool could_be_globbed(const char *output, const char *next, const Names *inputs) {
    if (strcmp(suffix_of(output), suffix_of(next)) != 0 ||
        (strcmp(output, next) > 0 && compare_letters(output, next) > 0))
        return false;
    size_t shared = 0;
    while (output[shared] && output[shared] == next[shared])
        shared++;
    if ((shared && output[shared - 1] != '/') || strchr(output + shared, '/'))
        return true;
    /* With no stem in common it was *.SUFFIX, which leaves out no file of that kind. */
    char pattern[PATH_MAX + 2];
    format_text(pattern, sizeof pattern, "%.*s*%s", (int)shared, output, suffix_of(output));
    glob_t matches = {0};
    bool has_all = true;
    for (size_t i = 0, count = glob(pattern, 0, NULL, &matches) ? 0 : matches.gl_pathc; i < count;
         i++)
        has_all &= strcmp(matches.gl_pathv[i], output) == 0 ||
                   names_find(inputs, matches.gl_pathv[i]) != SIZE_MAX;
    globfree(&matches);
    return has_all || strlen(output + shared) == strlen(next + shared); /* or 1.csv 2.csv */
}

/* Tables, results and checkpoints are not point sets, so no pattern of inputs means them. */
static bool is_earlier_output(const char *path) {
    return is_from_same_inputs(path) || is_stored_table(path) ||
           has_stored_attribute(path, "format", "nearpair-results") ||
           has_stored_attribute(path, "format", "nearpair-checkpoint");
}

/* `-o *.csv`, with the output's name forgotten, would replace the first match. */
static bool check_not_globbed(const Options *options, const NamedOutput *output, Failure *failure) {
    const char *path = output->file.name;
    char *const *word = options->words;
    while (*word && *word != path)
        word++;
    const char *next = *word ? word[1] : NULL;
    if (options->force || !next || names_find(&options->inputs, next) == SIZE_MAX ||
        !holds_data(path) || !could_be_globbed(path, next, &options->inputs) ||
        is_earlier_output(path))
        return true;
    return FAIL_INPUT(failure,
                      "%s exists, and looks like one of the inputs after it; give %s a name of its "
                      "own, or add --force to replace that file",
                      path, output->option);
}

static bool check_apart(const NamedOutput *one, const NamedOutput *other, Failure *failure) {
    const OutputFile *x = &one->file;
    const OutputFile *y = &other->file;
    if (strcmp(x->final, y->final) == 0 && strcmp(x->final, "/dev/null") != 0)
        return FAIL_INPUT(failure, "%s and %s both name %s; give each its own file", one->option,
                          other->option, strcmp(x->name, "-") == 0 ? "standard output" : x->name);
    return x->direct || strcmp(x->partial, y->final) != 0 ||
           FAIL_INPUT(failure,
                      "%s names %s, where %s is kept until it is whole; give each its own file",
                      other->option, y->name, x->name);
}

static bool check_all(const Options *options, const Names *inputs, Failure *failure) {
    NamedOutput outputs[MOST_OUTPUTS + 1];
    size_t count = 0;
    for (const Option *option = option_table; option->name; option++) {
        const char *path = option->is_output
                               ? *(const char *const *)((const char *)options + option->offset)
                               : NULL;
        if (!path)
            continue;
        NamedOutput *output = &outputs[count++];
        output->option = option == find_option("-o") ? "-o" : option->name;
        if (!output_check(&output->file, path, (OutputRules){inputs, options->force}, failure) ||
            !check_not_globbed(options, output, failure))
            return false;
    }
    char log[PATH_MAX];
    if (options->contacts && options->checkpoint) {
        contacts_log_path(options->checkpoint, log, sizeof log);
        outputs[count].option = "the log of --checkpoint";
        if (!output_check(&outputs[count++].file, log, (OutputRules){inputs, options->force},
                          failure))
            return false;
    }
    if (options->style == STYLE_CSV && !(options->output && strcmp(options->output, "-") == 0))
        outputs[count++] =
            (NamedOutput){"--format csv", {.name = "-", .final = "-", .direct = true}};
    for (size_t i = 0; i < count * count; i++)
        if (i / count != i % count &&
            !check_apart(&outputs[i / count], &outputs[i % count], failure))
            return false;
    return true;
}

bool guard_outputs(const Options *options, Failure *failure) {
    const char *const others[] = {options->against, options->updates, options->selector.topology,
                                  options->against_topology};
    Names inputs = {0};
    bool ok = true;
    for (size_t i = 0; ok && options->verb != VERB_GENERATE && i < options->inputs.count; i++)
        ok = names_add(&inputs, failure, "%s", options->inputs.items[i]);
    for (size_t i = 0; ok && i < LENGTH(others); i++)
        ok = !others[i] || names_add(&inputs, failure, "%s", others[i]);
    output_set_inputs(&inputs);
    ok = ok && check_all(options, &inputs, failure);
    names_free(&inputs);
    return ok;
}
