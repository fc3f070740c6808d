#include "bench/plan.h"

#include "base/array.h"
#include "input/bytes.h"
#include "input/synthetic/synthetic.h"
#include "workload/id_log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct Key {
    const char *name;
    ValueKind kind;
    size_t offset;
    const char *choices; /* for a count, the word that stands for 0, if any */
    uint64_t most;
    bool shapes_answers;
    bool optional; /* at 0 it leaves no trace, so that sweeps from before it existed go on */
} Key;

#define AT(field) offsetof(Experiment, field)

/* Later keys vary faster, so that experiments on one set come together. */
static const Key KEYS[] = {
    {.name = "set", .kind = VALUE_TEXT, .offset = AT(set), .shapes_answers = true},
    {.name = "dataset", .kind = VALUE_TEXT, .offset = AT(dataset), .shapes_answers = true},
    {.name = "columns", .kind = VALUE_TEXT, .offset = AT(columns), .shapes_answers = true},
    {.name = "dim",
     .kind = VALUE_COUNT,
     .offset = AT(dim),
     .most = MAX_DIM,
     .shapes_answers = true},
    {.name = "points",
     .kind = VALUE_COUNT,
     .offset = AT(points),
     .choices = "all",
     .most = NEARPAIR_MAX_POINTS,
     .shapes_answers = true},
    {.name = "seed",
     .kind = VALUE_COUNT,
     .offset = AT(seed),
     .choices = "0",
     .most = UINT64_MAX,
     .shapes_answers = true},
    {.name = "measure",
     .kind = VALUE_CHOICE,
     .offset = AT(measure),
     .choices = MEASURE_NAMES,
     .shapes_answers = true},
    {.name = "metric", .kind = VALUE_TEXT, .offset = AT(metric), .shapes_answers = true},
    {.name = "distinct",
     .kind = VALUE_CHOICE,
     .offset = AT(distinct),
     .choices = "no|yes",
     .shapes_answers = true},
    {.name = "top",
     .kind = VALUE_COUNT,
     .offset = AT(top),
     .most = NEARPAIR_MAX_PAIRS,
     .shapes_answers = true},
    {.name = "ids",
     .kind = VALUE_CHOICE,
     .offset = AT(ids),
     .choices = ID_KIND_NAMES,
     .shapes_answers = true},
    {.name = "delete-order",
     .kind = VALUE_CHOICE,
     .offset = AT(delete_order),
     .choices = DELETE_ORDER_NAMES,
     .shapes_answers = true},
    {.name = "batch",
     .kind = VALUE_COUNT,
     .offset = AT(batch),
     .choices = "all",
     .most = NEARPAIR_MAX_POINTS,
     .shapes_answers = true},
    {.name = "engine", .kind = VALUE_CHOICE, .offset = AT(engine), .choices = ENGINE_NAMES},
    {.name = "algorithm",
     .kind = VALUE_CHOICE,
     .offset = AT(algorithm),
     .choices = ALGORITHM_NAMES},
    {.name = "threads",
     .kind = VALUE_COUNT,
     .offset = AT(threads),
     .choices = "all",
     .most = NEARPAIR_MAX_THREADS},
    {.name = "repeats", .kind = VALUE_COUNT, .offset = AT(repeats), .most = 1000},
    {.name = "reserve",
     .kind = VALUE_CHOICE,
     .offset = AT(unreserved),
     .choices = "yes|no",
     .optional = true},
    {.name = "window",
     .kind = VALUE_COUNT,
     .offset = AT(window),
     .choices = "hundredth",
     .most = NEARPAIR_MAX_POINTS,
     .shapes_answers = true,
     .optional = true},
    {.name = "chunk-rows",
     .kind = VALUE_COUNT,
     .offset = AT(chunk_rows),
     .choices = "contiguous",
     .most = NEARPAIR_MAX_POINTS,
     .optional = true},
    {.name = "chunk-columns",
     .kind = VALUE_COUNT,
     .offset = AT(chunk_columns),
     .choices = "all",
     .most = MAX_DIM,
     .optional = true},
    {.name = "compression",
     .kind = VALUE_CHOICE,
     .offset = AT(gzip),
     .choices = "none|gzip",
     .optional = true}};

static bool is_unset(const Key *key, const Experiment *experiment) {
    return key->optional && !*(const uint64_t *)((const char *)experiment + key->offset);
}

