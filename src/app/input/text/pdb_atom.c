#include "input/text/pdb_atom.h"

#include <ctype.h>

enum { MOST_WORDS = 13, NUMBERS = 5, NOWHERE = 1 << 30 };

/* A residue's name may have a fourth letter. Its number has the insertion code, or more digits. */
const FixedCell pdb_cells[PQR_CELLS] = {{6, 5},  {12, 4}, {16, 1}, {17, 4}, {21, 1}, {22, 8},
                                        {30, 8}, {38, 8}, {46, 8}, {54, 6}, {60, 6}, {72, 4},
                                        {76, 2}, {0, 0},  {54, 8}, {62, 7}};

/* A long serial runs into the word ATOM. */
bool is_pdb_atom(Span line) {
    return span_starts_with(line, "HETATM") ||
           (span_starts_with(line, "ATOM") && span_length(line) > 4 &&
            (is_space(line.begin[4]) || isdigit((unsigned char)line.begin[4])));
}

static bool has_coordinates_at(Span line, size_t shift) {
    const char *point = line.begin + pdb_cells[PDB_X].start + shift + 4;
    return line.end - line.begin >= (ptrdiff_t)(pdb_cells[PDB_X].start + shift + 24) &&
           point[0] == '.' && point[8] == '.' && point[16] == '.';
}

/* A long serial starts early, or pushes the rest of the line along. */
const FixedCell *place_pdb_cells(const TextReader *text, Span line, FixedCell *room) {
    (void)text;
    size_t shift = 0;
    while (span_length(line) > 14 && shift < 3 && isdigit((unsigned char)line.begin[11 + shift]) &&
           !has_coordinates_at(line, shift))
        shift++;
    shift = has_coordinates_at(line, shift) ? shift : 0;
    size_t early = *line.begin == 'A' && span_length(line) > 5 && line.begin[5] != ' ' ? 2 : 0;
    if (!shift && !early)
        return pdb_cells;
    for (size_t i = 0; i < PQR_CELLS; i++)
        room[i] = (FixedCell){pdb_cells[i].start + shift, pdb_cells[i].width};
    room[PDB_SERIAL] = (FixedCell){pdb_cells[PDB_SERIAL].start - early,
                                   pdb_cells[PDB_SERIAL].width + early + shift};
    return room;
}

/* The words after ATOM or HETATM, up to the radius. A minus after a fraction starts one too. */
static size_t split_words(Span line, FixedCell *words) {
    size_t count = 0;
    for (const char *at = line.begin + (*line.begin == 'A' ? 4 : 6); at < line.end; at++) {
        if (is_space(*at))
            continue;
        const char *start = at;
        bool is_fraction = false;
        while (at + 1 < line.end && !is_space(at[1]) &&
               !(is_fraction && at[1] == '-' && isdigit((unsigned char)*at)))
            is_fraction |= *++at == '.';
        if (count == MOST_WORDS)
            return 0;
        words[count++] = (FixedCell){(size_t)(start - line.begin), (size_t)(at + 1 - start)};
    }
    bool ends_with_element = count && isalpha((unsigned char)line.begin[words[count - 1].start]);
    return count - ends_with_element;
}

bool is_pqr_atom(Span line, bool is_named_pqr) {
    FixedCell words[MOST_WORDS];
    size_t count = is_pdb_atom(line) ? split_words(line, words) : 0;
    for (size_t i = count - NUMBERS; count >= NUMBERS + 3 && i < count; i++) {
        Span cell = fixed_cell(line, words[i].start, words[i].width);
        const char *point = memchr(cell.begin, '.', (size_t)span_length(cell));
        double value;
        if (parse_cell(cell, '.', &value) != CELL_NUMBER ||
            (!is_named_pqr && (!point || (i == count - 2 && cell.end - point <= 3))))
            return false;
    }
    return count >= NUMBERS + 3;
}

const FixedCell *place_pqr_cells(const TextReader *text, Span line, FixedCell *room) {
    FixedCell words[MOST_WORDS];
    size_t count = split_words(line, words);
    const FixedCell *fixed = place_pdb_cells(text, line, room);
    bool is_in_columns = has_coordinates_at(line, fixed[PDB_X].start - pdb_cells[PDB_X].start);
    if (count < NUMBERS + (is_in_columns ? 2 : 4))
        return fixed;
    memmove(room, fixed, sizeof pdb_cells);
    room[PQR_CHARGE] = room[PDB_X + 3] = words[count - 2];
    room[PQR_RADIUS] = room[PDB_X + 4] = words[count - 1];
    room[PDB_SEGMENT] = room[PDB_ELEMENT] = (FixedCell){NOWHERE, 1};
    if (is_in_columns)
        return room;
    room[PDB_SERIAL] = words[0];
    room[PDB_NAME] = words[1];
    room[PDB_ALTLOC] = (FixedCell){NOWHERE, 1};
    room[PDB_RESNAME] = words[2];
    room[PDB_CHAIN] = count > NUMBERS + 4 ? words[3] : (FixedCell){NOWHERE, 1};
    memcpy(room + PDB_RESID, words + count - NUMBERS - 1, 4 * sizeof *words);
    return room;
}

/* UNKNOWN_COUNT if the cell has a letter that is no digit of the base. */
static uint64_t read_digits(Span cell, unsigned base) {
    uint64_t value = 0;
    for (const char *at = cell.begin; at < cell.end; at++) {
        int letter = tolower((unsigned char)*at);
        unsigned digit = isdigit(letter)   ? (unsigned)(letter - '0')
                         : isalpha(letter) ? (unsigned)(letter - 'a' + 10)
                                           : base;
        if (digit >= base)
            return UNKNOWN_COUNT;
        value = value * base + digit;
    }
    return span_length(cell) && span_length(cell) < 12 ? value : UNKNOWN_COUNT;
}

static uint64_t decode(Span cell, SerialCode code) {
    enum { FIRST = 100000, PLACE = 36 * 36 * 36 * 36 };
    uint64_t value = read_digits(cell, code == SERIAL_DECIMAL     ? 10
                                       : code == SERIAL_HYBRID_36 ? 36
                                                                  : 16);
    if (value == UNKNOWN_COUNT || code == SERIAL_DECIMAL || code == SERIAL_HEX)
        return value;
    if (span_length(cell) != 5 || !isalpha((unsigned char)*cell.begin))
        return read_digits(cell, 10);
    if (code == SERIAL_HEX_FROM_A0000)
        return value - 0xa0000 + FIRST;
    return value - 10UL * PLACE + FIRST + (islower((unsigned char)*cell.begin) ? 26UL * PLACE : 0);
}

/* The codes overlap, so the one in use holds until only another goes on from the last number. TER
 * records take a number too. */
uint64_t next_serial(Serials *serials, Span cell) {
    uint64_t value = decode(cell, serials->code);
    bool follows = value - serials->last - 1 < 2;
    for (SerialCode code = SERIAL_DECIMAL;
         !follows && serials->last >= 99998 && code <= SERIAL_HEX_FROM_A0000; code++)
        if ((follows = decode(cell, code) - serials->last - 1 < 2))
            value = decode(cell, serials->code = code);
    for (SerialCode code = SERIAL_HYBRID_36; value == UNKNOWN_COUNT && code <= SERIAL_HEX; code++)
        if ((value = decode(cell, code)) != UNKNOWN_COUNT)
            serials->code = code;
    serials->last = value == UNKNOWN_COUNT ? serials->last : value;
    return value;
}
