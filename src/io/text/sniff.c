#include "io/text/sniff.h"

#include <string.h>

Tally tally_line(Span line, Dialect dialect) {
    Tally tally = {0};
    double value;
    for (Span cell; take_cell(&line, dialect.separator, &cell); tally.cells++) {
        CellKind kind = parse_cell(cell, (char)(dialect.mark ? dialect.mark : '.'), &value);
        if (kind == CELL_TEXT && !dialect.mark)
            kind = parse_cell(cell, ',', &value);
        tally.filled += span_length(cell) > 0;
        tally.numbers += kind == CELL_NUMBER;
        tally.letters += kind != CELL_TEXT && span_length(cell) ? (size_t)span_length(cell) + 1 : 0;
    }
    return tally;
}

/* How much of the text this separator explains as numbers in lines of one width. */
static size_t try_separator(Span head, bool final, char separator, Glimpse *glimpse) {
    *glimpse = (Glimpse){.dialect = {separator, 0}};
    Tally tallies[SAMPLE_LINES];
    for (Span line; glimpse->count < SAMPLE_LINES && take_line(&head, separator, final, &line);)
        if (!is_blank_line(line, separator) && !is_comment(line)) {
            tallies[glimpse->count] = tally_line(line, glimpse->dialect);
            glimpse->lines[glimpse->count++] = line;
        }
    size_t best = 0;
    for (size_t i = 0; i < glimpse->count; i++) {
        size_t letters = 0;
        for (size_t j = i; j < glimpse->count; j++)
            letters +=
                tallies[j].cells == tallies[i].cells && tallies[j].numbers ? tallies[j].letters : 0;
        if (letters > best) {
            best = letters;
            glimpse->width = tallies[i].cells;
        }
    }
    return best;
}

typedef struct Evidence {
    size_t only[2]; /* cells that are numbers with only a point, or only a comma, as the mark */
    Span either[2]; /* one such as 1.234, and one such as 1,234 */
} Evidence;

static Evidence weigh_marks(const Glimpse *glimpse) {
    Evidence evidence = {0};
    for (size_t i = 0; i < glimpse->count; i++) {
        Span line = glimpse->lines[i];
        if (tally_line(line, glimpse->dialect).cells != glimpse->width)
            continue;
        for (Span cell; take_cell(&line, glimpse->dialect.separator, &cell);) {
            double values[2];
            bool with_point = parse_cell(cell, '.', &values[0]) == CELL_NUMBER;
            bool with_comma = parse_cell(cell, ',', &values[1]) == CELL_NUMBER;
            if (with_point != with_comma)
                evidence.only[with_comma]++;
            else if (with_point && values[0] != values[1])
                evidence.either[memchr(cell.begin, ',', (size_t)span_length(cell)) != NULL] = cell;
        }
    }
    return evidence;
}

static bool choose_mark(const char *name, Glimpse *glimpse, Failure *failure) {
    Evidence evidence = weigh_marks(glimpse);
    bool proven = evidence.only[0] || evidence.only[1];
    Span doubt = evidence.either[1];
    bool comma = proven ? evidence.only[1] > evidence.only[0] : doubt.begin != NULL;
    /* Semicolons go with decimal commas; elsewhere 1,234 may as well be over a thousand. */
    if (!proven && comma && (glimpse->dialect.separator != ';' || evidence.either[0].begin))
        return FAIL_INPUT(failure,
                          "%s: the comma in \"%.*s\" may be a decimal mark or set off thousands; "
                          "add --decimal comma or --decimal point",
                          name, span_length(doubt), doubt.begin);
    glimpse->dialect.mark = comma ? ',' : '.';
    return true;
}

bool sniff_table(const char *name, Span head, bool final, char separator, char mark,
                 Glimpse *glimpse, Failure *failure) {
    size_t best = 0;
    char chosen = separator;
    /* On a tie the earlier wins. One column needs no separator, so that is left to the blanks. */
    for (const char *trial = "\t;,| "; !separator && *trial; trial++) {
        size_t score = try_separator(head, final, *trial, glimpse);
        bool plausible =
            *trial == BLANKS ||
            (glimpse->width > 1 &&
             (*trial != ',' || mark != ',' || memchr(head.begin, '"', (size_t)span_length(head))));
        if (plausible && (score > best || (*trial == BLANKS && !chosen))) {
            best = score;
            chosen = *trial;
        }
    }
    (void)try_separator(head, final, chosen, glimpse);
    glimpse->dialect.mark = mark;
    return mark || choose_mark(name, glimpse, failure);
}
