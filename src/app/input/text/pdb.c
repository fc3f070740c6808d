/* PDB and PQR: each ATOM or HETATM line is a point, each MODEL a frame, and CRYST1 the cell. A
 * frame also ends at END, which is all that some programs write between frames. */
#include "input/text/pdb_atom.h"
#include "input/text/records.h"

#include <ctype.h>
#include <inttypes.h>

static const char COLUMN_NAMES[] =
    "serial name altloc resname chain resid x y z occupancy bfactor segment element residue";

/* What is known of a residue, for when the numbers no longer tell one from the next. */
typedef struct Residue {
    char name[8], first_atom[8];
    size_t atoms;
} Residue;

typedef struct Pdb {
    TextReader text;
    double edges[9];
    const char *no_cell; /* why `edges` is not set, or NULL */
    Serials serials;
    Residue residue, numbered; /* this one, and the last that had a number of its own */
    bool is_unnumbered, has_reached_limit;
    bool in_model, has_header, after_atom, told_of_locations, told_of_numbers;
} Pdb;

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
            (is_pdb_atom(line) && span_length(line) > 38 && memchr(line.begin + 30, '.', 8)) ||
            is_pqr_atom(line, has_suffix(bytes->name, ".pqr")))
            return true;
    }
    return false;
}

static Span cell_of(Span line, const FixedCell *places, size_t column) {
    return fixed_cell(line, places[column].start, places[column].width);
}

static void copy_cell(Span cell, char *to, size_t size) {
    memset(to, 0, size);
    memcpy(to, cell.begin, min_size((size_t)span_length(cell), size));
}

static void tell_of_numbers(Pdb *pdb, bool is_sure) {
    const TextReader *text = &pdb->text;
    if (pdb->told_of_numbers ||
        (text->columns.label != PDB_RESID && text->columns.label != PDB_RESIDUE))
        return;
    pdb->told_of_numbers = true;
    if (text->columns.label == PDB_RESID)
        warn("%s: from line %" PRIu64 " on, residue numbers have overflowed, so different residues "
             "share one resid; the column \"residue\" tells them apart",
             text->base.bytes.name, text->line);
    else
        (is_sure ? note : warn)("%s: from line %" PRIu64
                                " on, residue numbers have overflowed, so a residue is taken to %s",
                                text->base.bytes.name, text->line,
                                is_sure ? "have as many atoms as the last of its name"
                                        : "end where the name of its first atom comes again");
}

/* Past 9999, some programs write one mark for all: ****, -1, or 9999 again. */
static void count_residue(Pdb *pdb, Span line, const FixedCell *places) {
    TextReader *text = &pdb->text;
    Span number = cell_of(line, places, PDB_RESID);
    Span segment = cell_of(line, places, PDB_SEGMENT);
    char key[RESIDUE_KEY_BYTES] = {0};
    Residue first = {.atoms = 1};
    copy_cell(cell_of(line, places, PDB_RESNAME), first.name, sizeof first.name);
    copy_cell(cell_of(line, places, PDB_NAME), first.first_atom, sizeof first.first_atom - 1);
    copy_cell(cell_of(line, places, PDB_ALTLOC), first.first_atom + 7, 1);
    memcpy(key, first.name, 8);
    copy_cell(number, key + 8, 8);
    copy_cell(cell_of(line, places, PDB_CHAIN), key + 16, 4);
    if (!memchr(segment.begin, '.', (size_t)span_length(segment))) /* PDBQT has a charge there */
        copy_cell(segment, key + 20, 4);
    uint64_t before = text->base.reader.residues;
    text_enter_residue(text, key);
    Residue *residue = &pdb->residue;
    if (text->base.reader.residues != before) {
        pdb->numbered = pdb->is_unnumbered ? pdb->numbered : *residue;
        pdb->has_reached_limit |= span_is(number, "9999");
        pdb->is_unnumbered = span_starts_with(number, "**") || span_is(number, "9999") ||
                             (pdb->has_reached_limit && span_is(number, "-1"));
        *residue = first;
        return;
    }
    bool repeats = memcmp(first.first_atom, residue->first_atom, sizeof first.first_atom) == 0;
    bool has_model = memcmp(pdb->numbered.name, residue->name, sizeof residue->name) == 0;
    if (!pdb->is_unnumbered || !repeats || (has_model && residue->atoms < pdb->numbered.atoms)) {
        residue->atoms++;
        return;
    }
    tell_of_numbers(pdb, has_model);
    text->base.reader.residues++;
    *residue = first;
}

