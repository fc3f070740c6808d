/* The commands, one file each. They run on the root; the other ranks serve it through the
 * distribution. */
#pragma once

#include "cli/options.h"
#include "mpi/distribution.h"

typedef bool CommandFunction(const Options *options, Distribution *distribution, Failure *failure);
CommandFunction command_run, command_find, command_info, command_convert, command_generate;
CommandFunction command_pairs, command_bins, command_nearest, command_thin, command_groups,
    command_cluster;

/* This one runs on every rank. */
bool command_bench(const Options *options, const World *world, Failure *failure);

/* Answers --help, --version or --manual. */
bool command_help(const Options *options, Failure *failure);
