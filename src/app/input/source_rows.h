/* The part of a Source that judges rows: it keeps those that are chosen and good, and refuses or
 * leaves out the others. */
#pragma once

#include "input/source_state.h"

/* Turns what the reader has just read into the source's rows, in place, and stores their quantities
 * from place `first` on. On failure, counts the good rows before it. */
bool source_take_rows(Source *source, Rows *rows, size_t first, Failure *failure);
