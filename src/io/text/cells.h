/* Cutting text into lines and lines into cells. Nothing is copied or changed. */
#pragma once

#include "io/text/number.h"

/* As a separator: any run of blanks and line ends. */
enum { BLANKS = ' ' };

typedef struct Dialect {
    char separator;
    char mark; /* the decimal mark */
} Dialect;

static inline bool is_space(char letter) {
    return letter == ' ' || letter == '\t' || letter == '\r' || letter == '\n' || letter == '\f';
}

/* Takes the next line off `text`, without its end. A line end inside a quoted cell does not count.
 * False if no whole line is left; the last needs no end if `final`. */
bool take_line(Span *text, char separator, bool final, Span *line);

/* Takes the next cell off `line`, trimmed and without its quotes. False when none is left. */
bool take_cell(Span *line, char separator, Span *cell);

/* Nothing but blanks, separators and empty quotes. */
bool is_blank_line(Span line, char separator);
/* Its first letters are #, % or //. */
bool is_comment(Span line);
Span trim(Span span);