typedef struct Parser {
    const char *path;
    size_t line;
    Names values[2][LENGTH(KEYS)]; /* the defaults, and the section's */
    Experiment experiment;         /* it has a name from the first section on */
    Plan *plan;
    Failure *failure;
} Parser;

static bool set_value(Parser *parser, const Key *key, const char *word, Experiment *experiment) {
    char *field = (char *)experiment + key->offset;
    uint64_t value = 0;
    if (key->kind == VALUE_TEXT) {
        format_text(field, EXPERIMENT_TEXT, "%s", word);
        return strlen(word) < EXPERIMENT_TEXT ||
               FAIL_INPUT(parser->failure, "%s, line %zu: the value of %s is too long",
                          parser->path, parser->line, key->name);
    }
    if (key->kind == VALUE_CHOICE && (value = choice_index(key->choices, word)) == SIZE_MAX)
        return FAIL_INPUT(parser->failure, "%s, line %zu: %s is one of %s, not \"%s\"",
                          parser->path, parser->line, key->name, key->choices, word);
    if (key->kind == VALUE_COUNT && !(key->choices && strcmp(word, key->choices) == 0) &&
        (!parse_count(word, &value) || !value || value > key->most))
        return FAIL_INPUT(parser->failure,
                          "%s, line %zu: %s is a whole number from 1 to %" PRIu64 ", not \"%s\"",
                          parser->path, parser->line, key->name, key->most, word);
    memcpy(field, &value, sizeof value);
    return true;
}

static uint64_t hash_text(uint64_t hash, const char *text) {
    do
        hash = mix_bits(hash + (unsigned char)*text + GOLDEN_STEP);
    while (*text++);
    return hash;
}

uint64_t experiment_key(const Experiment *experiment, bool answers_only) {
    uint64_t hash = hash_text(0, answers_only ? "" : experiment->name);
    for (const Key *key = KEYS; key < KEYS + LENGTH(KEYS); key++) {
        const char *field = (const char *)experiment + key->offset;
        if ((key->shapes_answers || !answers_only) && !is_unset(key, experiment))
            hash = key->kind == VALUE_TEXT
                       ? hash_text(hash, field)
                       : mix_bits((key->optional ? hash_text(hash, key->name) : hash) +
                                  *(const uint64_t *)field + GOLDEN_STEP);
    }
    return hash;
}

void print_experiment(FILE *file, const Experiment *experiment) {
    print(file, "\"name\":");
    print_json_string(file, experiment->name);
    for (const Key *key = KEYS; key < KEYS + LENGTH(KEYS); key++) {
        const char *field = (const char *)experiment + key->offset;
        char word[32];
        if (is_one_of(key->name, "dim points batch threads") || is_unset(key, experiment))
            continue;
        print(file, ",\"%s\":", key->name);
        if (key->kind == VALUE_COUNT)
            print(file, "%" PRIu64, *(const uint64_t *)field);
        else
            print_json_string(
                file, key->kind == VALUE_TEXT
                          ? field
                          : choice_word(key->choices, *(const uint64_t *)field, word, sizeof word));
    }
    print(file, ",");
}

/* Drops what the measure ignores, and then the experiment if the plan has it already. */
static bool add_experiment(Parser *parser, Experiment experiment) {
    Plan *plan = parser->plan;
    bool synthetic = choice_index(SYNTHETIC_NAMES, experiment.set) != SIZE_MAX;
    double power;
    if (!parse_metric(experiment.metric, &power, parser->failure))
        return false;
    if (synthetic && !experiment.points && experiment.measure != MEASURE_MACHINE)
        return FAIL_INPUT(parser->failure, "%s, [%s]: a synthetic set needs `points = N`",
                          parser->path, experiment.name);
    if (!synthetic && !strpbrk(experiment.set, "./"))
        return FAIL_INPUT(parser->failure,
                          "%s, [%s]: set is the path of a file or one of %s, not \"%s\"",
                          parser->path, experiment.name, SYNTHETIC_NAMES, experiment.set);
    if (!synthetic && access(experiment.set, R_OK) != 0) {
        warn("%s: %s cannot be read, so its experiments are left out", parser->path,
             experiment.set);
        return true;
    }
    experiment.dim = synthetic ? experiment.dim : 0;
    if (experiment.measure == MEASURE_FIND || experiment.measure == MEASURE_PEEL ||
        (experiment.points && experiment.batch >= experiment.points))
        experiment.batch = 0;
    if (experiment.measure == MEASURE_FIND)
        experiment.engine = experiment.delete_order = 0;
    else if (experiment.measure != MEASURE_UPDATE)
        experiment.algorithm = 0;
    if (experiment.measure != MEASURE_READ || !experiment.chunk_rows)
        experiment.chunk_rows = experiment.chunk_columns = experiment.gzip = 0;
    uint64_t key = experiment_key(&experiment, false);
    for (size_t i = plan->count; i-- && strcmp(plan->experiments[i].name, experiment.name) == 0;)
        if (experiment_key(&plan->experiments[i], false) == key)
            return true;
    if (!RESERVE(plan->experiments, plan->count + 1))
        return FAIL_MEMORY(parser->failure);
    plan->experiments[plan->count++] = experiment;
    return true;
}

