/* LAMMPS text dumps: for each frame some "ITEM:" blocks, of which the last has a line for each
 * atom. The count, the box and the order of the atoms may change between frames. */
#include "input/text/lammps_box.h"
#include "input/text/records.h"

#include <inttypes.h>

enum { NO_AXIS = 3 };

/* The names of a coordinate, in the order of preference: u is unwrapped, s a fraction of the cell.
 */
static const char *const SUFFIXES[] = {"", "u", "s", "su"};

typedef struct Dump {
    TextReader text;
    LammpsBox box;
    bool has_box, periodic[3];
    size_t components[MAX_DIM]; /* which of x, y and z each coordinate is, or NO_AXIS */
    size_t scaled[3];           /* the coordinate that is xs, ys or zs, or NO_COLUMN */
} Dump;

static bool recognises(const Bytes *bytes) {
    Span head = trim((Span){bytes->at, bytes->end});
    return span_starts_with(head, "ITEM: TIME") || span_starts_with(head, "ITEM: UNITS") ||
           span_starts_with(head, "ITEM: NUMBER OF");
}

static LineKind classify(TextReader *text, Span line) {
    (void)text;
    return span_starts_with(line, "ITEM:") ? LINE_END
           : is_blank_line(line, BLANKS)   ? LINE_OTHER
                                           : LINE_ROW;
}

static bool refuse_line(const TextReader *text, const char *wanted, Failure *failure) {
    const Bytes *bytes = &text->base.bytes;
    if (!bytes_held(bytes) && bytes->ended)
        return FAIL_INPUT(failure,
                          "%s ends at line %" PRIu64
                          ", in the header of a frame, so it is cut short; choose an earlier "
                          "--frame, or read it once the run has written more",
                          bytes->name, text->line - 1);
    return FAIL_INPUT(failure, "%s, line %" PRIu64 " should be %s; mend it", bytes->name,
                      text->line - 1, wanted);
}

/* A tilted cell is stored as its bounding box. */
static void take_bounds(LammpsBox *box, double lines[3][4]) {
    double xy = box->edges[TILT_XY] = lines[0][2];
    double xz = box->edges[TILT_XZ] = lines[1][2];
    double yz = box->edges[TILT_YZ] = lines[2][2];
    double below[3] = {min_real(xy, 0) + min_real(xz, 0), min_real(yz, 0), 0};
    double above[3] = {max_real(xy, 0) + max_real(xz, 0), max_real(yz, 0), 0};
    for (size_t axis = 0; axis < 3; axis++) {
        box->origin[axis] = lines[axis][0] - below[axis];
        box->edges[4 * axis] = lines[axis][1] - above[axis] - box->origin[axis];
    }
}

/* `words` are "xy xz yz" or "abc origin" if the cell is tilted, then the walls of each axis. */
static bool read_box(Dump *dump, Span words, Failure *failure) {
    size_t width = 2;
    size_t walls = 0;
    dump->periodic[0] = dump->periodic[1] = dump->periodic[2] = true;
    for (Span word; take_cell(&words, BLANKS, &word);)
        if (span_is(word, "xy") || span_is(word, "abc"))
            width = span_is(word, "xy") ? 3 : 4;
        else if (walls < 3 && span_length(word) == 2 && strchr("pfsm", *word.begin))
            dump->periodic[walls++] = *word.begin == 'p';
    double lines[3][4] = {{0}};
    dump->box = (LammpsBox){0};
    for (size_t axis = 0; axis < 3; axis++) {
        Span line;
        if (!text_next_line(&dump->text, &line, failure))
            return false;
        size_t count = take_numbers(&line, lines[axis], 4);
        width = !axis && width == 2 && count == 3 ? 3 : width; /* old dumps do not say xy */
        if (count != width)
            return refuse_line(&dump->text, "the bounds of the box along one axis", failure);
    }
    for (size_t axis = 0; width == 4 && axis < 3; axis++) {
        memcpy(dump->box.edges + 3 * axis, lines[axis], 3 * sizeof(double));
        dump->box.origin[axis] = lines[axis][3];
    }
    if (width < 4)
        take_bounds(&dump->box, lines);
    for (size_t axis = 0; width < 4 && axis < 3; axis++)
        if (dump->box.edges[4 * axis] < 0)
            return refuse_line(&dump->text, "the last of three bounds that go from low to high",
                               failure);
    return dump->has_box = true;
}

