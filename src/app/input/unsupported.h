/* Well-known formats that nearpair does not read. Many hold rows of numbers that would pass for a
 * table of points, so they are recognised, and refused by name with a way to convert them. */
#pragma once

#include "input/bytes.h"

/* Both are false, with a failure, if the input is such a format. Neither uses up any bytes. */
bool refuse_unsupported_binary(const Bytes *bytes, Failure *failure);
bool refuse_unsupported_text(const Bytes *bytes, Failure *failure);
