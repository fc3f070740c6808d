/* Parses records into rows, in parallel. The result is the same on any number of threads. */
#pragma once

#include "input/text/text_reader.h"

/* Parses the first rows->count records. If one is bad, the rows before it are handed over, and the
 * failure waits in `held_back`. */
bool parse_records(TextReader *text, Rows *rows, Failure *failure);

/* One cell of a record, as it is written; empty if the record has no such cell. */
Span record_cell(const TextReader *text, const Record *record, size_t column);
/* The column that has the cell's text for a name, or NO_COLUMN. */
size_t column_named(const TextReader *text, Span cell);
