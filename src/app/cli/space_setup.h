/* What the searching commands share: turning options into a Setup, and recording them. */
#pragma once

#include "cli/options.h"
#include "workload/stream.h"

/* `dim` is that of the rows. `source` is needed only for --periodic header.
 */
bool make_setup(const Options *options, size_t dim, const Source *source, Setup *setup,
                Failure *failure);

/* Reads the value of the option `name`: a number from 0, on the sphere perhaps with a unit. */
bool parse_distance(const Setup *setup, const char *name, const char *text, double *distance,
                    Failure *failure);

/* Half the shortest period, from which two images of a point can both be within R; or infinity. */
double half_period(const Setup *setup);
void warn_of_further_images(const Options *options, const Setup *setup);
/* The side of a cube with the box's volume, which itself may overflow. 0 unless every direction is
 * periodic. */
double side_of(const Box *box, size_t axes);

/* Opens the second set, to go with the first. Call source_close even if it fails. */
bool open_against(const Options *options, const Names *inputs, const Source *first, Source *second,
                  Failure *failure);
/* Has a source keep the columns of --with, or if it is the second set those of --against-with. */
bool copy_columns(const Options *options, Source *source, Copies *copies, Failure *failure);

/* For a sample of a source that is open: how to read it once more. */
StreamPlan plan_of_source(const Source *source, uint64_t seed);

/* Every option that records depend on, or that a resumed run must repeat. One that release 1.0 did
 * not have is empty unless it is given, so that its checkpoints still match. */
bool describe_settings(const Options *options, const Setup *setup, Header *settings,
                       Failure *failure);
