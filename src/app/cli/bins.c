/* pairs --bins. */
#include "cli/fixed_command.h"

#include "base/array.h"
#include "cli/space_setup.h"
#include "input/reread.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_BINS = 1000000, SHOWN_BINS = 40 };

typedef struct Bins {
    FixedCommand command;
    size_t count;
    double *edges, *expected; /* the second only in a box */
    uint64_t *counts;
    uint64_t total;
} Bins;

static bool space_edges(Bins *bins, const Names *words, Failure *failure) {
    const Setup *setup = &bins->command.setup;
    bool is_log = strcmp(words->items[0], "log") == 0;
    char *const *word = words->items + is_log;
    double ends[2];
    uint64_t count = 0;
    if (words->count != 3U + is_log || !parse_count(word[2], &count) || !count || count > MOST_BINS)
        return FAIL_INPUT(failure,
                          "--bins takes edges such as 0,1,2.5, or LO:HI:N or log:LO:HI:N with N "
                          "from 1 to %d, not \"%s\"",
                          MOST_BINS, bins->command.options->bins);
    if (!parse_distance(setup, "--bins", word[0], &ends[0], failure) ||
        !parse_distance(setup, "--bins", word[1], &ends[1], failure))
        return false;
    if ((is_log && ends[0] == 0) || isinf(ends[1]))
        return FAIL_INPUT(failure, "--bins needs a finite HI, and with log a LO above 0");
    if (!RESERVE(bins->edges, count + 1))
        return FAIL_MEMORY(failure);
    bins->count = count;
    for (size_t i = 1; i < count; i++) /* as NumPy's linspace and geomspace compute them */
        bins->edges[i] =
            is_log ? pow(10, log10(ends[0]) +
                                 (double)i * ((log10(ends[1]) - log10(ends[0])) / (double)count))
                   : ends[0] + (double)i * ((ends[1] - ends[0]) / (double)count);
    bins->edges[0] = ends[0];
    bins->edges[count] = ends[1];
    return true;
}

static bool read_edges(Bins *bins, Failure *failure) {
    FixedCommand *command = &bins->command;
    const char *text = command->options->bins;
    bool is_range = strchr(text, ':');
    Names words = {0};
    bool ok = names_split(&words, text, is_range ? ":" : ",", failure);
    if (ok && words.count < 2)
        ok = FAIL_INPUT(
            failure, "--bins needs two edges or more, as in 0,1,2.5 or 0:10:20, not \"%s\"", text);
    if (ok && is_range) {
        ok = space_edges(bins, &words, failure);
    } else if (ok) {
        bins->count = words.count - 1;
        ok = RESERVE(bins->edges, words.count) || FAIL_MEMORY(failure);
        for (size_t i = 0; ok && i < words.count; i++)
            ok =
                parse_distance(&command->setup, "--bins", words.items[i], &bins->edges[i], failure);
    }
    names_free(&words);
    for (size_t i = 0; ok && i < bins->count; i++)
        if (!(bins->edges[i] < bins->edges[i + 1]))
            return FAIL_INPUT(failure, "the edges of --bins must rise, but %.17g follows %.17g",
                              bins->edges[i + 1], bins->edges[i]);
    if (ok) {
        command->setup.within = bins->edges[bins->count];
        warn_of_further_images(command->options, &command->setup);
    }
    return ok;
}

/* All pairs, times the share of the box that each shell takes. */
static bool find_expected(Bins *bins, Failure *failure) {
    const FixedCommand *command = &bins->command;
    const Setup *setup = &command->setup;
    double axes = (double)setup_axes(setup);
    double side = side_of(&setup->box, setup_axes(setup));
    if (!isnormal(side))
        return true;
    if (!RESERVE(bins->expected, bins->count))
        return FAIL_MEMORY(failure);
    double points = (double)command->rows->count;
    double pairs =
        points * (command->against ? (double)command->against->count : max_real(points - 1, 0) / 2);
    uint64_t shared = 0; /* rows of both selections, which are not paired with themselves */
    if (command->options->selector.labels_rows &&
        !count_chosen_by_both(command->sources, &command->sources[1], &shared, failure))
        return false;
    pairs -= (double)shared;
    double ball = pow(2 * tgamma(1 + 1 / setup->options.metric), axes) /
                  tgamma(1 + axes / setup->options.metric);
    double half = half_period(setup);
    for (size_t i = 0; i < bins->count; i++)
        bins->expected[i] =
            bins->edges[i + 1] > half
                ? NAN
                : pairs * ball *
                      (pow(bins->edges[i + 1] / side, axes) - pow(bins->edges[i] / side, axes));
    return true;
}

static bool search(Bins *bins, Failure *failure) {
    FixedCommand *command = &bins->command;
    if (!RESERVE(bins->counts, bins->count + 1))
        return FAIL_MEMORY(failure);
    Answer answer = {.edges = bins->edges, .within = bins->counts};
    bool ok =
        fixed_ask(command, share_bins, (Question){.bin_edges = bins->count + 1}, &answer, failure);
    for (size_t i = 0; ok && command->options->verify && i <= bins->count; i++)
        ok = verify_pairs(&command->setup, command->rows, command->against, bins->edges[i],
                          bins->counts[i], NULL, failure);
    if (!ok || !find_expected(bins, failure))
        return false;
    for (size_t i = 0; i < bins->count; i++)
        bins->total += bins->counts[i] = bins->counts[i + 1] - bins->counts[i];
    const Column columns[] = {
        {.name = "low", .type = CELL_REAL, .cells = bins->edges},
        {.name = "high", .type = CELL_REAL, .cells = bins->edges + 1},
        {.name = "count", .type = CELL_COUNT, .cells = bins->counts},
        {.name = bins->expected ? "expected" : NULL, .type = CELL_REAL, .cells = bins->expected},
        {0}};
    return table_put(&command->table, TO_BOTH, columns, bins->count, failure);
}

static void summarise(const Bins *bins) {
    if (bins->command.options->style == STYLE_JSON) {
        print(stdout, ",\"count\":%" PRIu64 ",\"bins\":%zu", bins->total, bins->count);
        return;
    }
    print(stdout, "%" PRIu64 " pairs in %zu bins\n", bins->total, bins->count);
    for (size_t i = 0; bins->count <= SHOWN_BINS && i < bins->count; i++)
        print(stdout, "  %10.4g to %-10.4g%s %" PRIu64 "\n", bins->edges[i], bins->edges[i + 1],
              fixed_unit(&bins->command), bins->counts[i]);
}

bool command_bins(const Options *options, Distribution *distribution, Failure *failure) {
    Bins bins = {0};
    FixedCommand *command = &bins.command;
    if (fixed_open(command, options, distribution, failure) && read_edges(&bins, failure) &&
        fixed_start(command, failure))
        (void)search(&bins, failure);
    if (fixed_begin_summary(command, failure)) {
        summarise(&bins);
        (void)fixed_end_summary(command, failure);
    }
    if (options->fails_if_any && bins.total)
        failure_set(failure, STATUS_PAIRS_FOUND, "%s has %" PRIu64 " pairs in the bins",
                    distribution->origin, bins.total);
    array_free(bins.edges);
    array_free(bins.expected);
    array_free(bins.counts);
    fixed_close(command);
    return !failure->status;
}
