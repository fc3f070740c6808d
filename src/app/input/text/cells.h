/* Cutting text into lines and lines into cells. Nothing is copied or changed. */
#pragma once

#include "input/text/number.h"

/* As a separator: any run of blanks and line ends. */
enum { BLANKS = ' ' };

typedef struct Dialect {
    char separator;
    char mark;       /* the decimal mark */
    bool bracketed;  /* each row stands in brackets, as Python prints it */
    bool has_angles; /* a cell such as 12:30:45 counts as a number */
} Dialect;

static inline bool is_space(char letter) {
    return letter == ' ' || letter == '\t' || letter == '\r' || letter == '\n' || letter == '\f';
}

/* Takes the next line off `text`, without its end. A line end inside a quoted cell does not count.
 * False if no whole line is left; the last needs no end if `final`. */
bool take_line(Span *text, char separator, bool final, Span *line);

/* The first `count` lines of the text. False if it has fewer. */
static inline bool first_lines(Span text, Span *lines, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!take_line(&text, BLANKS, true, &lines[i]))
            return false;
    return true;
}

/* Takes the next cell off `line`, trimmed and without its quotes. False when none is left. */
bool take_cell(Span *line, char separator, Span *cell);

/* The same, and *whole gets the cell as it is written, with any quotes. */
bool take_whole_cell(Span *line, char separator, Span *cell, Span *whole);
/* The cell at a fixed place in the line, trimmed. It may be cut short by the line's end. */
Span fixed_cell(Span line, size_t start, size_t width);
/* Takes up to `most` finite numbers off a line of blank-separated cells. Returns how many. */
size_t take_numbers(Span *line, double *values, size_t most);
/* Whether the line is a whole number and nothing else. */
bool read_lone_count(Span line, uint64_t *count);

bool span_starts_with(Span span, const char *prefix);
bool span_is(Span span, const char *text);

/* Nothing but blanks, separators and empty quotes. */
bool is_blank_line(Span line, char separator);
/* Its first letters are #, % or //. */
bool is_comment(Span line);
/* A comment without the letters that make it one. */
Span comment_text(Span line);
/* The line without the brackets at its ends, nor a comma after them. */
Span strip_brackets(Span line);
Span trim(Span span);

/* As parse_cell, by all that the dialect takes for a number. */
CellKind classify_cell(Span cell, Dialect dialect, double *value);

typedef struct Tally {
    size_t cells, filled, numbers, words;
    size_t letters; /* in its numbers and missing values, with one separator each */
} Tally;

/* With mark 0, a cell is a number if it is one with either mark. */
Tally tally_line(Span line, Dialect dialect);

/* The rows of a table whose first column holds labels, such as "#7", that may start as a comment
 * does. */
typedef struct LabelledRows {
    size_t width; /* 0: any */
    size_t words; /* the most cells of text in a row; 0 if the first column holds no labels */
} LabelledRows;

/* Whether the line has the cells of such a row. */
bool fits_rows(Span line, Dialect dialect, LabelledRows rows);
/* Whether a comment is really such a row: it fits, and no blank follows its first letter. */
bool is_labelled_row(Span comment, Dialect dialect, LabelledRows rows);
