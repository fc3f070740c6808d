/* LAMMPS data files: a title, a header of counts and bounds, then sections, of which "Atoms" has
 * the points. The atom style says what its columns are, and a comment after "Atoms" names it. */
#include "input/text/lammps_box.h"
#include "input/text/profile.h"
#include "input/text/records.h"

#include <ctype.h>
#include <inttypes.h>

static const struct {
    const char *styles, *columns;
    bool has_more; /* further columns depend on the run */
} STYLES[] = {{"atomic oxdna", "id type x y z"},
              {"angle bond molecular", "id mol type x y z"},
              {"charge", "id type q x y z"},
              {"full amoeba", "id mol type q x y z"},
              {"sphere", "id type diameter density x y z"},
              {"bpm/sphere", "id mol type diameter density x y z"},
              {"body", "id type bodyflag mass x y z"},
              {"dipole", "id type q x y z mux muy muz"},
              {"dpd", "id type theta x y z"},
              {"edpd", "id type edpd_temp edpd_cv x y z"},
              {"electron", "id type q espin eradius x y z"},
              {"ellipsoid", "id type ellipsoidflag density x y z"},
              {"line", "id mol type lineflag density x y z"},
              {"mdpd", "id type rho x y z"},
              {"peri", "id type volume density x y z"},
              {"rheo", "id type status rho x y z"},
              {"rheo/thermal", "id type status rho energy x y z"},
              {"sph meso", "id type rho esph cv x y z"},
              {"template", "id mol template_index template_atom type x y z"},
              {"tri", "id mol type triangleflag density x y z"},
              {"wavepacket", "id type q espin eradius etag cs_re cs_im x y z"},
              {"hybrid spin tdpd", "id type x y z", true}};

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
    char style[32];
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
        if (entry.count == 2 && strcmp(entry.word, bounds[axis]) == 0)
            edges[4 * axis] = entry.values[1] - entry.values[0];
        else if (entry.count == 3 && strcmp(entry.word, vectors[axis]) == 0)
            memcpy(edges + 3 * axis, entry.values, sizeof entry.values);
    if (entry.count == 3 && strcmp(entry.word, "xy") == 0) {
        edges[TILT_XY] = entry.values[0];
        edges[TILT_XZ] = entry.values[1];
        edges[TILT_YZ] = entry.values[2];
    }
    Span number;
    (void)take_cell(&line, BLANKS, &number);
    for (size_t i = 0; i < SECTION_COUNT; i++)
        if (line.begin && span_is(trim(line), SECTIONS[i][1]) &&
            !parse_id(number, '.', &data->counts[i]))
            data->counts[i] = 0;
}

static bool check_length(const Data *data, size_t section, uint64_t lines, Failure *failure) {
    return section == SECTION_COUNT || lines == data->counts[section] ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 ": %s has %" PRIu64 " lines, but the header says %" PRIu64
                      "; copy the file again, or mend the count",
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
        Span style;
        if (take_cell(&comment, BLANKS, &style))
            format_text(data->style, sizeof data->style, "%.*s", span_length(style), style.begin);
        if (has_suffix(data->style, "/kk")) /* as a run with KOKKOS writes it */
            data->style[strlen(data->style) - strlen("/kk")] = 0;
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

static size_t find_style(const char *style) {
    size_t i = 0;
    while (i < LENGTH(STYLES) && !is_one_of(style, STYLES[i].styles))
        i++;
    return i;
}

/* A bit for each of the first columns that has only integers in the first lines. The third counts
 * only if they could be atom types. */
static unsigned find_integers(const Bytes *bytes) {
    unsigned whole = ~0U;
    Span rest = {bytes->at, bytes->end};
    Span line;
    for (size_t lines = 0; lines < SAMPLE_LINES && take_line(&rest, BLANKS, bytes->ended, &line) &&
                           !starts_section(trim(line));
         lines++) {
        Span cell;
        line = without_comment(line);
        for (unsigned i = 0; i < 10 && take_cell(&line, BLANKS, &cell); i++) {
            cell.begin += i != 2 && span_starts_with(cell, "-");
            whole &= ~((unsigned)(!is_whole(cell) || (i == 2 && span_is(cell, "0"))) << i);
        }
    }
    return whole;
}

/* The common styles that have as many columns as each other have x in the same place. But eight
 * columns are atomic with image flags only if the third is no type. */
static const char *guess_style(const TextReader *text) {
    unsigned whole = find_integers(&text->base.bytes);
    size_t width = text->width;
    bool has_flags = width >= 8 && width <= 10 && (whole >> (width - 3) & 7) == 7;
    bool has_mol = whole >> 2 & 1;
    if (width == 5 || (width == 8 && has_flags && !has_mol))
        return "atomic";
    if (width == 6 || (width == 9 && has_flags))
        return has_mol ? "molecular" : "charge";
    if (width == 7 || (width == 10 && has_flags))
        return has_mol ? "full" : "sphere";
    return "";
}

static bool name_columns(Data *data, bool has_list, Failure *failure) {
    TextReader *text = &data->text;
    const char *name = text->base.bytes.name;
    Names *names = &text->base.reader.columns;
    size_t style = find_style(data->style);
    if (style == LENGTH(STYLES)) {
        const char *guess = guess_style(text);
        if ((style = find_style(guess)) == LENGTH(STYLES))
            return has_list ||
                   FAIL_INPUT(failure,
                              "%s, line %" PRIu64 ": the atom style is not known; name it, as in "
                              "\"Atoms # full\", or say where x, y and z are with --columns",
                              name, text->line);
        note("%s: its atoms look like those of the style %s, and are read as %s; a line such as "
             "\"Atoms # sphere\" names another",
             name, guess, STYLES[style].columns);
    }
    if (!names_split(names, STYLES[style].columns, " ", failure))
        return false;
    if (text->width == names->count || (STYLES[style].has_more && text->width > names->count))
        return true;
    if (text->width == names->count + 3)
        return names_split(names, "ix iy iz", " ", failure);
    size_t count = names->count;
    names_free(names);
    return has_list ||
           FAIL_INPUT(failure,
                      "%s, line %" PRIu64 " has %zu columns, but the style %s has %zu, or 3 more; "
                      "mend the style, or say where x, y and z are with --columns",
                      name, text->line, text->width, data->style, count);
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
        !name_columns(data, selector->columns, failure) ||
        !text_choose_columns(text, selector, "x,y,z", NULL, failure))
        return false;
    text_name_by(text, "atom ", 0);
    text_name_by(text, "of type ", names_find(names, "type"));
    text_name_by(text, "in mol ", names_find(names, "mol"));
    size_t x_column = names_find(names, "x");
    for (size_t axis = 0; !names->count && axis < text->columns.coordinates; axis++)
        x_column = min_size(x_column, text->columns.index[axis]);
    text_take_box(text, data->box.edges, x_column);
    return true;
}

const Format lammps_data_format = {"a LAMMPS data file", sizeof(Data), recognises, open_data};
