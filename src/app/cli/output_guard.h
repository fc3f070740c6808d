/* The one check of every output that a command line names, before any command starts.
 *
 * No output may be an input or another output, or the first match of a pattern that was meant to
 * give the inputs. Files that an input leads to, such as the other pieces of a snapshot, are known
 * only later, and util/output_file.h guards those. */
#pragma once

#include "cli/options.h"

bool guard_outputs(const Options *options, Failure *failure);
