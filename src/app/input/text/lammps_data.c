/* LAMMPS data files: a title, a header of counts and bounds, then sections, of which "Atoms" has
 * the points. The atom style says what its columns are, and a comment after "Atoms" names it. */
#include "input/text/lammps_style.h"
#include "input/text/records.h"

#include <ctype.h>
#include <inttypes.h>

/* The sections whose lengths the header gives, and its words for them. */
static const char *const SECTIONS[][2] = {{"Atoms", "atoms"},         {"Velocities", "atoms"},
                                          {"Bonds", "bonds"},         {"Angles", "angles"},
                                          {"Dihedrals", "dihedrals"}, {"Impropers", "impropers"}};
enum { ATOMS, VELOCITIES, BONDS, SECTION_COUNT = LENGTH(SECTIONS) };

typedef struct Data {
    TextReader text;
    LammpsBox box;
    uint64_t counts[SECTION_COUNT];
    bool seen[SECTION_COUNT];
    uint64_t types;
    char style[120];
} Data;

static Span without_comment(Span line) {
    const char *hash = memchr(line.begin, '#', (size_t)span_length(line));
    return trim((Span){line.begin, hash ? hash : line.end});
}

static bool starts_section(Span line) {
    return span_length(line) && isalpha((unsigned char)*line.begin);
}

typedef struct Entry {
    double values[3];
    size_t count;
    char word[8], next[8]; /* the first two after the numbers */
} Entry;

static Entry read_entry(Span line) {
    Entry entry = {0};
    Span word;
    entry.count = take_numbers(&line, entry.values, LENGTH(entry.values));
    if (take_cell(&line, BLANKS, &word))
        format_text(entry.word, sizeof entry.word, "%.*s", span_length(word), word.begin);
    if (take_cell(&line, BLANKS, &word))
        format_text(entry.next, sizeof entry.next, "%.*s", span_length(word), word.begin);
    return entry;
}

static bool recognises(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->at + min_size(bytes_held(bytes), 1 << 14)};
    for (Span line; take_line(&rest, BLANKS, true, &line);) {
        Entry entry = read_entry(line);
        if ((entry.count == 2 && strcmp(entry.word, "xlo") == 0 &&
             strcmp(entry.next, "xhi") == 0) ||
            (entry.count == 3 && strcmp(entry.word, "avec") == 0))
            return true;
    }
    return false;
}

static void take_entry(Data *data, Span line) {
    static const char *const bounds[] = {"xlo", "ylo", "zlo"};
    static const char *const vectors[] = {"avec", "bvec", "cvec"};
    Entry entry = read_entry(line);
    double *edges = data->box.edges;
    for (size_t axis = 0; axis < 3; axis++)
        if (entry.count == 2 && strcmp(entry.word, bounds[axis]) == 0) {
            data->box.origin[axis] = entry.values[0];
            edges[4 * axis] = entry.values[1] - entry.values[0];
        } else if (entry.count == 3 && strcmp(entry.word, vectors[axis]) == 0)
            memcpy(edges + 3 * axis, entry.values, sizeof entry.values);
    if (entry.count == 3 && strcmp(entry.word, "xy") == 0) {
        edges[TILT_XY] = entry.values[0];
        edges[TILT_XZ] = entry.values[1];
        edges[TILT_YZ] = entry.values[2];
    }
    Span number;
    (void)take_cell(&line, BLANKS, &number);
    if (strcmp(entry.word, "atom") == 0 && strcmp(entry.next, "types") == 0 &&
        !parse_id(number, '.', &data->types))
        data->types = 0;
    for (size_t i = 0; i < SECTION_COUNT; i++)
        if (line.begin && span_is(trim(line), SECTIONS[i][1]) &&
            !parse_id(number, '.', &data->counts[i]))
            data->counts[i] = 0;
}

static bool check_length(const Data *data, size_t section, uint64_t lines, Failure *failure) {
    return section == SECTION_COUNT || lines == data->counts[section] ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": %s has %" PRIu64 " lines, but the header says %" PRIu64
                      "; mend the count, or if the file is cut short, copy it again",
                      data->text.base.bytes.name, data->text.line - 1, SECTIONS[section][0], lines,
                      data->counts[section]);
}

/* Reads on to the next "Atoms", or to the end. Lines before the first section are the header's. */
static bool read_sections(Data *data, bool *found, Failure *failure) {
    size_t section = SECTION_COUNT;
    uint64_t lines = 0;
    bool in_header = !data->seen[ATOMS];
    for (Span whole; text_next_line(&data->text, &whole, failure);) {
        if (!(*found = whole.begin))
            return check_length(data, section, lines, failure);
        Span line = without_comment(whole);
        if (!starts_section(line)) {
            lines += span_length(line) > 0;
            if (in_header && span_length(line))
                take_entry(data, line);
            continue;
        }
        if (!check_length(data, section, lines, failure))
            return false;
        in_header = false;
        lines = section = 0;
        while (section < SECTION_COUNT && !span_is(line, SECTIONS[section][0]))
            section++;
        if (section < SECTION_COUNT)
            data->seen[section] = true;
        if (section != ATOMS)
            continue;
        Span comment = comment_text(trim((Span){line.end, whole.end}));
        format_text(data->style, sizeof data->style, "%.*s", span_length(comment), comment.begin);
        return true;
    }
    return false;
}

