/* Wavefront OBJ: each "v x y z" line is a point, and all other lines are passed over. */
#include "input/text/records.h"

static bool is_vertex(Span line) {
    while (line.begin < line.end && is_space(*line.begin))
        line.begin++;
    return span_length(line) > 1 && *line.begin == 'v' && is_space(line.begin[1]);
}

/* A table's rows may be labelled f or s too, but those statements take no fractions. */
static bool is_statement(Span line) {
    Span key;
    char word[16];
    double value;
    (void)take_cell(&line, BLANKS, &key);
    format_text(word, sizeof word, "%.*s", span_length(key), key.begin);
    if (!*word || *word < 'a')
        return false;
    if (is_one_of(word, "f l p s o g"))
        return !line.begin || !take_numbers(&line, &value, 1) || value == floor(value);
    return is_one_of(word, "vn vt vp vc mtllib usemtl usemap maplib mg cstype deg curv curv2 surf "
                           "parm trim hole end bevel lod");
}

static bool recognises(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->at + min_size(bytes_held(bytes), 1 << 16)};
    size_t vertices = 0;
    size_t statements = 0;
    size_t others = 0;
    for (Span line; others < 50 && take_line(&rest, BLANKS, true, &line);) {
        double values[3];
        if (is_blank_line(line, BLANKS) || is_comment(line))
            continue;
        Span numbers = {trim(line).begin + 1, line.end};
        if (is_vertex(line) && take_numbers(&numbers, values, 3) == 3)
            vertices++;
        else if (is_statement(line))
            statements++;
        else
            others++;
    }
    return vertices && 10 * others <= vertices + statements;
}

static LineKind classify(TextReader *text, Span line) {
    (void)text;
    return is_vertex(line) ? LINE_ROW : LINE_OTHER;
}

static bool open_obj(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    text->width = 4;
    text->ragged = true; /* a weight or a colour may follow */
    text->ends_its_lines = true;
    text->classify = classify;
    return names_split(&base->reader.columns, "v x y z", " ", failure) &&
           text_choose_columns(text, selector, "x,y,z", NULL, failure);
}

const Format obj_format = {.name = "Wavefront OBJ",
                           .reader_bytes = sizeof(TextReader),
                           .recognises = recognises,
                           .open = open_obj};
