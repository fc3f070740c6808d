/* One ATOM or HETATM line of PDB or PQR: where its cells are, and what its serial number is. */
#pragma once

#include "input/text/text_reader.h"

enum {
    PDB_SERIAL,
    PDB_NAME,
    PDB_ALTLOC,
    PDB_RESNAME,
    PDB_CHAIN,
    PDB_RESID,
    PDB_X,
    PDB_SEGMENT = PDB_X + 5,
    PDB_ELEMENT,
    PDB_RESIDUE,
    PDB_CELLS,
    PQR_CHARGE = PDB_CELLS,
    PQR_RADIUS,
    PQR_CELLS
};

extern const FixedCell pdb_cells[PQR_CELLS];

bool is_pdb_atom(Span line);
/* Whether it ends as PQR does: x, y, z, a charge with three decimals or more, and a radius. With
 * `is_named_pqr` any charge will do. */
bool is_pqr_atom(Span line, bool is_named_pqr);

/* For TextReader.place_cells. PQR parts its cells by blanks, and they may be anywhere. */
const FixedCell *place_pdb_cells(const TextReader *text, Span line, FixedCell *room);
const FixedCell *place_pqr_cells(const TextReader *text, Span line, FixedCell *room);

/* Past 99999, programs go on in one of these ways. All zeros is the state before the first atom. */
typedef enum SerialCode {
    SERIAL_DECIMAL,
    SERIAL_HYBRID_36,
    SERIAL_HEX,
    SERIAL_HEX_FROM_A0000
} SerialCode;

typedef struct Serials {
    SerialCode code;
    uint64_t last;
} Serials;

/* Give it the cell of each atom in turn. UNKNOWN_COUNT for one such as *****. */
uint64_t next_serial(Serials *serials, Span cell);
