/* The cell of a LAMMPS run, which dumps and data files both describe. */
#pragma once

typedef struct LammpsBox {
    double origin[3];
    double edges[9]; /* row vectors */
} LammpsBox;

/* Places in `edges` of the tilt factors xy, xz and yz. */
enum { TILT_XY = 3, TILT_XZ = 6, TILT_YZ = 7 };
