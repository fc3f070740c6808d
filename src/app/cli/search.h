/* What run and find share: turning options into a search, recording them, and --verify. */
#pragma once

#include "cli/options.h"
#include "input/source.h"

/* `source` is needed only for --periodic header. The options' `periodic` points into `setup`. */
bool make_setup(const Options *options, size_t dim, const Source *source, Setup *setup,
                Failure *failure);

/* Every option that records depend on, or that a resumed run must repeat. */
bool describe_settings(const Options *options, const Setup *setup, Facts *settings,
                       Failure *failure);

enum { USED_AN_ENGINE = -1 };
/* Fails unless another algorithm than `used` finds the same pairs. `what` names the answer. */
bool verify_pairs(const Setup *setup, int used, const Rows *rows, const nearpair_pair *pairs,
                  uint64_t found, const char *what, Failure *failure);
