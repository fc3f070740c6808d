#include "input/text/cells.h"

#include "input/text/sexagesimal.h"

#include <math.h>
#include <string.h>

static const char *find(const char *from, const char *end, char letter) {
    const char *found = memchr(from, letter, (size_t)(end - from));
    return found ? found : end;
}

/* The quote that closes the one at `open`, or `end`. */
static const char *closing_quote(const char *open, const char *end) {
    const char *quote = find(open + 1, end, '"');
    while (quote + 1 < end && quote[1] == '"')
        quote = find(quote + 2, end, '"');
    return quote;
}

bool take_line(Span *text, char separator, bool final, Span *line) {
    if (text->begin == text->end)
        return false;
    const char *end = find(text->begin, text->end, '\n');
    bool has_cells = separator != BLANKS && !is_comment((Span){text->begin, end});
    for (const char *at = text->begin; has_cells && (at = find(at, end, '"')) < end; at++) {
        if (at > text->begin && at[-1] != separator)
            continue;
        const char *close = closing_quote(at, text->end);
        if (close + 1 >= text->end && !final)
            return false;
        /* A stray quote must not swallow the lines after it. */
        if (close == text->end ||
            (close + 1 < text->end && close[1] != separator && !is_space(close[1])))
            continue;
        at = close;
        end = at > end ? find(at, text->end, '\n') : end;
    }
    if (end == text->end && !final)
        return false;
    *line = (Span){text->begin, end};
    text->begin = end + (end < text->end);
    return true;
}

static bool is_wide_blank(const char *at) {
    return at[0] == '\xc2' && at[1] == '\xa0';
}

Span trim(Span span) {
    for (;;) {
        if (span.begin < span.end && is_space(*span.begin))
            span.begin++;
        else if (span.begin < span.end && is_space(span.end[-1]))
            span.end--;
        else if (span.end - span.begin > 1 && is_wide_blank(span.begin))
            span.begin += 2;
        else if (span.end - span.begin > 1 && is_wide_blank(span.end - 2))
            span.end -= 2;
        else
            return span;
    }
}

/* #N/A, or the like of #DIV/0! and #NAME?. */
static bool starts_with_spreadsheet_error(Span line) {
    if (span_length(line) < 4 || *line.begin != '#')
        return false;
    const char *at = line.begin + 1;
    while (at < line.end && ((*at >= 'A' && *at <= 'Z') || *at == '/' || *at == '0'))
        at++;
    return memcmp(line.begin, "#N/A", 4) == 0 ||
           (at > line.begin + 3 && at < line.end && (*at == '!' || *at == '?'));
}

bool take_cell(Span *line, char separator, Span *cell) {
    Span whole;
    return take_whole_cell(line, separator, cell, &whole);
}

bool take_whole_cell(Span *line, char separator, Span *cell, Span *whole) {
    const char *at = line->begin;
    if (!at)
        return false;
    while (at < line->end && is_space(*at) && (separator == BLANKS || *at != separator))
        at++;
    if (separator == BLANKS && at == line->end)
        return false;
    const char *close = at < line->end && *at == '"' ? closing_quote(at, line->end) : line->end;
    const char *end = close < line->end ? close : at;
    if (separator == BLANKS)
        while (end < line->end && !is_space(*end))
            end++;
    else
        while (end < line->end && *end != separator)
            end++;
    *whole = *cell = trim((Span){at, end});
    bool quoted = close + 1 == cell->end ||
                  (span_length(*cell) > 1 && *cell->begin == '\'' && cell->end[-1] == '\'');
    if (quoted)
        *cell = trim((Span){cell->begin + 1, cell->end - 1});
    line->begin = end < line->end ? end + 1 : NULL;
    if (separator == BLANKS) { /* a comment may end the line */
        while (end < line->end && is_space(*end))
            end++;
        bool ends = end == line->end ||
                    (*end == '#' && !starts_with_spreadsheet_error((Span){end, line->end}));
        line->begin = ends ? NULL : end;
    }
    return true;
}