static LineKind classify(TextReader *text, Span line) {
    Pdb *pdb = (Pdb *)text;
    pdb->after_atom = span_starts_with(line, "A") || span_starts_with(line, "H"); /* even if cut */
    if (!is_pdb_atom(line)) {
        if (span_starts_with(line, "TER"))
            memset(text->residue_key, 0, sizeof text->residue_key);
        bool ends = is_record(line, "END") || is_record(line, "ENDMDL") || is_record(line, "MODEL");
        return ends ? LINE_END : LINE_OTHER;
    }
    FixedCell room[MOST_FIXED_CELLS];
    const FixedCell *places = text->place_cells(text, line, room);
    text->serial = next_serial(&pdb->serials, cell_of(line, places, PDB_SERIAL));
    count_residue(pdb, line, places);
    if (span_length(cell_of(line, places, PDB_ALTLOC)) && !pdb->told_of_locations) {
        pdb->told_of_locations = true;
        note("%s has atoms with alternate locations, and each location is read as a point; "
             "--exclude-same residue leaves out the pairs among them",
             text->base.bytes.name);
    }
    return LINE_ROW;
}

static const char *read_cell(Span line, double edges[9]) {
    double values[6];
    for (size_t i = 0; i < LENGTH(values); i++) {
        Span cell = i < 3 ? fixed_cell(line, 6 + 9 * i, 9) : fixed_cell(line, 12 + 7 * i, 7);
        if (!take_numbers(&cell, &values[i], 1) || span_length(cell) || values[i] < 0)
            return "its CRYST1 line does not have three lengths and three angles in their columns";
    }
    if (values[0] == values[1] && values[1] == values[2] && (values[0] == 0 || values[0] == 1))
        return "its CRYST1 line is the placeholder for no cell";
    for (size_t i = 3; i < LENGTH(values); i++)
        values[i] = cosine_of_degrees(values[i]);
    return edges_from_angles(values, values + 3, edges)
               ? NULL
               : "the angles in its CRYST1 line make no cell";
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

static void take_box(Pdb *pdb) {
    text_take_box(&pdb->text, pdb->edges, PDB_X);
    if (pdb->no_cell)
        pdb->text.base.reader.no_box = pdb->no_cell;
}

static bool begin_frame(TextReader *text, bool *exists, Failure *failure) {
    Pdb *pdb = (Pdb *)text;
    Span line;
    while (text_peek_line(text, &line, failure) && line.begin && !is_pdb_atom(line)) {
        if (is_record(line, "CRYST1"))
            pdb->no_cell = read_cell(line, pdb->edges);
        bool is_scale =
            is_record(line, "SCALE1") || is_record(line, "SCALE2") || is_record(line, "SCALE3");
        if (is_scale && !pdb->no_cell && !agrees_with_cell(line, pdb->edges))
            pdb->no_cell =
                "its SCALE lines give the cell another size or direction than its CRYST1 line does";
        pdb->has_header |= span_starts_with(line, "HEADER    ");
        pdb->in_model = is_record(line, "MODEL") ||
                        (pdb->in_model && !is_record(line, "ENDMDL") && !is_record(line, "END"));
        (void)text_next_line(text, &line, failure);
    }
    if (failure->status)
        return false;
    *exists = line.begin;
    pdb->serials = (Serials){0};
    if (*exists && !text->frames_begun &&
        is_pqr_atom(line, has_suffix(text->base.bytes.name, ".pqr"))) {
        text->place_cells = place_pqr_cells;
        text->width = PQR_CELLS;
    }
    take_box(pdb);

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
        if (is_pdb_atom(line))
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
    if (!pdb->in_model || (pdb->has_header && text->frames_begun == 1)) { /* it may be an excerpt */
        warn("%s ends at line %" PRIu64 " with no END, so it may be cut short", bytes->name,
             text->line - 1);
        return true;
    }
    return FAIL_INPUT(failure,
                      "%s ends at line %" PRIu64 " with no ENDMDL, so it seems to be cut short; if "
                      "the model is whole, add that line",
                      bytes->name, text->line - 1);
}

static bool open_pdb(ByteReader *base, const Selector *selector, Failure *failure) {
    TextReader *text = (TextReader *)base;
    text_reader_init(text, selector);
    text_use_frames(text, begin_frame);
    text->width = PDB_CELLS;
    text->fixed = pdb_cells;
    text->place_cells = place_pdb_cells;
    text->serial_column = PDB_SERIAL;
    text->ends_its_lines = true;
    text->classify = classify;
    text->end_frame = end_frame;
    ((Pdb *)base)->no_cell = "it has no CRYST1 line";
    reader_name_by(&base->reader, "", PDB_NAME);
    reader_name_by(&base->reader, "", PDB_SERIAL);
    reader_name_by(&base->reader, "at location ", PDB_ALTLOC);
    reader_name_by(&base->reader, "of ", PDB_RESNAME);
    reader_name_by(&base->reader, "", PDB_RESID);
    reader_name_by(&base->reader, "in chain ", PDB_CHAIN);
    bool exists;
    Names *names = &base->reader.columns;
    if (!text_next_frame(text, &exists, failure) ||
        !names_split(names, COLUMN_NAMES, " ", failure) ||
        (text->width == PQR_CELLS && !names_split(names, "charge radius", " ", failure)) ||
        !text_choose_columns(text, selector, "x,y,z", NULL, failure))
        return false;
    take_box((Pdb *)base);
    return true;
}

const Format pdb_format = {
    .name = "PDB", .reader_bytes = sizeof(Pdb), .recognises = recognises, .open = open_pdb};
