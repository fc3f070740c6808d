#include "cli/commands.h"

#include "cli/option_rules.h"
#include "cli/output_guard.h"
#include "h5/process.h"
#include "util/output_file.h"

#include <signal.h>

static void tell(const World *world, const Failure *failure) {
    if (failure->status && world->rank == ROOT)
        print(stderr, "nearpair: %s\n", failure->message);
}

static int perform(const Options *options, const World *world, Failure *failure) {
    static CommandFunction *const commands[] = {
        [VERB_RUN] = command_run,         [VERB_FIND] = command_find,
        [VERB_PAIRS] = command_pairs,     [VERB_NEAREST] = command_nearest,
        [VERB_THIN] = command_thin,       [VERB_GROUPS] = command_groups,
        [VERB_CLUSTER] = command_cluster, [VERB_INFO] = command_info,
        [VERB_CONVERT] = command_convert, [VERB_GENERATE] = command_generate};
    bool asks_for_help = options->help || options->version || options->manual;
    if (world->rank == ROOT && !asks_for_help) {
        warn_of_unused_options(options);
        (void)guard_outputs(options, failure);
    }
    if (options->verb == VERB_BENCH && !asks_for_help)
        (void)command_bench(options, world, failure);
    if (world->rank != ROOT) {
        output_doom_for_root(
            options->verb >= VERB_PAIRS && options->verb <= VERB_CLUSTER ? options->output : NULL);
        output_doom_for_root(options->catalog);
        output_doom_for_root(options->contacts);
        return serve_root(world, (int)options->threads);
    }
    Distribution distribution;
    distribution_init(&distribution, world, (int)options->threads, is_sharded(options));
    if (asks_for_help)
        (void)command_help(options, failure);
    else if (options->verb != VERB_BENCH && !failure->status)
        (void)commands[options->verb](options, &distribution, failure);
    /* First, because a launcher may end the job as soon as one rank has left with an error. */
    tell(world, failure);
    distribution_finish(&distribution, failure->status);
    return failure->status;
}

int main(int argc, char **argv) {
    (void)signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error like any other */
    hdf5_prepare_process();
    Failure failure = {0};
    Options options;
    bool ok =
        options_parse(&options, argv, &failure) &&
        (options.help || options.version || options.manual || check_options(&options, &failure));
    if (ok && options.checkpoint)
        catch_stop_signals();
    World world;
    ok &= world_start(&world, &argc, &argv, &failure);
    if (!ok)
        tell(&world, &failure);
    int status = ok ? perform(&options, &world, &failure) : failure.status;
    options_free(&options);
    world_end(&world);
    return status;
}
