/* GROMACS .gro: for each frame a title, a count, a line for each atom in fixed columns, and a line
 * with the box. The box comes last but is needed first, so it is looked for ahead. */
#include "input/text/records.h"

#include <inttypes.h>

enum { RESID, RESNAME, NAME, SERIAL, X, RESIDUE = X + 3, VX, COLUMNS = VX + 3 };
enum { LABEL_WIDTH = 5, X_START = 4 * LABEL_WIDTH };
enum { BOX_WIDTH = 10, BOX_DECIMALS = 5, LONGEST_BOX = 400 };

typedef struct Gro {
    TextReader text;
    FixedCell cells[COLUMNS];
    double edges[9];
} Gro;

static Span without_comment(Span line) {
    for (const char *at = line.begin; at < line.end; at++)
        line.end = *at == ';' || *at == '#' ? at : line.end;
    return line;
}

static bool read_atom_count(Span line, uint64_t *count) {
    return read_lone_count(without_comment(line), count);
}

/* The width of a coordinate, which is the spacing of the decimal points; 0 if it is no atom. */
static size_t coordinate_width(Span atom) {
    const char *points[3];
    if (span_length(atom) <= X_START)
        return 0;
    const char *at = atom.begin + X_START;
    for (size_t i = 0; i < LENGTH(points); at = points[i++] + 1)
        if (!(points[i] = memchr(at, '.', (size_t)(atom.end - at))))
            return 0;
    size_t width = (size_t)(points[1] - points[0]);
    return points[2] == points[1] + width && points[0] < atom.begin + X_START + width ? width : 0;
}

static bool recognises(const Bytes *bytes) {
    Span lines[3];
    if (!first_lines((Span){bytes->at, bytes->end}, lines, LENGTH(lines)))
        return false;
    uint64_t count;
    double value;
    return read_atom_count(lines[1], &count) && coordinate_width(lines[2]) &&
           !memchr(lines[2].begin, '.', LABEL_WIDTH) &&
           parse_cell(fixed_cell(lines[2], 0, LABEL_WIDTH), '.', &value) == CELL_NUMBER &&
           parse_cell(fixed_cell(lines[2], LABEL_WIDTH, 2 * (size_t)LABEL_WIDTH), '.', &value) !=
               CELL_NUMBER;
}

/* Residue numbers wrap at 100,000, so a residue is a run of lines with one number and name. */
static LineKind classify(TextReader *text, Span line) {
    char key[RESIDUE_KEY_BYTES] = {0};
    memcpy(key, line.begin, min_size((size_t)span_length(line), 2 * (size_t)LABEL_WIDTH));
    text_enter_residue(text, key);
    return LINE_ROW;
}

/* Large numbers run together and outgrow their width, but each has five decimals. */
static size_t split_at_decimals(Span line, double *values, size_t most) {
    size_t count = 0;
    for (line = trim(line); line.begin < line.end; count++) {
        const char *point = memchr(line.begin, '.', (size_t)span_length(line));
        if (count == most || !point || line.end - point <= BOX_DECIMALS)
            return 0;
        Span cell = {line.begin, point + 1 + BOX_DECIMALS};
        line.begin = cell.end;
        if (!take_numbers(&cell, &values[count], 1) || span_length(cell))
            return 0;
    }
    return count;
}

/* The order is ax by cz, and then ay az bx bz cx cy if the cell is skewed. */
static bool parse_box(Span line, double edges[9]) {
    static const size_t places[] = {0, 4, 8, 1, 2, 3, 5, 6, 7};
    double values[LENGTH(places)];
    line = without_comment(line);
    Span rest = line;
    size_t count = take_numbers(&rest, values, LENGTH(values));
    if (!is_blank_line(rest, BLANKS))
        count = split_at_decimals(line, values, LENGTH(values));
    for (size_t i = 0; i < LENGTH(places); i++)
        edges[places[i]] = i < count ? values[i] : 0;
    return count == 3 || count == 9;
}

static bool refuse_box(const TextReader *text, uint64_t line, bool is_there, Failure *failure) {
    return FAIL_INPUT(
        failure,
        is_there
            ? "%s, line %" PRIu64 " should be the box, of 3 or 9 numbers; mend "
              "it, or the count of atoms"
            : "%s ends before line %" PRIu64 ", where its count of atoms puts "
              "the box; mend the count, add the box, or if the file is cut short, copy it again",
        text->base.bytes.name, line);
}

/* In a plain file whose lines have one length, the box can be read without the atoms. */
static bool peek_at_box(Gro *gro, size_t line_bytes) {
    const TextReader *text = &gro->text;
    char ahead[LONGEST_BOX];
    uint64_t distance;
    if (__builtin_mul_overflow(text->left, line_bytes, &distance) ||
        distance <= bytes_held(&text->base.bytes))
        return false;
    size_t count = bytes_peek(&text->base.bytes, distance - 1, ahead, sizeof ahead);
    Span rest = {ahead + 1, ahead + count};
    Span line;
    return count && *ahead == '\n' && take_line(&rest, BLANKS, count < sizeof ahead, &line) &&
           parse_box(line, gro->edges);
}