static bool expand(Parser *parser, size_t index, Experiment experiment) {
    if (index == LENGTH(KEYS))
        return add_experiment(parser, experiment);
    const Names *values = &parser->values[parser->values[1][index].count > 0][index];
    for (size_t i = 0; i < max_size(values->count, 1); i++)
        if ((values->count && !set_value(parser, &KEYS[index], values->items[i], &experiment)) ||
            !expand(parser, index + 1, experiment))
            return false;
    return true;
}

static bool end_section(Parser *parser) {
    bool ok = !*parser->experiment.name || expand(parser, 0, parser->experiment);
    for (size_t i = 0; i < LENGTH(KEYS); i++)
        names_free(&parser->values[1][i]);
    return ok;
}

static bool read_setting(Parser *parser, char *line) {
    size_t length = strcspn(line, " \t=");
    char *rest = line + length + strspn(line + length, " \t");
    bool assigns = *rest == '=';
    line[length] = 0;
    for (size_t i = 0; assigns && i < LENGTH(KEYS); i++) {
        if (strcmp(line, KEYS[i].name) != 0)
            continue;
        Names *values = &parser->values[*parser->experiment.name != 0][i];
        Experiment trial;
        names_free(values);
        bool ok = names_split(values, rest + 1, " \t", parser->failure);
        for (size_t k = 0; ok && k < values->count; k++)
            ok = set_value(parser, &KEYS[i], values->items[k], &trial);
        return ok;
    }
    (void)FAIL_INPUT(
        parser->failure,
        "%s, line %zu: \"%s\" starts neither a [section] nor `key = values`; the keys are",
        parser->path, parser->line, line);
    for (size_t i = 0; i < LENGTH(KEYS); i++)
        failure_append(parser->failure, " %s", KEYS[i].name);
    return false;
}

static bool read_line(Parser *parser, char *line) {
    line[strcspn(line, "#\r")] = 0;
    line += strspn(line, " \t");
    if (*line != '[' || line[1] == ']' || !strchr(line, ']'))
        return !*line || read_setting(parser, line);
    bool ok = end_section(parser);
    format_text(parser->experiment.name, EXPERIMENT_TEXT, "%.*s", (int)strcspn(line + 1, "]"),
                line + 1);
    return ok;
}

bool plan_read(const char *path, uint64_t seed, Plan *plan, Failure *failure) {
    *plan = (Plan){0};
    Parser parser = {.path = path,
                     .plan = plan,
                     .failure = failure,
                     .experiment = {.set = "uniform",
                                    .metric = "l2",
                                    .dim = 2,
                                    .batch = 100000,
                                    .top = 1,
                                    .repeats = 3,
                                    .seed = seed}};
    Bytes bytes;
    bool ok = bytes_open(&bytes, path, failure) && bytes_become_text(&bytes, failure) &&
              (bytes.ended || FAIL_INPUT(failure, "%s is too long to be a plan", path));
    for (char *rest = bytes.at, *line; ok && (line = strsep(&rest, "\n"));) {
        parser.line++;
        ok = read_line(&parser, line);
    }
    ok = ok &&
         (*parser.experiment.name ||
          FAIL_INPUT(failure, "%s has no [section], and so no experiment", path)) &&
         end_section(&parser);
    bytes_close(&bytes);
    for (size_t i = 0; i < 2 * LENGTH(KEYS); i++)
        names_free(&parser.values[i % 2][i / 2]);
    return ok;
}