static bool read_names(Dump *dump, Span words, Failure *failure) {
    TextReader *text = &dump->text;
    Names *names = &text->base.reader.columns;
    size_t count = 0;
    bool same = true;
    for (Span word; take_cell(&words, BLANKS, &word); count++) {
        if (!text->frames_begun &&
            !names_add(names, failure, "%.*s", span_length(word), word.begin))
            return false;
        same = same && count < names->count && span_is(word, names->items[count]);
    }
    return (same && count == names->count) ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": this frame has other columns than the first has; save "
                      "it as a file of its own",
                      text->base.bytes.name, text->line - 1);
}

static void unscale(const TextReader *text, double *point) {
    const Dump *dump = (const Dump *)text;
    double position[3] = {dump->box.origin[0], dump->box.origin[1], dump->box.origin[2]};
    for (size_t row = 0; row < 3; row++)
        for (size_t axis = 0; dump->scaled[row] != NO_COLUMN && axis < 3; axis++)
            position[axis] += point[dump->scaled[row]] * dump->box.edges[3 * row + axis];
    for (size_t axis = 0; axis < 3; axis++)
        if (dump->scaled[axis] != NO_COLUMN)
            point[dump->scaled[axis]] = position[axis];
}

static bool can_unscale(const Dump *dump) {
    for (size_t i = 0; i < 9; i++)
        if (dump->box.edges[i] != 0 && dump->scaled[i % 3] != NO_COLUMN &&
            dump->scaled[i / 3] == NO_COLUMN)
            return false;
    return dump->has_box;
}

static bool take_box(Dump *dump, Failure *failure) {
    TextReader *text = &dump->text;
    double edges[9];
    for (size_t i = 0; i < LENGTH(edges); i++)
        edges[i] = dump->periodic[i / 3] ? dump->box.edges[i] : 0;
    reader_take_box(&text->base.reader, edges, dump->components);
    if (!dump->has_box)
        text->base.reader.no_box = "its frame has no BOX BOUNDS";
    return !text->transform || can_unscale(dump) ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": scaled coordinates need the frame's BOX BOUNDS, and "
                      "in a tilted cell all of xs, ys and zs; choose others with --columns",
                      text->base.bytes.name, text->line - 1);
}

static bool begin_frame(TextReader *text, bool *exists, Failure *failure) {
    Dump *dump = (Dump *)text;
    Span line;
    uint64_t count = UNKNOWN_COUNT;
    dump->has_box = false;
    if (!text_peek_line(text, &line, failure))
        return false;
    for (*exists = line.begin; *exists && text_next_line(text, &line, failure);) {
        bool ok = true;
        if (!line.begin)
            return refuse_line(text, "an ITEM", failure);
        if (span_starts_with(line, "ITEM: NUMBER OF ATOMS"))
            ok = text_next_line(text, &line, failure) &&
                 (read_lone_count(line, &count) ||
                  refuse_line(text, "the number of atoms", failure));
        else if (span_starts_with(line, "ITEM: NUMBER OF"))
            return FAIL_INPUT(failure,
                              "%s is a LAMMPS dump of something other than atoms; write one with "
                              "`dump atom` or `dump custom`",
                              text->base.bytes.name);
        else if (span_starts_with(line, "ITEM: BOX BOUNDS"))
            ok = read_box(dump, (Span){line.begin + strlen("ITEM: BOX BOUNDS"), line.end}, failure);
        else if (span_starts_with(line, "ITEM: ATOMS"))
            return (count != UNKNOWN_COUNT ||
                    refuse_line(text, "preceded by ITEM: NUMBER OF ATOMS", failure)) &&
                   read_names(dump, (Span){line.begin + strlen("ITEM: ATOMS"), line.end},
                              failure) &&
                   text_expect(text, count, failure) &&
                   (!text->frames_begun || take_box(dump, failure));
        if (!ok)
            return false;
    }
    return !*exists;
}

