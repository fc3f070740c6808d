#include "cli/fixed_command.h"

#include "base/array.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>

typedef struct Listing {
    FixedCommand command;
    Answer answer;
    nearpair_pair closest;
    bool has_closest;
    uint64_t digest;
    bool lists;
    const int64_t *shifts; /* of the pairs at hand, with --images */
} Listing;

static bool write_pairs(Listing *listing, uint64_t total, const nearpair_pair *pairs,
                        size_t count) {
    const FixedCommand *command = &listing->command;
    const Column columns[] = {
        fixed_ids(command, 0, "a_",
                  (Column){.name = "a", .cells = &pairs->a, .stride = sizeof *pairs}),
        fixed_ids(command, 1, "b_",
                  (Column){.name = "b", .cells = &pairs->b, .stride = sizeof *pairs}),
        fixed_distances(
            command,
            (Column){.name = "distance", .cells = &pairs->distance, .stride = sizeof *pairs}),
        {.name = listing->command.options->has_images ? "shift" : NULL,
         .type = CELL_INTEGER,
         .cells = listing->shifts,
         .width = setup_axes(&listing->command.setup)},
        {0}};
    return !listing->lists ||
           fixed_write(&listing->command, TO_BOTH, columns, total, count, listing->answer.failure);
}

static bool begin_pairs(void *job, uint64_t count) {
    return write_pairs(job, count, &(nearpair_pair){0}, 0);
}

/* They come in the order of (a, b), so the first at the least key is the closest. */
static bool take_pairs(void *job, const nearpair_pair *pairs, size_t count) {
    Listing *listing = job;
    for (size_t i = 0; i < count; i++)
        if (UNLIKELY(!listing->has_closest || pairs[i].key < listing->closest.key)) {
            listing->closest = pairs[i];
            listing->has_closest = true;
        }
    for (size_t i = 0; listing->command.options->verify && i < count; i++)
        listing->digest += digest_pair(&pairs[i]);
    return write_pairs(listing, ADD_ONLY, pairs, count);
}

/* For the searches that the root makes by itself. */
static int begin_own(void *job, uint64_t count) {
    ((Listing *)job)->answer.count = count;
    return !begin_pairs(job, count);
}

static int take_images(void *job, const nearpair_pair *pairs, const int64_t *shifts,
                       uint64_t count) {
    ((Listing *)job)->shifts = shifts;
    return !take_pairs(job, pairs, count);
}

static bool search_images(Listing *listing, Failure *failure) {
    FixedCommand *command = &listing->command;
    const Setup *setup = &command->distribution->worker.setup;
    const nearpair_points sets[2] = {setup_points(setup, command->rows),
                                     setup_points(setup, command->rows + 1)};
    nearpair_options options = setup_options(setup);
    if (box_has_rows(&setup->box)) { /* shifts count the edges as they were given */
        options.periodic = NULL;
        options.cell = setup->box.cell;
    }
    nearpair_error error;
    listing->answer.failure = failure;
    nearpair_status status =
        nearpair_images(sets, command->against ? &sets[1] : NULL, &options, setup->within,
                        &(nearpair_image_sink){begin_own, take_images, listing}, &error);
    return fixed_stop(command, status != NEARPAIR_CANCELLED &&
                                   fixed_check(command, status, &error, failure));
}

static int take_matches(void *job, const nearpair_pair *pairs, uint64_t count) {
    return !take_pairs(job, pairs, count);
}

static bool search_matches(Listing *listing, Failure *failure) {
    FixedCommand *command = &listing->command;
    const Setup *setup = &command->setup;
    const nearpair_points sets[2] = {setup_points(setup, command->rows),
                                     setup_points(setup, command->rows + 1)};
    nearpair_options options = setup_options(setup);
    nearpair_error error;
    listing->answer.failure = failure;
    nearpair_status status =
        nearpair_match(sets, command->against ? &sets[1] : NULL, &options, setup->within,
                       &(nearpair_pair_sink){begin_own, take_matches, listing}, &error);
    return fixed_stop(command, status != NEARPAIR_CANCELLED &&
                                   fixed_check(command, status, &error, failure));
}

static bool search(Listing *listing, Failure *failure) {
    FixedCommand *command = &listing->command;
    const Options *options = command->options;
    Answer *answer = &listing->answer;
    *answer = (Answer){.begin = begin_pairs, .take_pairs = take_pairs, .job = listing};
    bool lists = listing->lists = table_is_wanted(&command->table) && !options->counts_only;
    if (options->has_images ? !search_images(listing, failure)
        : options->is_one_to_one
            ? !search_matches(listing, failure)
            : !fixed_ask(command, share_pairs, (Question){.lists = lists}, answer, failure))
        return false;
    if (answer->found) {
        listing->closest = *answer->least;
        listing->has_closest = true;
    }
    if (options->verify &&
        !verify_pairs(&command->setup, command->rows, command->against, command->setup.within,
                      answer->count, lists ? &listing->digest : NULL, failure))
        return false;
    const Column count[] = {{.name = "count", .type = CELL_COUNT, .cells = &answer->count}, {0}};
    return !options->counts_only || table_put(&command->table, TO_BOTH, count, 1, failure);
}

static void summarise(const Listing *listing, Failure *failure) {
    const FixedCommand *command = &listing->command;
    const Answer *totals = &listing->answer;
    char real[REAL_BYTES];
    if (command->options->style == STYLE_JSON) {
        print(stdout, ",\"count\":%" PRIu64 ",", totals->count);
        print_json_pair(listing->has_closest ? &listing->closest : NULL);
        return;
    }
    print(stdout, "%" PRIu64 " %spair%s within %s%.10g%s\n", totals->count,
          command->options->is_one_to_one ? "one-to-one " : "", totals->count == 1 ? "" : "s",
          command->distribution->worker.setup.options.radii ? "their radii and " : "",
          command->setup.within, fixed_unit(command));
    if (listing->has_closest)
        print(stdout, "closest: %s%s between %" PRIu64 " and %" PRIu64 "\n",
              format_real(listing->closest.distance, real), fixed_unit(command), listing->closest.a,
              listing->closest.b);
    (void)fixed_show_points(command, &listing->closest, listing->has_closest, failure);
}

bool command_pairs(const Options *options, Distribution *distribution, Failure *failure) {
    if (options->bins)
        return command_bins(options, distribution, failure);
    Listing listing = {0};
    FixedCommand *command = &listing.command;
    const Answer *totals = &listing.answer;
    if (fixed_open(command, options, distribution, failure) && fixed_start(command, failure))
        (void)search(&listing, failure);
    if (fixed_begin_summary(command, failure)) {
        summarise(&listing, failure);
        (void)fixed_end_summary(command, failure);
    }
    if (options->fails_if_any && totals->count)
        failure_set(failure, STATUS_PAIRS_FOUND, "%s has %" PRIu64 " pair%s within %s",
                    distribution->origin, totals->count, totals->count == 1 ? "" : "s",
                    options->within ? options->within : "their radii");
    array_free(totals->least);
    fixed_close(command);
    return !failure->status;
}
