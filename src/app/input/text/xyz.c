/* XYZ trajectories: for each frame a count, a comment, and a line for each atom that starts with
 * its symbol and x y z. An extended XYZ comment may give the box as Lattice="...", and other
 * columns as Properties=.... */
#include "input/text/records.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

typedef struct Xyz {
    TextReader text;
    size_t x_column;
    bool uses_others;      /* columns after the position matter too */
    char properties[1024]; /* of the first frame */
} Xyz;

static const char *skip_blanks(const char *at, const char *end) {
    while (at < end && is_space(*at))
        at++;
    return at;
}

/* Takes a word, or all that stands in quotes or brackets, which are left off. */
static Span take_token(Span *rest, bool is_key) {
    const char *at = skip_blanks(rest->begin, rest->end);
    const char *pair = at < rest->end && *at ? strchr("\"'[{", *at) : NULL;
    Span token = {at + (pair != NULL), rest->end};
    char close = (char)(!pair ? 0 : *pair == '[' ? ']' : *pair == '{' ? '}' : *pair);
    size_t depth = 1;
    for (at = token.begin; at < rest->end; at++) {
        if (pair && *at == '\\' && at + 1 < rest->end)
            at++;
        else if (pair ? *at == close && !--depth : is_space(*at) || (is_key && *at == '='))
            break;
        else
            depth += pair && *at == *pair;
    }
    token.end = at;
    rest->begin = at + (pair && at < rest->end);
    return token;
}

/* The value of KEY=VALUE in a comment line, in any case. Its begin is NULL if there is none. */
static Span value_of(Span comment, const char *wanted) {
    while (comment.begin < comment.end) {
        Span key = take_token(&comment, true);
        comment.begin = skip_blanks(comment.begin, comment.end);
        if (comment.begin == comment.end || *comment.begin != '=')
            continue;
        comment.begin++;
        Span ahead = comment;
        Span next = take_token(&ahead, true);
        ahead.begin = skip_blanks(ahead.begin, ahead.end);
        /* In "name= pbc=T", what follows is the next key. */
        bool is_empty = next.begin > comment.begin && is_space(*comment.begin) &&
                        ahead.begin < ahead.end && *ahead.begin == '=';
        Span value = is_empty ? (Span){comment.begin, comment.begin} : take_token(&comment, false);
        if ((size_t)span_length(key) == strlen(wanted) &&
            strncasecmp(key.begin, wanted, strlen(wanted)) == 0)
            return value;
    }
    return (Span){NULL, NULL};
}

/* Cuts a list such as "T T F" or [[1, 0], [0, 1]] into at most `most` + 1 items. */
static size_t split_list(Span list, Span *items, size_t most) {
    size_t count = 0;
    for (const char *at = list.begin; at < list.end && count <= most;) {
        const char *begin = at;
        while (at < list.end && !is_space(*at) && !strchr("[],\"'", *at))
            at++;
        if (at > begin)
            items[count++] = (Span){begin, at};
        else
            at++;
    }
    return count;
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

/* The count, the comment and the first atom of the first frame that has one. *rest follows. */
static bool find_first_atom(const Bytes *bytes, uint64_t *count, Span *comment, Span *atom,
                            Span *rest) {
    *rest = (Span){bytes->at, bytes->end};
    for (*count = 0; !*count;) {
        Span line;
        if (!take_line(rest, BLANKS, true, &line) || !read_lone_count(line, count) ||
            !take_line(rest, BLANKS, true, comment))
            return false;
    }
    return take_line(rest, BLANKS, true, atom);
}

static bool is_extended(Span comment) {
    return value_of(comment, "Properties").begin || value_of(comment, "Lattice").begin;
}

bool xyz_may_be_table(const Bytes *bytes) {
    uint64_t count;
    Span comment;
    Span atom;
    Span rest;
    return find_first_atom(bytes, &count, &comment, &atom, &rest) && !is_extended(comment) &&
           atom_width(comment) == atom_width(atom);
}

/* Where the comment looks like an atom, the number of lines tells a frame from a counted table. If
 * the lines are too many to count here, reading the frame will. */
static bool recognises(const Bytes *bytes) {
    uint64_t count;
    Span comment;
    Span atom;
    Span rest;
    if (!find_first_atom(bytes, &count, &comment, &atom, &rest))
        return false;
    if (!xyz_may_be_table(bytes))
        return is_extended(comment) || atom_width(atom);
    uint64_t atoms = 1;
    for (Span line; take_line(&rest, BLANKS, bytes->ended, &line); atoms++)
        if (!atom_width(line))
            return atom_width(atom) && atoms == count;
    return atom_width(atom) && (bytes->ended ? atoms == count : atoms <= count);
}

static void read_lattice(Xyz *xyz, Span comment) {
    TextReader *text = &xyz->text;
    Reader *reader = &text->base.reader;
    Span items[10];
    double matrix[9];
    reader->no_box = "its comment line has no Lattice=\"...\" of nine numbers";
    if (split_list(value_of(comment, "Lattice"), items, LENGTH(matrix)) != LENGTH(matrix))
        return;
    for (size_t i = 0; i < LENGTH(matrix); i++)
        if (parse_cell(items[i], '.', &matrix[i]) != CELL_NUMBER)
            return;
    Span flags = value_of(comment, "pbc");
    size_t count = split_list(flags, items, 3);
    reader->no_box = "its pbc is not three of T and F";
    for (size_t axis = 0; flags.begin && axis < 3; axis++) {
        char flag[8] = "";
        if (count == 1 || count == 3)
            format_text(flag, sizeof flag, "%.*s", span_length(items[axis % count]),
                        items[axis % count].begin);
        if (is_one_of(flag, "f false 0"))
            matrix[3 * axis] = matrix[3 * axis + 1] = matrix[3 * axis + 2] = 0;
        else if (!is_one_of(flag, "t true 1"))
            return;
    }
    text_take_box(text, matrix, xyz->x_column);
}

static bool begin_frame(TextReader *text, bool *exists, Failure *failure) {
    Xyz *xyz = (Xyz *)text;
    const char *name = text->base.bytes.name;
    Span line;
    if (!text_peek_line(text, &line, failure) || !text_next_line(text, &line, failure))
        return false;
    if (!(*exists = line.begin))
        return true;
    if (!read_lone_count(line, &text->left) || text->left == UNKNOWN_COUNT)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 ": a frame must start with its number of atoms; "
                          "check the count of the frame before",
                          name, text->line - 1);
    text->base.reader.rows = text->left;
    if (!text_next_line(text, &line, failure))
        return false;
    if (!line.begin)
        return true;
    read_lattice(xyz, line);
    Span list = value_of(line, "Properties");
    char properties[sizeof xyz->properties];
    format_text(properties, sizeof properties, "%.*s", span_length(list),
                list.begin ? list.begin : "");
    size_t length = strlen(xyz->properties);
    return !list.begin || strncasecmp(properties, xyz->properties, length) == 0 ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": this frame has its columns in other places than the "
                      "first has; save it as a file of its own",
                      name, text->line - 1);
}