Span fixed_cell(Span line, size_t start, size_t width) {
    size_t length = (size_t)(line.end - line.begin);
    return trim(
        (Span){line.begin + min_size(start, length), line.begin + min_size(start + width, length)});
}

size_t take_numbers(Span *line, double *values, size_t most) {
    size_t count = 0;
    double value;
    for (Span rest = *line, cell; count < most && take_cell(&rest, BLANKS, &cell) &&
                                  parse_cell(cell, '.', &value) == CELL_NUMBER && isfinite(value);
         *line = rest.begin ? rest : (Span){rest.end, rest.end})
        values[count++] = value;
    return count;
}

bool read_lone_count(Span line, uint64_t *count) {
    Span cell;
    return take_cell(&line, BLANKS, &cell) && parse_id(cell, '.', count) &&
           !take_cell(&line, BLANKS, &cell);
}

bool span_starts_with(Span span, const char *prefix) {
    size_t length = strlen(prefix);
    return (size_t)span_length(span) >= length && memcmp(span.begin, prefix, length) == 0;
}

bool span_is(Span span, const char *text) {
    return (size_t)span_length(span) == strlen(text) && span_starts_with(span, text);
}

bool is_blank_line(Span line, char separator) {
    for (const char *at = line.begin; at < line.end; at++)
        if (!is_space(*at) && *at != separator && *at != '"' && *at != '\x1a')
            return false;
    return true;
}

bool is_comment(Span line) {
    while (line.begin < line.end && *line.begin == ' ')
        line.begin++;
    size_t length = (size_t)span_length(line);
    if (starts_with_spreadsheet_error(line))
        return false;
    return length && (*line.begin == '#' || *line.begin == '%' ||
                      (length > 1 && memcmp(line.begin, "//", 2) == 0));
}

static bool is_among(char letter, const char *letters) {
    return letter && strchr(letters, letter);
}

Span comment_text(Span line) {
    while (line.begin < line.end && is_among(*line.begin, "#%/ "))
        line.begin++;
    return line;
}

Span strip_brackets(Span line) {
    while (line.begin < line.end && is_among(*line.begin, "[({ \t"))
        line.begin++;
    const char *end = line.end;
    while (end > line.begin && is_among(end[-1], ",; \t\r"))
        end--;
    for (; end > line.begin && is_among(end[-1], "])} \t"); end--)
        line.end = end - 1;
    return line;
}

CellKind classify_cell(Span cell, Dialect dialect, double *value) {
    CellKind kind = parse_cell(cell, (char)(dialect.mark ? dialect.mark : '.'), value);
    if (kind == CELL_TEXT && !dialect.mark)
        kind = parse_cell(cell, ',', value);
    Sexagesimal angle;
    if (kind != CELL_TEXT || !dialect.has_angles || !parse_sexagesimal(cell, dialect.mark, &angle))
        return kind;
    *value = angle.value;
    return CELL_NUMBER;
}

Tally tally_line(Span line, Dialect dialect) {
    Tally tally = {0};
    double value;
    for (Span cell; take_cell(&line, dialect.separator, &cell); tally.cells++) {
        CellKind kind = classify_cell(cell, dialect, &value);
        tally.filled += span_length(cell) > 0;
        tally.numbers += kind == CELL_NUMBER;
        tally.words += kind == CELL_TEXT;
        tally.letters += kind != CELL_TEXT && span_length(cell) ? (size_t)span_length(cell) + 1 : 0;
    }
    return tally;
}

bool fits_rows(Span line, Dialect dialect, LabelledRows rows) {
    Tally tally = tally_line(line, dialect);
    return tally.numbers && tally.words <= rows.words && (!rows.width || tally.cells == rows.width);
}

bool is_labelled_row(Span comment, Dialect dialect, LabelledRows rows) {
    const char *text = comment_text(comment).begin;
    return rows.words && text < comment.end && text[-1] != ' ' &&
           (*text != '\t' || dialect.separator == '\t') && fits_rows(comment, dialect, rows);
}
