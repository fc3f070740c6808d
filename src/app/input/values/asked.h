/* The one way to read a column that is no coordinate: labels, quantities, conditions, copies and
 * names all ask a reader for theirs, after its first seek and before its first read. */
#pragma once

#include "input/reader.h"

/* Adds a word for each column that the reader offers, by which reader_ask finds just that one. */
bool reader_list_columns(Reader *reader, Names *words, Failure *failure);
/* Sets *index to the column's place in reader->asked, or to NO_COLUMN if there is no such column.
 * One that cannot be read has a problem, and gets no values. */
bool reader_ask(Reader *reader, const char *word, size_t *index, Failure *failure);
/* The same, but those two are failures. `input` and `option` are for messages. */
bool reader_require(Reader *reader, const char *input, const char *option, const char *word,
                    size_t *index, Failure *failure);
/* The word without any "name:" before it. */
const char *bare_name(const char *word);
/* Ends a message with the columns that can be named. It is false. */
bool append_columns(Reader *reader, Failure *failure);
/* After a read of `count` rows: makes the asked columns ready, with their masks applied. */
bool reader_fetch(Reader *reader, size_t count, Failure *failure);

bool reader_ask_names(Reader *reader, Failure *failure);
/* What the file calls a row of the last read, as it is stored. */
bool reader_name_row(Reader *reader, size_t index, char *text, size_t size, Failure *failure);
