/* A rank other than the root: it takes part in each step that the root announces. */
#include "mpi/distribution.h"

#include <omp.h>

static void answer(Distribution *self, AskShares *ask, Question question) {
    (void)distribution_ask(self, ask, question, &(Answer){.failure = &(Failure){0}});
}

static void obey(Distribution *self, const Command *command) {
    Worker *worker = &self->worker;
    LiveSet *live = &self->live;
    switch (command->kind) {
    case COMMAND_REPORT:
        worker_report(worker, NULL);
        break;
    case COMMAND_ASK_TO_STOP:
        (void)worker_ask_to_stop(worker);
        break;
    case COMMAND_SETUP:
        worker_take_setup(worker, NULL);
        live->is_outdated = true;
        break;
    case COMMAND_REGIONS:
        worker_cut_regions(worker, NULL);
        break;
    case COMMAND_RESERVE:
        live_reserve(worker, live, command->room);
        break;
    case COMMAND_STAGE_ALL:
        live_stage_all(worker, live, command->staging, NULL);
        break;
    case COMMAND_STAGE_IDS:
        (void)live_stage_ids(worker, live, command->staging, NULL);
        break;
    case COMMAND_STAGE_SHARES:
        live_stage_shares(worker, live, command->staging, NULL, NULL);
        break;
    case COMMAND_APPLY:
        live_apply(worker, live, command->staging, NULL, NULL, NULL);
        break;
    case COMMAND_EXPORT:
        (void)live_export(worker, live, command->export);
        break;
    case COMMAND_LOAD:
        share_load(worker, self->shares, command->loading, NULL, NULL, NULL, NULL);
        break;
    case COMMAND_CHECK_IDS:
        (void)share_check_ids(worker, self->shares, command->loading.set, "", NULL);
        break;
    case COMMAND_CLOSEST:
        answer(self, share_closest, command->question);
        break;
    case COMMAND_PAIRS:
        answer(self, share_pairs, command->question);
        break;
    case COMMAND_BINS:
        answer(self, share_bins, command->question);
        break;
    case COMMAND_NEAREST:
        answer(self, share_nearest, command->question);
        break;
    case COMMAND_GROUPS:
        answer(self, share_groups, command->question);
        break;
    case COMMAND_FINISH:
        break;
    }
}

int serve_root(const World *world, int threads) {
    Distribution self;
    distribution_init(&self, world, threads, false);
    Command command;
    do {
        world_announce(world, &command, sizeof command);
        obey(&self, &command);
    } while (command.kind != COMMAND_FINISH);
    distribution_finish(&self, command.exit_status);
    return command.exit_status;
}
