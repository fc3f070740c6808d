/* PDB: each ATOM or HETATM line is a point in fixed columns, each MODEL a frame, and CRYST1 the
 * cell. A frame also ends at END, which is all that some programs write between frames. */
#include "input/text/records.h"

#include <ctype.h>
#include <inttypes.h>

enum { SERIAL, NAME, ALTLOC, RESNAME, CHAIN, RESID, X, SEGMENT = X + 5 };
static const char COLUMN_NAMES[] =
    "serial name altloc resname chain resid x y z occupancy bfactor segment element residue";
/* A residue's name may have a fourth letter, and its number has the insertion code. */
static const FixedCell CELLS[] = {{6, 5},  {12, 4}, {16, 1}, {17, 4}, {21, 1}, {22, 5}, {30, 8},
                                  {38, 8}, {46, 8}, {54, 6}, {60, 6}, {72, 4}, {76, 2}, {0, 0}};

typedef struct Pdb {
    TextReader text;
    double edges[9];
    const char *no_cell; /* why `edges` is not set, or NULL */
    bool in_model, has_header, is_archived, after_atom, told_of_locations;
} Pdb;

/* A serial of seven digits runs into the word ATOM. */
static bool is_atom(Span line) {
    return span_starts_with(line, "ATOM ") || span_starts_with(line, "HETATM") ||
           (span_starts_with(line, "ATOM") && span_length(line) > 4 &&
            isdigit((unsigned char)line.begin[4]));
}

static bool is_record(Span line, const char *name) {
    return span_starts_with(line, name) &&
           (line.begin + strlen(name) == line.end || is_space(line.begin[strlen(name)]));
}

static bool recognises(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->at + min_size(bytes_held(bytes), 1 << 16)};
    for (Span line; take_line(&rest, BLANKS, true, &line);) {
        if (span_starts_with(line, "data_") || span_starts_with(line, "loop_"))
            return false; /* mmCIF has ATOM lines too */
        if (is_record(line, "CRYST1") || span_starts_with(line, "HEADER    ") ||
            span_starts_with(line, "REMARK   ") ||
            (is_atom(line) && span_length(line) > 38 && memchr(line.begin + 30, '.', 8)))
            return true;
    }
    return false;
}

static LineKind classify(TextReader *text, Span line) {
    Pdb *pdb = (Pdb *)text;
    pdb->after_atom = span_starts_with(line, "A") || span_starts_with(line, "H"); /* even if cut */
    if (!is_atom(line)) {
        if (span_starts_with(line, "TER"))
            memset(text->residue_key, 0, sizeof text->residue_key);
        bool ends = is_record(line, "END") || is_record(line, "ENDMDL") || is_record(line, "MODEL");
        return ends ? LINE_END : LINE_OTHER;
    }
    if (span_length(line) < (int)CELLS[X].start)
        return LINE_ROW; /* and parsing refuses it */
    char key[RESIDUE_KEY_BYTES] = {0};
    size_t length = CELLS[RESID].start + CELLS[RESID].width - CELLS[RESNAME].start;
    Span segment = fixed_cell(line, CELLS[SEGMENT].start, CELLS[SEGMENT].width);
    memcpy(key, line.begin + CELLS[RESNAME].start, length);
    if (!memchr(segment.begin, '.', (size_t)span_length(segment))) /* PDBQT has a charge there */
        memcpy(key + length, segment.begin, (size_t)span_length(segment));
    text_enter_residue(text, key);
    if (line.begin[CELLS[ALTLOC].start] != ' ' && !pdb->told_of_locations) {
        pdb->told_of_locations = true;
        note("%s has atoms with alternate locations, and each location is read as a point; "
             "--exclude-same residue leaves out the pairs among them",
             text->base.bytes.name);
    }
    return LINE_ROW;
}

static double cosine(double degrees) {
    return degrees == 90 ? 0 : cos(degrees * (M_PI / 180));
}

/* Lengths and angles, with a along x and b in the plane of x and y. */
static const char *read_cell(Span line, double edges[9]) {
    double values[6];
    for (size_t i = 0; i < LENGTH(values); i++) {
        Span cell = i < 3 ? fixed_cell(line, 6 + 9 * i, 9) : fixed_cell(line, 12 + 7 * i, 7);
        if (!take_numbers(&cell, &values[i], 1) || span_length(cell) || values[i] < 0)
            return "its CRYST1 line does not have three lengths and three angles in their columns";
    }
    if (values[0] == values[1] && values[1] == values[2] && (values[0] == 0 || values[0] == 1))
        return "its CRYST1 line is the placeholder for no cell";
    double alpha = cosine(values[3]);
    double beta = cosine(values[4]);
    double gamma = cosine(values[5]);
    double sine = sqrt(1 - gamma * gamma);
    double lean = (alpha - beta * gamma) / sine;
    double rise = sqrt(1 - beta * beta - lean * lean);
    double units[9] = {1, 0, 0, gamma, sine, 0, beta, lean, rise};
    for (size_t i = 0; i < LENGTH(units); i++)
        edges[i] = values[i / 3] * units[i];
    return rise > 0 ? NULL : "the angles in its CRYST1 line make no cell";
}

