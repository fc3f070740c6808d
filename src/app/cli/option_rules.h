/* Which options need or exclude each other. */
#pragma once

#include "cli/options.h"

bool check_options(const Options *options, Failure *failure);
/* Warns of each option that was given and that the command will not use. */
void warn_of_unused_options(const Options *options);
