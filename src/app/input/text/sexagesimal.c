#include "input/text/sexagesimal.h"

#include <ctype.h>
#include <string.h>

/* What may follow the first, the second and the third field. */
static const char *const MARKS[3][8] = {{"deg", "d", "\xc2\xb0", "\xc2\xba", "\xb0", "\xba"},
                                        {"m", "'", "\xe2\x80\xb2", "\xe2\x80\x99"},
                                        {"s", "\"\"", "\"", "''", "\xe2\x80\xb3", "\xe2\x80\x9d"}};

static void skip_blanks(Span *rest) {
    while (rest->begin < rest->end && *rest->begin == ' ')
        rest->begin++;
}

static bool take_text(Span *rest, const char *text) {
    size_t length = strlen(text);
    if ((size_t)span_length(*rest) < length || memcmp(rest->begin, text, length) != 0)
        return false;
    rest->begin += length;
    skip_blanks(rest);
    return true;
}

static bool take_mark(Span *rest, size_t field) {
    for (const char *const *mark = MARKS[field]; *mark; mark++)
        if (take_text(rest, *mark))
            return true;
    return false;
}

static bool take_field(Span *rest, char mark, double *value, bool *has_fraction) {
    Span field = {rest->begin, rest->begin};
    char point = 0;
    for (; field.end < rest->end; field.end++)
        if (!point && (mark ? *field.end == mark : *field.end == '.' || *field.end == ','))
            point = *field.end;
        else if (!isdigit((unsigned char)*field.end))
            break;
    rest->begin = field.end;
    skip_blanks(rest);
    *has_fraction = point;
    return span_length(field) &&
           parse_cell(field, (char)(point ? point : '.'), value) == CELL_NUMBER;
}

static char take_hemisphere(Span *rest) {
    for (const char *letter = "NSEW"; *letter && span_length(*rest); letter++) {
        if (rest->end[-1] == *letter) {
            rest->end--;
            return *letter;
        }
        if (take_text(rest, (char[]){*letter, 0}))
            return *letter;
    }
    return 0;
}

bool parse_sexagesimal(Span cell, char mark, Sexagesimal *angle) {
    *angle = (Sexagesimal){.hemisphere = take_hemisphere(&cell)};
    bool negative = take_text(&cell, "-") || take_text(&cell, "\xe2\x88\x92");
    if ((negative || take_text(&cell, "+")) && angle->hemisphere)
        return false;
    size_t fields = 0;
    bool is_last = false;
    for (int share = 1; span_length(cell); share *= 60) {
        double value;
        if (is_last || fields == 3 || !take_field(&cell, mark, &value, &is_last) ||
            value > (fields ? 60 : 360))
            return false;
        angle->value += value / share;
        if (!fields && take_text(&cell, "h"))
            angle->degrees = 15;
        else if (take_mark(&cell, fields))
            angle->degrees = fields ? angle->degrees : 1;
        else if (take_text(&cell, ":") && !span_length(cell))
            return false;
        fields++;
    }
    if (angle->hemisphere && angle->degrees == 0)
        angle->degrees = 1;
    if (negative || angle->hemisphere == 'S' || angle->hemisphere == 'W')
        angle->value = -angle->value;
    return fields > 1 || (fields && angle->degrees != 0);
}
