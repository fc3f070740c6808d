#include "input/text/sniff.h"

#include "input/angles.h"

#include <string.h>

/* Whether most lines are one list in brackets. A lone (1.5) may be an accountant's minus. */
static bool has_bracketed_rows(Span head, bool final) {
    size_t lines = 0;
    size_t lists = 0;
    for (Span line; lines < SAMPLE_LINES && take_line(&head, BLANKS, final, &line);) {
        if (is_blank_line(line, BLANKS) || is_comment(line))
            continue;
        line = trim(line);
        Span inner = strip_brackets(line);
        bool nested = false;
        bool several = *line.begin != '(';
        for (const char *at = inner.begin; at < inner.end; at++) {
            nested |= *at && strchr("[](){}", *at);
            several |= *at && strchr(",; \t", *at);
        }
        lines++;
        lists += inner.begin > line.begin && inner.end < line.end && several && !nested;
    }
    return lists && 2 * lists >= lines;
}

/* How much of the text this separator explains as numbers in lines of one width. */
static size_t try_separator(Span head, bool final, char separator, TableSample *sample) {
    sample->dialect.separator = separator;
    sample->width = sample->count = 0;
    Tally tallies[SAMPLE_LINES];
    for (Span line; sample->count < SAMPLE_LINES && take_line(&head, separator, final, &line);) {
        line = sample->dialect.bracketed ? strip_brackets(line) : line;
        if (is_blank_line(line, separator) ||
            (is_comment(line) && !is_labelled_row(line, sample->dialect, sample->labelled)))
            continue;
        tallies[sample->count] = tally_line(line, sample->dialect);
        sample->lines[sample->count++] = line;
    }
    size_t best = 0;
    for (size_t i = 0; i < sample->count; i++) {
        size_t letters = 0;
        for (size_t j = i; j < sample->count; j++)
            letters +=
                tallies[j].cells == tallies[i].cells && tallies[j].numbers ? tallies[j].letters : 0;
        if (letters > best) {
            best = letters;
            sample->width = tallies[i].cells;
        }
    }
    return best;
}

typedef struct Evidence {
    size_t only[2]; /* cells that are numbers with only a point, or only a comma, as the mark */
    Span either[2]; /* one such as 1.234, and one such as 1,234 */
} Evidence;

static Evidence weigh_marks(const TableSample *sample) {
    Evidence evidence = {0};
    for (size_t i = 0; i < sample->count; i++) {
        Span line = sample->lines[i];
        if (tally_line(line, sample->dialect).cells != sample->width)
            continue;
        for (Span cell; take_cell(&line, sample->dialect.separator, &cell);) {
            double values[2];
            Dialect dialect = sample->dialect;
            dialect.mark = '.';
            bool with_point = classify_cell(cell, dialect, &values[0]) == CELL_NUMBER;
            dialect.mark = ',';
            bool with_comma = classify_cell(cell, dialect, &values[1]) == CELL_NUMBER;
            if (with_point != with_comma)
                evidence.only[with_comma]++;
            else if (with_point && values[0] != values[1])
                evidence.either[memchr(cell.begin, ',', (size_t)span_length(cell)) != NULL] = cell;
        }
    }
    return evidence;
}

static bool choose_mark(const char *name, TableSample *sample, Failure *failure) {
    Evidence evidence = weigh_marks(sample);
    bool proven = evidence.only[0] || evidence.only[1];
    Span doubt = evidence.either[1];
    bool comma = proven ? evidence.only[1] > evidence.only[0] : doubt.begin != NULL;
    /* Semicolons go with decimal commas; elsewhere 1,234 may as well be over a thousand. */
    if (!proven && comma && (sample->dialect.separator != ';' || evidence.either[0].begin))
        return FAIL_INPUT(failure,
                          "%s: the comma in \"%.*s\" may be a decimal mark or set off thousands; "
                          "add --decimal comma or --decimal point",
                          name, span_length(doubt), doubt.begin);
    sample->dialect.mark = comma ? ',' : '.';
    return true;
}

static void choose_separator(Span head, bool final, char separator, char mark,
                             TableSample *sample) {
    size_t best = 0;
    char chosen = separator;
    /* On a tie the earlier wins. One column needs no separator, so that is left to the blanks. */
    for (const char *trial = "\t;,| "; !separator && *trial; trial++) {
        size_t score = try_separator(head, final, *trial, sample);
        bool plausible =
            *trial == BLANKS ||
            (sample->width > 1 &&
             (*trial != ',' || mark != ',' || memchr(head.begin, '"', (size_t)span_length(head))));
        if (plausible && (score > best || (*trial == BLANKS && !chosen))) {
            best = score;
            chosen = *trial;
        }
    }
    (void)try_separator(head, final, chosen, sample);
}

static LabelledRows describe_labels(const TableSample *sample) {
    LabelledRows rows = {sample->width, 0};
    size_t lines = 0;
    size_t labelled = 0;
    for (size_t i = 0; i < sample->count; i++) {
        Span line = sample->lines[i];
        Span first;
        Tally tally = tally_line(line, sample->dialect);
        if (tally.cells != sample->width || !tally.numbers ||
            !take_cell(&line, sample->dialect.separator, &first))
            continue;
        lines++;
        labelled += !tally_line(first, (Dialect){.separator = '\n'}).numbers && tally.words;
        rows.words = max_size(rows.words, tally.words);
    }
    rows.words = 2 * labelled > lines ? rows.words : 0;
    return rows;
}

static bool names_angles(Span head, bool final) {
    bool found[2] = {false, false};
    Span line;
    for (size_t lines = 0; lines < SAMPLE_LINES && take_line(&head, BLANKS, final, &line); lines++)
        for (const char *at = line.begin, *start = at; at <= line.end; at++) {
            if (at < line.end && !strchr(",;|\t ", *at))
                continue;
            char word[64];
            if (start < at && !strchr("0123456789+-.", *start)) {
                format_text(word, sizeof word, "%.*s", span_length((Span){start, at}), start);
                found[0] |= is_longitude_name(word);
                found[1] |= is_latitude_name(word);
            }
            start = at + 1;
        }
    return found[0] && found[1];
}

bool sniff_table(const char *name, Span head, bool final, Dialect known, TableSample *sample,
                 Failure *failure) {
    char separator = known.separator;
    char mark = known.mark;
    *sample =
        (TableSample){.dialect = {.bracketed = has_bracketed_rows(head, final),
                                  .has_angles = known.has_angles || names_angles(head, final)}};
    choose_separator(head, final, separator, mark, sample);
    if (!sample->width) { /* every label may start as a comment does, as #ff0000 would */
        sample->labelled = (LabelledRows){0, SIZE_MAX};
        choose_separator(head, final, separator, mark, sample);
    }
    sample->labelled = describe_labels(sample);
    (void)try_separator(head, final, sample->dialect.separator, sample);
    sample->dialect.mark = mark;
    return mark || choose_mark(name, sample, failure);
}