/* SCALEn turns a point into its fraction of edge n, so it shows how the cell really lies. The unit
 * matrix is a placeholder. */
static bool agrees_with_cell(Span scale, const double *edges) {
    size_t row = (size_t)(scale.begin[5] - '1');
    double values[3];
    bool is_unit = true;
    for (size_t i = 0; i < LENGTH(values); i++) {
        Span cell = fixed_cell(scale, 10 + 10 * i, 10);
        if (!take_numbers(&cell, &values[i], 1))
            return true;
        is_unit &= values[i] == (i == row);
    }
    for (size_t i = 0; !is_unit && i < 3; i++) {
        const double *edge = edges + 3 * i;
        if (fabs(values[0] * edge[0] + values[1] * edge[1] + values[2] * edge[2] - (i == row)) >
            0.01)
            return false;
    }
    return true;
}

/* An entry of the Protein Data Bank has a date and an id such as 1ABC in its HEADER. */
static bool has_entry_id(Span header) {
    Span id = fixed_cell(header, 59, 8);
    return span_length(id) == 4 && isdigit((unsigned char)*id.begin);
}

static bool begin_frame(TextReader *text, bool *exists, Failure *failure) {
    Pdb *pdb = (Pdb *)text;
    Span line;
    while (text_peek_line(text, &line, failure) && line.begin && !is_atom(line)) {
        if (is_record(line, "CRYST1"))
            pdb->no_cell = read_cell(line, pdb->edges);
        bool is_scale =
            is_record(line, "SCALE1") || is_record(line, "SCALE2") || is_record(line, "SCALE3");
        if (is_scale && !pdb->no_cell && !agrees_with_cell(line, pdb->edges))
            pdb->no_cell =
                "its SCALE lines give the cell another size or direction than its CRYST1 line does";
        if (span_starts_with(line, "HEADER    ")) {
            pdb->has_header = true;
            pdb->is_archived |= has_entry_id(line);
        }
        pdb->in_model = is_record(line, "MODEL") ||
                        (pdb->in_model && !is_record(line, "ENDMDL") && !is_record(line, "END"));
        (void)text_next_line(text, &line, failure);
    }
    if (failure->status)
        return false;
    *exists = line.begin;
    text_take_box(text, pdb->edges, X);
    if (pdb->no_cell)
        text->base.reader.no_box = pdb->no_cell;
    return *exists || text->frames_begun ||
           FAIL_INPUT(failure,
                      "%s is PDB with no ATOM or HETATM line, so it has no points; if it is a "
                      "table after all, --skip-lines N reads it as one",
                      text->base.bytes.name);
}

/* Whether an atom is among the lines that are held. */
static bool has_more_atoms(const Bytes *bytes) {
    Span rest = {bytes->at, bytes->end};
    for (Span line; take_line(&rest, BLANKS, true, &line);)
        if (is_atom(line))
            return true;
    return false;
}

static bool end_frame(TextReader *text, Failure *failure) {
    const Pdb *pdb = (Pdb *)text;
    Bytes *bytes = &text->base.bytes;
    if (!bytes_fill(bytes, BYTES_HEAD / 16, failure))
        return false;
    text->base.reader.frame_follows = has_more_atoms(bytes);
    if (bytes_held(bytes) || !(pdb->in_model || (pdb->has_header && pdb->after_atom)))
        return true;
    if (!pdb->in_model && !pdb->is_archived) { /* many programs write no END */
        warn("%s ends at line %" PRIu64 " with no END, so it may be cut short", bytes->name,
             text->line - 1);
        return true;
    }
    return FAIL_INPUT(failure,
                      "%s ends at line %" PRIu64
                      " with no %s, so it seems to be cut short; copy it "
                      "again, or add that line",
                      bytes->name, text->line - 1, pdb->in_model ? "ENDMDL" : "END");
}

static bool open_pdb(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    text_use_frames(text, begin_frame);
    text->width = LENGTH(CELLS);
    text->fixed = CELLS;
    text->ends_its_lines = true;
    text->classify = classify;
    text->end_frame = end_frame;
    ((Pdb *)base)->no_cell = "it has no CRYST1 line";
    text_name_by(text, "", NAME);
    text_name_by(text, "", SERIAL);
    text_name_by(text, "at location ", ALTLOC);
    text_name_by(text, "of ", RESNAME);
    text_name_by(text, "", RESID);
    text_name_by(text, "in chain ", CHAIN);
    bool exists;
    return names_split(&base->reader.columns, COLUMN_NAMES, " ", failure) &&
           text_choose_columns(text, selector, "x,y,z", NULL, failure) &&
           text_next_frame(text, &exists, failure);
}

const Format pdb_format = {"PDB", sizeof(Pdb), recognises, open_pdb};
