/* What the text formats share: the input is cut into records, one a point, which are then parsed
 * in parallel. Each format reads its own header and says how its records look. */
#pragma once

#include "input/text/text_reader.h"

/* Sets up a reader of one frame of blank-separated records, at line 1. */
void text_reader_init(TextReader *text, const Selector *selector);
/* Makes it a reader of frames. */
void text_use_frames(TextReader *text, bool (*begin_frame)(TextReader *, bool *, Failure *));
/* Goes to the next frame, and sets the number of frames if there is none. */
bool text_next_frame(TextReader *text, bool *exists, Failure *failure);

/* The next line of any kind. *line is good until the next read; its begin is NULL at the end. */
bool text_next_line(TextReader *text, Span *line, Failure *failure);
/* The same, but it passes over blank lines, and leaves the line to be read. */
bool text_peek_line(TextReader *text, Span *line, Failure *failure);
/* Warns if the line, which was just read, ends the input without a line end. */
void text_warn_of_cut(const TextReader *text, Span line);

/* Says how many records follow, if the file is large enough for them. */
bool text_expect(TextReader *text, uint64_t count, Failure *failure);
/* The usual end_frame: fails if another record follows those that a header promised. */
bool text_look_past_end(TextReader *text, Failure *failure);
/* A `classify` for records that start with a number, and end at a line that starts with a word. */
LineKind text_classify_numbered(TextReader *text, Span line);
/* Counts a new residue if the key is not that of the record before. */
void text_enter_residue(TextReader *text, const char key[RESIDUE_KEY_BYTES]);

/* Sets the dimension and the ids from the selector, with `fallback` for want of --columns. */
bool text_choose_columns(TextReader *text, const Selector *selector, const char *fallback,
                         const bool *unfit, Failure *failure);
/* Sets the box from three row vectors, where x, y and z are the columns from `x_column` on. */
void text_take_box(TextReader *text, const double edges[9], size_t x_column);
