/* The state that the text formats share. A format sets it up with records.h, says here how its
 * records look, and may replace any hook. */
#pragma once

#include "base/parallel.h"
#include "input/columns.h"
#include "input/format.h"
#include "input/text/footer.h"

typedef struct Record {
    Span text; /* without the \n that ends it */
    uint64_t line, residue, serial;
    SummaryKind summary; /* by its label */
} Record;

typedef enum LineKind { LINE_ROW, LINE_OTHER, LINE_END } LineKind;

/* A cell by its place in the line, from 0. One of no width stands for the residue's number. */
typedef struct FixedCell {
    size_t start, width;
} FixedCell;

enum { MOST_FIXED_CELLS = 16, RESIDUE_KEY_BYTES = 24 };

typedef struct TextReader TextReader;

struct TextReader {
    ByteReader base;
    Dialect dialect;
    size_t width;           /* cells in a record */
    bool ragged;            /* a record may have more */
    bool ignores_ends;      /* a record is `width` words, wherever the lines end */
    const FixedCell *fixed; /* NULL, or where each of the cells is */
    /* Optional: the places for one line, which are `fixed` or are written to `room`. */
    const FixedCell *(*place_cells)(const TextReader *text, Span line, FixedCell *room);
    size_t serial_column; /* NO_COLUMN, or the one whose number `classify` puts in `serial` */
    uint64_t serial;      /* UNKNOWN_COUNT if the record has none */
    const char *if_short; /* what else to try when the records end before their count does */
    bool ends_its_lines;  /* its writers do, so a last line without an end may be cut */

    /* Sees each line once and in order, but for a LINE_END, which ends the frame and stays. */
    LineKind (*classify)(TextReader *text, Span line);
    /* For formats with frames: reads up to the first record, and sets `left` and the box. */
    bool (*begin_frame)(TextReader *text, bool *exists, Failure *failure);
    /* Comes once after the last record of a frame. */
    bool (*end_frame)(TextReader *text, Failure *failure);
    /* Optional: turns what was parsed into coordinates. Any thread may call it. */
    void (*transform)(const TextReader *text, double *point);

    bool skip_invalid, round_integers, in_background, skims;
    uint64_t left; /* records still to come, or UNKNOWN_COUNT */
    uint64_t frames_begun;
    bool frame_ended;
    Columns columns;
    uint64_t line; /* the number of the next line, from 1 */
    Team team;
    Record *records;
    size_t *asked_of; /* NULL, or by column: 1 + its place among the asked ones, or 0 */
    Span *cells;      /* those of the asked columns, as they are written, record after record */
    char residue_key[RESIDUE_KEY_BYTES];
    uint64_t empty_row; /* the line of the first row of empty cells that was passed over, or 0 */
    bool told_of_empty_rows;

    /* For tables alone. */
    bool is_table, has_masks;
    uint64_t real_axes; /* a bit for each whose first rows are not all integers */
    LabelledRows labelled;
    bool *empty_so_far; /* NULL, or the columns that were left out for having no values */
    bool told_of_labels, told_of_comments;
    Footer footer;
    char *header; /* all before the first row */
    Span above,
        unit_line; /* parts of that: what follows any skipped lines, and any line of units */
    size_t header_bytes;

    Failure held_back; /* until the good rows before it have been handed over */
};
