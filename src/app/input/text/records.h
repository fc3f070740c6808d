/* What the text formats share: the input is cut into records, one a point, which are then parsed
 * in parallel. Each format reads its own header and says how its records look. */
#pragma once

#include "base/parallel.h"
#include "input/columns.h"
#include "input/format.h"
#include "input/text/footer.h"

typedef struct Record {
    Span text;
    uint64_t line;
} Record;

typedef struct TextReader {
    ByteReader base;
    Dialect dialect;
    size_t width;       /* cells in a record */
    bool ragged;        /* a record may have more */
    bool ignores_ends;  /* a record is `width` words, wherever the lines end */
    bool stops_at_word; /* a line that starts with a letter ends the records */
    bool skip_invalid, round_integers, in_background;
    uint64_t left; /* records still to come, or UNKNOWN_COUNT */
    Columns columns;
    uint64_t line; /* the number of the next line, from 1 */
    Team team;
    Record *records;
    LabelTable *label_table;
    Span *label_cells;  /* for each record: its label if that needs the table, else NULL */
    uint64_t empty_row; /* the line of the first row of empty cells that was passed over, or 0 */
    bool told_of_empty_rows;

    /* For tables alone. */
    bool is_table, has_masks;
    uint64_t real_axes; /* a bit for each whose first rows are not all integers */
    LabelledRows labelled;
    bool *empty_so_far; /* NULL, or the columns that were left out for having no values */
    bool told_of_labels, told_of_comments, told_of_summaries;
    Footer footer;

    Failure held_back; /* until the good rows before it have been handed over */
} TextReader;

/* Sets up a reader of blank-separated records at line 1. */
void text_reader_init(TextReader *text, const Selector *selector);
/* The next line of any kind. *line is good until the next read; its begin is NULL at the end. */
bool text_next_line(TextReader *text, Span *line, Failure *failure);
/* Sets the dimension and the ids from the selector, with `fallback` for want of --columns. */
bool text_choose_columns(TextReader *text, const Selector *selector, const char *fallback,
                         const bool *unfit, Failure *failure);
