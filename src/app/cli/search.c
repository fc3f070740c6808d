#include "cli/search.h"

#include "base/array.h"
#include "workload/stream.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool parse_periods(const char *text, size_t dim, double *periods, Failure *failure) {
    size_t count = 0;
    for (const char *at = text;; at++) {
        char *end;
        double length = strtod(at, &end);
        if (end == at || (*end && *end != ',') || !period_in_range(length))
            return FAIL_INPUT(
                failure,
                "--periodic takes \"header\", or lengths from %g to %g (0 for an open axis) with "
                "commas between, not \"%s\"",
                MIN_PERIOD, MAX_MAGNITUDE, text);
        periods[min_size(count++, dim - 1)] = length;
        if (!*(at = end))
            break;
    }
    for (size_t axis = 1; count == 1 && axis < dim; axis++)
        periods[axis] = periods[0];
    return count == 1 || count == dim ||
           FAIL_INPUT(failure,
                      "--periodic has %zu lengths, but the points have %zu axes; give one for "
                      "each, or one for all",
                      count, dim);
}

bool make_setup(const Options *options, size_t dim, const Source *source, Setup *setup,
                Failure *failure) {
    *setup = (Setup){dim, options->top, nearpair_default_options(), .sharded = options->sharded};
    setup->options.seed = options->seed;
    setup->options.threads = (int32_t)options->threads;
    setup->options.distinct = options->distinct;
    setup->options.engine = (int32_t)options->engine;
    setup->options.periodic = setup->box.periods;
    if (!parse_metric(options->metric, &setup->options.metric, failure))
        return false;
    if (source->reader &&
        !(options->periodic && strcmp(options->periodic, "header") == 0 && source->reader->no_box))
        source_warn_of_space(source, options->periodic);
    if (!options->periodic)
        return true;
    if (strcmp(options->periodic, "header") != 0) {
        bool ok = parse_periods(options->periodic, dim, setup->box.periods, failure);
        if (ok && source->reader)
            source_warn_of_lengths(source, &setup->box);
        return ok;
    }
    if (!source->reader)
        return FAIL_INPUT(failure, "--periodic header needs an INPUT with a box; give the lengths");
    return source_box(source, &setup->box, failure) &&
           (!setup->box.is_skewed ||
            FAIL_INPUT(failure,
                       "%s: its box is triclinic, and nearpair wraps only boxes along the axes; "
                       "leave out --periodic to ignore the walls",
                       input_name(source->inputs.items[0])));
}

static bool add_count(Facts *settings, const char *name, uint64_t value, bool applies,
                      Failure *failure) {
    return applies && value != UINT64_MAX ? facts_add(settings, name, failure, "%" PRIu64, value)
                                          : facts_add(settings, name, failure, "%s", "");
}

static bool describe_run(const Options *options, Facts *settings, Failure *failure) {
    char word[32];
    bool batched = !options->updates && options->workload < WORKLOAD_FRAMES;
    return facts_add(settings, "workload", failure, "%s",
                     options->updates
                         ? "updates"
                         : choice_word(WORKLOAD_NAMES, options->workload, word, sizeof word)) &&
           facts_add(settings, "delete-order", failure, "%s",
                     choice_word(DELETE_ORDER_NAMES, options->delete_order, word, sizeof word)) &&
           facts_add(settings, "engine", failure, "%s",
                     choice_word(ENGINE_NAMES, options->engine, word, sizeof word)) &&
           add_count(settings, "batch", options->batch, batched, failure) &&
           add_count(settings, "window", options->window, options->workload == WORKLOAD_WINDOW,
                     failure) &&
           add_count(settings, "steps", options->steps, true, failure);
}

bool describe_settings(const Options *options, const Setup *setup, Facts *settings,
                       Failure *failure) {
    const Selector *selector = &options->selector;
    char periods[MAX_DIM * REAL_BYTES] = "";
    char word[REAL_BYTES];
    for (size_t axis = 0; options->periodic && axis < setup->dim; axis++)
        format_text(periods + strlen(periods), REAL_BYTES, "%s%s", axis ? "," : "",
                    format_real(setup->box.periods[axis], word));
    const char *const texts[][2] = {{"periodic", periods},          {"dataset", selector->dataset},
                                    {"columns", selector->columns}, {"ids", selector->ids},
                                    {"header", selector->header},   {"decimal", selector->decimal}};
    const struct {
        const char *name;
        uint64_t value;
    } counts[] = {{"dim", setup->dim},
                  {"top", options->top},
                  {"distinct", options->distinct},
                  {"seed", options->seed},
                  {"frame", selector->frame},
                  {"transpose", selector->transpose},
                  {"limit", selector->limit},
                  {"skip-invalid", selector->skip_invalid},
                  {"skip-lines", selector->skip_lines}};
    bool ok = facts_add(settings, "metric", failure, "l%.17g", setup->options.metric);
    for (size_t i = 0; ok && i < LENGTH(texts); i++)
        ok = facts_add(settings, texts[i][0], failure, "%s", texts[i][1] ? texts[i][1] : "");
    for (size_t i = 0; ok && i < LENGTH(counts); i++)
        ok = add_count(settings, counts[i].name, counts[i].value, true, failure);
    return ok &&
           (options->verb == VERB_RUN
                ? describe_run(options, settings, failure)
                : facts_add(settings, "algorithm", failure, "%s",
                            choice_word(ALGORITHM_NAMES, options->algorithm, word, sizeof word)));
}

bool verify_pairs(const Setup *setup, int used, const Rows *rows, const nearpair_pair *pairs,
                  uint64_t found, const char *what, Failure *failure) {
    /* On few points, `auto` is itself brute force. */
    bool used_brute = used == NEARPAIR_ALGORITHM_BRUTE || used == NEARPAIR_ALGORITHM_AUTO;
    int reference = rows->count <= 5000 && !used_brute          ? NEARPAIR_ALGORITHM_BRUTE
                    : used != NEARPAIR_ALGORITHM_DIVIDE_CONQUER ? NEARPAIR_ALGORITHM_DIVIDE_CONQUER
                                                                : NEARPAIR_ALGORITHM_AUTO;
    nearpair_pair *expected = NULL;
    uint64_t count = 0;
    bool ok = search_rows(setup, reference, rows, what, &expected, &count, failure);
    size_t same = 0;
    while (same < min_size(count, found) && pairs[same].key == expected[same].key &&
           pairs[same].distance == expected[same].distance && pairs[same].a == expected[same].a &&
           pairs[same].b == expected[same].b)
        same++;
    array_free(expected);
    char name[32];
    return ok &&
           (same == max_size(count, found) ||
            FAIL_SYSTEM(
                failure,
                "--verify failed for %s: pair %zu differs from that of %s; please report this",
                what, same, choice_word(ALGORITHM_NAMES, (size_t)reference, name, sizeof name)));
}