/* Otherwise the frame's text is held in memory. */
static bool hold_up_to_box(Gro *gro, Failure *failure) {
    TextReader *text = &gro->text;
    Bytes *bytes = &text->base.bytes;
    Span line = {NULL, NULL};
    size_t passed = 0;
    for (uint64_t lines = 0; lines <= text->left;) {
        Span rest = {bytes->at + passed, bytes->end};
        if (take_line(&rest, BLANKS, bytes->ended, &line)) {
            passed = (size_t)(rest.begin - bytes->at);
            lines++;
        } else if (bytes->ended) {
            return refuse_box(text, text->line + text->left, false, failure);
        } else if (!bytes_fill(bytes, 2 * bytes_held(bytes) - passed + 1, failure)) {
            return false;
        }
    }
    return parse_box(line, gro->edges) || refuse_box(text, text->line + text->left, true, failure);
}

static void take_box(Gro *gro) {
    text_take_box(&gro->text, gro->edges, X);
    Reader *reader = &gro->text.base.reader;
    if (!reader->no_box && !box_is_periodic(&reader->box))
        reader->no_box = "its box line is all zeros";
}

static bool place_cells(Gro *gro, Span atom, Failure *failure) {
    TextReader *text = &gro->text;
    size_t width = coordinate_width(atom);
    if (!width)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 " should be an atom, with three coordinates from "
                          "letter 21 on; mend it",
                          text->base.bytes.name, text->line);
    for (size_t i = 0; i < X; i++)
        gro->cells[i] = (FixedCell){i * LABEL_WIDTH, LABEL_WIDTH};
    for (size_t i = 0; i < 3; i++) {
        gro->cells[X + i] = (FixedCell){X_START + i * width, width};
        gro->cells[VX + i] = (FixedCell){X_START + (3 + i) * width, width};
    }
    if (!text->width)
        text->width = (size_t)span_length(atom) >= X_START + 6 * width ? COLUMNS : VX;
    return true;
}

/* A title may be blank or start so too, but a count follows it. */
static bool is_remark(Span line) {
    line = trim(line);
    return !span_length(line) || *line.begin == '#' || *line.begin == ';';
}

static bool has_more_frames(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->end};
    uint64_t count;
    for (Span line; take_line(&rest, BLANKS, bytes->ended, &line);)
        if (read_atom_count(line, &count))
            return true;
    return false;
}

static bool begin_frame(TextReader *text, bool *exists, Failure *failure) {
    Gro *gro = (Gro *)text;
    Span line;
    uint64_t count;
    if (!text_next_line(text, &line, failure))
        return false;
    bool is_remarks = is_remark(line);
    for (bool is_before_count = true; is_before_count;) {
        if (!text_peek_line(text, &line, failure) || !text_next_line(text, &line, failure))
            return false;
        is_before_count = line.begin && is_remarks && !read_atom_count(line, &count);
        is_remarks &= !is_before_count || is_remark(line);
    }
    if (!(*exists = line.begin || !is_remarks))
        return true;
    if (!read_atom_count(line, &count))
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 ": a frame must have its number of atoms after its "
                          "title; mend it",
                          text->base.bytes.name, text->line - 1);
    if (!text_peek_line(text, &line, failure) || (count && !place_cells(gro, line, failure)) ||
        !text_expect(text, count, failure) ||
        !(peek_at_box(gro, (size_t)span_length(line) + 1) || hold_up_to_box(gro, failure)))
        return false;
    take_box(gro);
    return true;
}

static bool end_frame(TextReader *text, Failure *failure) {
    const Gro *gro = (Gro *)text;
    Span line;
    double edges[9];
    if (!text_peek_line(text, &line, failure))
        return false;
    bool is_same = line.begin && parse_box(line, edges);
    for (size_t i = 0; is_same && i < LENGTH(edges); i++)
        is_same = edges[i] == gro->edges[i];
    if (!is_same)
        return refuse_box(text, text->line, line.begin, failure);
    if (span_length(line) % BOX_WIDTH) /* some programs do not end the last line */
        text_warn_of_cut(text, line);
    Bytes *bytes = &text->base.bytes;
    if (!text_next_line(text, &line, failure) || !bytes_fill(bytes, BYTES_HEAD / 16, failure))
        return false;
    text->base.reader.frame_follows = has_more_frames(bytes);
    return true;
}

static bool open_gro(ByteReader *base, const Selector *selector, Failure *failure) {
    Gro *gro = (Gro *)base;
    TextReader *text = &gro->text;
    Names *names = &base->reader.columns;
    text_reader_init(text, selector);
    text_use_frames(text, begin_frame);
    text->fixed = gro->cells;
    text->classify = classify;
    text->end_frame = end_frame;
    bool exists;
    if (!text_next_frame(text, &exists, failure) ||
        !names_split(names, "resid resname name serial x y z residue", " ", failure) ||
        (text->width == COLUMNS && !names_split(names, "vx vy vz", " ", failure)) ||
        !text_choose_columns(text, selector, "x,y,z", NULL, failure))
        return false;
    reader_name_by(&base->reader, "", NAME);
    reader_name_by(&base->reader, "", SERIAL);
    reader_name_by(&base->reader, "of ", RESNAME);
    reader_name_by(&base->reader, "", RESID);
    take_box(gro);
    return true;
}

const Format gro_format = {.name = "GROMACS .gro",
                           .reader_bytes = sizeof(Gro),
                           .recognises = recognises,
                           .open = open_gro};