static bool end_atoms(TextReader *text, Failure *failure) {
    Data *data = (Data *)text;
    const char *name = text->base.bytes.name;
    bool again;
    if (!text_look_past_end(text, failure) || !read_sections(data, &again, failure))
        return false;
    for (size_t i = BONDS; !again && i < SECTION_COUNT; i++)
        if (data->counts[i] && !data->seen[i])
            warn("%s has no %s section, though its header counts them; it may be cut short", name,
                 SECTIONS[i][0]);
    return !again ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " starts a second Atoms section; give the files that "
                      "were joined as separate inputs",
                      name, text->line - 1);
}

/* Whether two styles put the position, and each column that an option names, in the same place. */
static bool read_alike(const Names *one, const Names *other, const Selector *selector) {
    const char *const used[] = {"x",
                                selector->ids,
                                selector->labels,
                                selector->quantities[PRIORITY],
                                selector->quantities[RADIUS],
                                selector->quantities[MASS]};
    for (size_t i = 0; i < LENGTH(used); i++) {
        size_t places[2] = {used[i] ? names_find(one, used[i]) : 0,
                            used[i] ? names_find(other, used[i]) : 0};
        if (places[0] != places[1] && places[0] != SIZE_MAX && places[1] != SIZE_MAX)
            return false;
    }
    return true;
}

/* Sets data->style if all the styles that fit give the same answer. Otherwise only --columns can.
 */
static bool find_style(Data *data, const Selector *selector, Failure *failure) {
    const TextReader *text = &data->text;
    const Bytes *bytes = &text->base.bytes;
    AtomSample sample = {.text = {bytes->at, bytes->end},
                         .is_whole = bytes->ended,
                         .width = text->width,
                         .types = data->types,

                         .box = &data->box};
    Names styles = {0};
    Names first = {0};
    bool has_more;
    bool ok = find_fitting_styles(&sample, &styles, failure);
    bool agree = styles.count;
    for (size_t i = 0; ok && i < styles.count; i++) {
        Names other = {0};
        ok = add_style_columns(styles.items[i], i ? &other : &first, &has_more, failure);
        agree &= !i || read_alike(&first, &other, selector);
        names_free(&other);
    }
    char list[2][200];
    names_join(&styles, ", ", list[0], sizeof list[0]);
    format_text(data->style, sizeof data->style, "%s", agree ? styles.items[0] : "");
    if (ok && agree)
        note("%s: its atoms look like those of the style %s, and are read as %s; a line such as "
             "\"Atoms # sphere\" names another",
             bytes->name, data->style, names_join(&first, " ", list[1], sizeof list[1]));
    else if (ok && !selector->columns)
        ok = FAIL_INPUT(failure,
                        "%s, line %" PRIu64
                        ": the atom style is not known%s%s; name it, as in \"Atoms # %s\", "
                        "or say where x, y and z are with --columns",
                        bytes->name, text->line,
                        styles.count ? ", and the atoms fit several that differ: " : "", list[0],
                        styles.count ? styles.items[0] : "STYLE");
    names_free(&styles);
    names_free(&first);
    return ok;
}

static bool name_columns(Data *data, const Selector *selector, Failure *failure) {
    TextReader *text = &data->text;
    Names *names = &text->base.reader.columns;
    bool has_more;
    if (!add_style_columns(data->style, names, &has_more, failure))
        return false;
    if (!names->count && !(find_style(data, selector, failure) &&
                           add_style_columns(data->style, names, &has_more, failure)))
        return false;
    if (!names->count || text->width == names->count || (has_more && text->width > names->count))
        return true;
    if (text->width == names->count + 3)
        return names_split(names, "ix iy iz", " ", failure);
    size_t count = names->count;
    names_free(names);
    return selector->columns ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " has %zu columns, but the style %s has %zu, or 3 more; "
                      "mend the style, or say where x, y and z are with --columns",
                      text->base.bytes.name, text->line, text->width, data->style, count);
}

static bool open_data(ByteReader *base, const Selector *selector, Failure *failure) {
    Data *data = (Data *)base;
    TextReader *text = &data->text;
    const Names *names = &base->reader.columns;
    text_reader_init(text, selector);
    text->classify = text_classify_numbered;
    text->end_frame = end_atoms;
    text->ends_its_lines = true;
    Span line;
    bool found;
    if (!text_next_line(text, &line, failure) || !read_sections(data, &found, failure))
        return false;
    if (!found || !data->counts[ATOMS])
        return FAIL_INPUT(failure,
                          "%s is a LAMMPS data file with no %s, so it has no points; if it is cut "
                          "short, copy it again",
                          base->bytes.name, found ? "count of atoms" : "Atoms section");
    if (!bytes_fill(&base->bytes, BYTES_HEAD, failure))
        return false;
    while (text_peek_line(text, &line, failure) && line.begin && is_comment(line))
        (void)text_next_line(text, &line, failure);
    if (failure->status)
        return false;
    text->width = tally_line(line, text->dialect).cells;
    if (!text_expect(text, data->counts[ATOMS], failure) ||
        !name_columns(data, selector, failure) ||
        !text_choose_columns(text, selector, "x,y,z", NULL, failure))
        return false;
    reader_name_by(&base->reader, "atom ", 0);
    reader_name_by(&base->reader, "of type ", names_find(names, "type"));
    reader_name_by(&base->reader, "in mol ", names_find(names, "mol"));
    size_t x_column = names_find(names, "x");
    for (size_t axis = 0; !names->count && axis < text->columns.count; axis++)
        x_column = min_size(x_column, text->columns.index[axis]);
    text_take_box(text, data->box.edges, x_column);
    return true;
}

const Format lammps_data_format = {.name = "a LAMMPS data file",
                                   .reader_bytes = sizeof(Data),
                                   .recognises = recognises,
                                   .open = open_data};