/* Properties are NAME:TYPE:COLUMNS, joined by colons. */
static bool name_columns(Xyz *xyz, Span comment, Failure *failure) {
    TextReader *text = &xyz->text;
    Names *names = &text->base.reader.columns;
    static const char plain[] = "species:S:1:pos:R:3";
    Span list = value_of(comment, "Properties");
    bool is_plain = !list.begin;
    list = is_plain ? (Span){plain, plain + strlen(plain)} : list;
    const char *start = list.begin;
    xyz->x_column = NO_COLUMN;
    uint64_t count;
    for (Span name, cell; take_cell(&list, ':', &name) && take_cell(&list, ':', &cell) &&
                          take_cell(&list, ':', &cell) && parse_id(cell, '.', &count) &&
                          count <= text->width - names->count;) {
        char word[80];
        format_text(word, sizeof word, "%.*s", span_length(name), name.begin);
        bool is_position = count == 3 && is_one_of(word, "pos positions");
        xyz->x_column = is_position ? names->count : xyz->x_column;
        if (is_position || xyz->x_column == NO_COLUMN || (xyz->uses_others && !is_plain))
            format_text(xyz->properties, sizeof xyz->properties, "%.*s", (int)(cell.end - start),
                        start);
        for (size_t i = 0; i < count; i++)
            if (!(is_position  ? names_add(names, failure, "%c", "xyz"[i])
                  : count == 1 ? names_add(names, failure, "%s", is_plain ? "symbol" : word)
                               : names_add(names, failure, "%s_%zu", word, i)))
                return false;
    }
    return xyz->x_column != NO_COLUMN ||
           FAIL_INPUT(failure,
                      "%s, line 2: Properties must have pos:R:3 among the %zu columns of an atom",
                      text->base.bytes.name, text->width);
}

/* Without Properties, x is taken to be second, though some programs write a type or an id there. */
static void warn_of_type_column(const TextReader *text, Span atom) {
    bool fractional[5] = {0};
    Span cell;
    for (size_t i = 0; i < LENGTH(fractional) && take_cell(&atom, BLANKS, &cell); i++)
        fractional[i] = memchr(cell.begin, '.', (size_t)span_length(cell));
    if (!fractional[1] && fractional[2] && fractional[3] && fractional[4])
        warn("%s: column 1 looks like a type or an id, and is taken as x; --columns 2-4 passes "
             "over it",
             text->base.bytes.name);
}

static bool open_xyz(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    uint64_t count;
    Span comment;
    Span atom;
    Span rest;
    (void)find_first_atom(&base->bytes, &count, &comment, &atom, &rest);
    if (xyz_may_be_table(&base->bytes))
        text->if_short =
            "; if its second line is a point and no comment, --skip-lines 1 reads a table";
    text->width = tally_line(atom, text->dialect).cells;
    ((Xyz *)base)->uses_others = selector->ids || selector->labels || selector->where;
    if (!selector->columns && !value_of(comment, "Properties").begin)
        warn_of_type_column(text, atom);
    text_use_frames(text, begin_frame);
    text->ragged = true;
    if (!name_columns((Xyz *)base, comment, failure))
        return false;
    reader_name_by(&base->reader, "", names_find(&base->reader.columns, "symbol"));
    reader_name_by(&base->reader, "", names_find(&base->reader.columns, "species"));
    return text_choose_columns(text, selector, "x,y,z", NULL, failure);
}

const Format xyz_format = {
    .name = "XYZ", .reader_bytes = sizeof(Xyz), .recognises = recognises, .open = open_xyz};
