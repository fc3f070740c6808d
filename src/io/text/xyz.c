/* XYZ trajectories: for each frame a count, a comment, and a line for each atom that starts with
 * its symbol and x y z. An extended XYZ comment may give the box as Lattice="...", and other
 * columns as Properties=.... */
#include "io/text/records.h"

#include <inttypes.h>
#include <string.h>

typedef struct Xyz {
    TextReader text;
    uint64_t frames_begun;
    size_t x_column;
} Xyz;

static bool read_count(Span line, uint64_t *count) {
    Span cell;
    return take_cell(&line, BLANKS, &cell) && parse_id(cell, '.', count) &&
           !take_cell(&line, BLANKS, &cell);
}

/* The number of cells if the second to the fourth are numbers, else 0. */
static size_t atom_width(Span line) {
    size_t width = 0;
    double value;
    for (Span cell; take_cell(&line, BLANKS, &cell); width++)
        if (width >= 1 && width <= 3 && parse_cell(cell, '.', &value) == CELL_TEXT)
            return 0;
    return width >= 4 ? width : 0;
}

static bool recognises(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->end};
    Span lines[3];
    for (size_t i = 0; i < LENGTH(lines); i++)
        if (!take_line(&rest, BLANKS, true, &lines[i]))
            return false;
    uint64_t count;
    return read_count(lines[0], &count) && atom_width(lines[2]) &&
           atom_width(lines[1]) != atom_width(lines[2]);
}

static void read_lattice(Xyz *xyz, Span comment) {
    TextReader *text = &xyz->text;
    static const char key[] = "Lattice=\"";
    Reader *reader = &text->base.reader;
    size_t length = (size_t)span_length(comment);
    const char *at = memmem(comment.begin, length, key, strlen(key));
    const char *end =
        at ? memchr(at + strlen(key), '"', (size_t)(comment.end - at) - strlen(key)) : NULL;
    reader->no_box = "its comment line has no Lattice=\"...\" of nine numbers";
    if (!end)
        return;
    Span numbers = {at + strlen(key), end};
    Span cell;
    double matrix[9];
    for (size_t i = 0; i < LENGTH(matrix); i++)
        if (!take_cell(&numbers, BLANKS, &cell) || parse_cell(cell, '.', &matrix[i]) != CELL_NUMBER)
            return;
    const char *flags = memmem(comment.begin, length, "pbc=\"", 5);
    numbers = (Span){flags ? flags + 5 : NULL, comment.end};
    for (size_t axis = 0; axis < 3 && take_cell(&numbers, BLANKS, &cell); axis++)
        if (span_length(cell) && *cell.begin == 'F')
            matrix[4 * axis] = 0;
    reader->no_box = box_is_triclinic(matrix, 3) ? TRICLINIC_BOX : NULL;
    for (size_t axis = 0; axis < reader->dim; axis++) {
        size_t edge = text->columns.index[axis] - xyz->x_column;
        reader->box[axis] = edge < 3 ? matrix[4 * edge] : 0;
    }
}

static bool begin_frame(Xyz *xyz, bool *exists, Failure *failure) {
    TextReader *text = &xyz->text;
    const char *name = text->base.bytes.name;
    Span line;
    for (; xyz->frames_begun && text->left; text->left--)
        if (!text_next_line(text, &line, failure) ||
            (!line.begin &&
             !FAIL_INPUT(failure, "%s ends in the middle of a frame; copy the file again", name)))
            return false;
    do {
        if (!text_next_line(text, &line, failure))
            return false;
    } while (line.begin && is_blank_line(line, BLANKS));
    if (!(*exists = line.begin)) {
        text->base.reader.frames = xyz->frames_begun;
        return true;
    }
    if (!read_count(line, &text->left) || text->left == UNKNOWN_COUNT)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 ": a frame must start with its number of atoms; "
                          "check the count of the frame before",
                          name, text->line - 1);
    text->base.reader.rows = text->left;
    xyz->frames_begun++;
    if (!text_next_line(text, &line, failure))
        return false;
    if (line.begin)
        read_lattice(xyz, line);
    return true;
}

static bool seek_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    Xyz *xyz = (Xyz *)reader;
    for (*exists = true; *exists && xyz->frames_begun <= frame;)
        if (!begin_frame(xyz, exists, failure))
            return false;
    return true;
}

/* Properties are NAME:TYPE:COLUMNS, joined by colons. */
static bool name_columns(Xyz *xyz, Span comment, Failure *failure) {
    static const char key[] = "Properties=";
    TextReader *text = &xyz->text;
    Names *names = &text->base.reader.columns;
    const char *at = memmem(comment.begin, (size_t)span_length(comment), key, strlen(key));
    static const char plain[] = "symbol:S:1:pos:R:3";
    Span list = {plain, plain + strlen(plain)};
    if (at && !take_cell(&(Span){at + strlen(key), comment.end}, BLANKS, &list))
        list.begin = NULL;
    xyz->x_column = NO_COLUMN;
    uint64_t count;
    for (Span name, cell; take_cell(&list, ':', &name) && take_cell(&list, ':', &cell) &&
                          take_cell(&list, ':', &cell) && parse_id(cell, '.', &count) &&
                          count <= text->width - names->count;) {
        char word[80];
        format_text(word, sizeof word, "%.*s", span_length(name), name.begin);
        bool is_position = count == 3 && is_one_of(word, "pos positions");
        xyz->x_column = is_position ? names->count : xyz->x_column;
        for (size_t i = 0; i < count; i++)
            if (!(is_position  ? names_add(names, failure, "%c", "xyz"[i])
                  : count == 1 ? names_add(names, failure, "%s", word)
                               : names_add(names, failure, "%s_%zu", word, i)))
                return false;
    }
    return xyz->x_column != NO_COLUMN ||
           FAIL_INPUT(failure,
                      "%s, line 2: Properties must have pos:R:3 among the %zu columns of an atom",
                      text->base.bytes.name, text->width);
}

static bool open_xyz(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    Span rest = {base->bytes.at, base->bytes.end};
    Span lines[3];
    for (size_t i = 0; i < LENGTH(lines); i++)
        (void)take_line(&rest, BLANKS, true, &lines[i]);
    text->width = atom_width(lines[2]);
    base->reader.frames = UNKNOWN_COUNT;
    base->reader.seek_frame = seek_frame;
    text->ragged = true;
    return name_columns((Xyz *)base, lines[1], failure) &&
           text_choose_columns(text, selector, "x,y,z", NULL, failure);
}

const Format xyz_format = {"XYZ", true, sizeof(Xyz), recognises, open_xyz};