static bool end_frame(TextReader *text, Failure *failure) {
    Span line;
    if (!text_peek_line(text, &line, failure))
        return false;
    text->base.reader.frame_follows = line.begin;
    return !line.begin || *line.begin == 'I' ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " is one atom more than the header says; mend its count",
                      text->base.bytes.name, text->line);
}

static size_t find_position(const Names *names, size_t axis, size_t kind) {
    char name[4];
    format_text(name, sizeof name, "%c%s", "xyz"[axis], SUFFIXES[kind]);
    return names_find(names, name);
}

static size_t fullest_kind(const Names *names) {
    size_t best = 0;
    size_t most = 0;
    for (size_t kind = 0; kind < LENGTH(SUFFIXES); kind++) {
        size_t count = 0;
        for (size_t axis = 0; axis < 3; axis++)
            count += find_position(names, axis, kind) != NO_COLUMN;
        best = count > most ? kind : best;
        most = max_size(most, count);
    }
    return best;
}

/* Writes the list of the kind of position that has the most axes, and fills its gaps from the other
 * kinds, as in "x y zu". False if there are under two axes. */
static bool list_positions(const Names *names, char *list, size_t size) {
    size_t best = fullest_kind(names);
    size_t count = 0;
    *list = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        size_t column = find_position(names, axis, best);
        for (size_t kind = 0; column == NO_COLUMN && kind < LENGTH(SUFFIXES); kind++)
            column = find_position(names, axis, kind);
        if (column != NO_COLUMN)
            format_text(list + strlen(list), size - strlen(list), "%s%s", count++ ? "," : "",
                        names->items[column]);
    }
    return count > 1;
}

static void match_components(Dump *dump) {
    TextReader *text = &dump->text;
    const Names *names = &text->base.reader.columns;
    dump->scaled[0] = dump->scaled[1] = dump->scaled[2] = NO_COLUMN;
    for (size_t i = 0; i < text->columns.count; i++) {
        dump->components[i] = names->count ? NO_AXIS : i;
        for (size_t axis = 0; axis < 3; axis++)
            for (size_t kind = 0; kind < LENGTH(SUFFIXES); kind++) {
                if (find_position(names, axis, kind) != text->columns.index[i])
                    continue;
                dump->components[i] = axis;
                if (*SUFFIXES[kind] == 's') {
                    dump->scaled[axis] = i;
                    text->transform = unscale;
                }
            }
    }
}

static bool open_dump(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    const Names *names = &base->reader.columns;
    text_reader_init(text, selector);
    text_use_frames(text, begin_frame);
    text->classify = classify;
    text->end_frame = end_frame;
    text->ends_its_lines = true;
    bool exists;
    Span line;
    if (!text_next_frame(text, &exists, failure) || !text_peek_line(text, &line, failure))
        return false;
    text->width = names->count ? names->count : tally_line(line, text->dialect).cells;
    char list[16];
    if (!list_positions(names, list, sizeof list) && !selector->columns)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 ": no columns are named like x, xu or xs; say which "
                          "are the coordinates, with --columns",
                          base->bytes.name, text->line - 1);
    if (!text_choose_columns(text, selector, selector->columns ? NULL : list, NULL, failure))
        return false;
    reader_name_by(&base->reader, "", names_find(names, "element"));
    reader_name_by(&base->reader, "atom ", names_find(names, "id"));
    reader_name_by(&base->reader, "of type ", names_find(names, "type"));
    reader_name_by(&base->reader, "in mol ", names_find(names, "mol"));
    match_components((Dump *)base);
    return take_box((Dump *)base, failure);
}

const Format lammps_dump_format = {.name = "a LAMMPS dump",
                                   .reader_bytes = sizeof(Dump),
                                   .recognises = recognises,
                                   .open = open_dump};
