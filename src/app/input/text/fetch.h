/* The asked columns of a text format. Cells are copied as they are written, less their quotes. */
#pragma once

#include "input/text/text_reader.h"

/* For Reader.prepare and Reader.fetch. */
bool text_prepare(Reader *reader, Asked *asked, Failure *failure);
bool text_fetch(Reader *reader, size_t first, size_t count, Failure *failure);
