#include "input/unsupported.h"

#include "util/names.h"

#include <regex.h>
#include <string.h>

#define BY_ASE "; convert it with `ase convert FILE out.xyz`"
#define BY_GROMACS "; convert it with `gmx trjconv -f FILE -o out.xtc`"
#define BY_OGR "; convert it with `ogr2ogr -f CSV -lco GEOMETRY=AS_XYZ out.csv FILE`"
#define BY_PANDAS(reader)                                                                          \
    "; convert it with `python3 -c 'import pandas; pandas.read_" reader                            \
    "(\"FILE\").to_csv(\"out.csv\", index=False)'`"
#define LAMMPS_BINARY "a binary LAMMPS dump; convert it with LAMMPS' tool `binary2txt FILE`"
#define BY_MESHIO                                                                                  \
    "; convert it with `python3 -c 'import meshio, numpy; numpy.save(\"out.npy\", "                \
    "meshio.read(\"FILE\").points)'`"
#define BY_PDAL "; convert it with `pdal translate FILE out.csv`"
#define MAGIC(offset, text) offset, sizeof(text) - 1, text

static const struct {
    size_t offset, length;
    const char *magic, *advice;
} BINARY[] = {
    {MAGIC(0, "\211HDF"),
     "HDF5, which cannot be read from a pipe or through gzip; name an unpacked file"},
    {MAGIC(0, "CDF\1"), "classic NetCDF; convert it with `nccopy -k nc4 FILE out.nc`"},
    {MAGIC(0, "CDF\2"), "classic NetCDF; convert it with `nccopy -k nc4 FILE out.nc`"},
    {MAGIC(0, "CDF\5"), "classic NetCDF; convert it with `nccopy -k nc4 FILE out.nc`"},
    {MAGIC(0, "MATLAB 5.0"), "a MATLAB 5 file; save it again with -v7.3"},
    {MAGIC(0, "MATLAB 7.3"),
     "a MATLAB 7.3 file that is cut short, packed or piped; name the whole file"},
    {MAGIC(0, "PK\3\4"), "a zip archive; unpack a .zip or .npz with `unzip FILE`, unless it is an "
                         ".xlsx workbook" BY_PANDAS("excel")},
    {MAGIC(0, "\320\317\21\340"), "an Excel workbook" BY_PANDAS("excel")},
    {MAGIC(0, "BZh9"), "packed with bzip2; pipe it in: bzcat FILE | nearpair ... -"},
    {MAGIC(0, "\3757zXZ"), "packed with xz; pipe it in: xzcat FILE | nearpair ... -"},
    {MAGIC(0, "\50\265\57\375"), "packed with zstd; pipe it in: zstdcat FILE | nearpair ... -"},
    {MAGIC(0, "PAR1\25"), "Parquet" BY_PANDAS("parquet")},
    {MAGIC(0, "ARROW1"), "an Arrow or Feather file" BY_PANDAS("feather")},
    {MAGIC(0, "SQLite format 3"), "an SQLite database or a GeoPackage" BY_OGR},
    {MAGIC(257, "ustar"), "a tar archive; unpack it with `tar xf FILE`"},
    {MAGIC(0, "ASTM-E57"), "an E57 scan" BY_PDAL},
    {MAGIC(0, "# vtk DataFile"), "VTK" BY_MESHIO},
    {MAGIC(0, "$MeshFormat"), "a finite-element mesh" BY_MESHIO},
    {MAGIC(0, "# .PCD"), "a PCD point cloud" BY_PDAL},
    {MAGIC(0, "\0\0\7\311"), "a GROMACS TRR trajectory" BY_GROMACS},
    {MAGIC(0, "T\0\0\0VELD"), "a DCD file of velocities; name the one that has the positions"},
    {MAGIC(0, "\0\0\0TVELD"), "a DCD file of velocities; name the one that has the positions"},
    {MAGIC(8, "VERSION "),
     "a GROMACS run input; convert it with `gmx editconf -f FILE -o out.gro`"},
    {MAGIC(8, "DUMPATOM"), LAMMPS_BINARY},
    {MAGIC(8, "DUMPCUSTOM"), LAMMPS_BINARY},
    {MAGIC(0, "LammpS RestartT"),
     "a LAMMPS restart file; convert it with `lmp -restart2data FILE out.data`"},
    {MAGIC(0, "- of Ulm"), "an ASE trajectory" BY_ASE},
    {MAGIC(0, "glTF\2"), "binary glTF; convert it with `assimp export FILE out.ply`"},
    {MAGIC(0, "\0\0\47\12"), "a shapefile" BY_OGR}};

/* Extended regular expressions, in which . stops at a line's end. START is that of the file. */
#define START "\\`"
#define SPACE "[ \t\r]"
#define LINE ".*\n"
#define REAL "[-+]?[0-9.][-+0-9.eEdD]*"
#define VECTOR REAL SPACE "+" REAL SPACE "+" REAL

static const struct {
    const char *pattern, *advice;
} TEXT[] = {
    {"^ITEM: (TIMESTEP|NUMBER OF|BOX BOUNDS|ATOMS)",
     "a LAMMPS dump with something before its first ITEM; remove those lines"},
    {"^" SPACE "*(loop_" SPACE "*$|_cell[._]length_a|_atom_site[._]|_entry\\.id)",
     "CIF or STAR" BY_ASE ", or mmCIF with `gemmi convert FILE out.pdb`"},
    {START LINE SPACE "*" REAL LINE "(" SPACE "*" VECTOR LINE "){3}(.*[A-Za-z]" LINE
                      ")?[ \t0-9]+\r?\n(" SPACE "*[Ss]" LINE ")?" SPACE "*[DdCcKk]",
     "a VASP POSCAR file" BY_ASE},
    {"^@<TRIPOS>", "MOL2; convert it with `obabel FILE -O out.pdb`"},
    {"^[ 0-9]{6,} V[23]000" SPACE "*$", "an MDL molfile or SDF" BY_ASE},
    {"^" SPACE "*(PRIMCOORD|ATOMIC_POSITIONS|%[Bb][Ll][Oo][Cc][Kk] |\\$coord|lattice_vector )",
     "the input of an electronic-structure code" BY_ASE},
    {"^" SPACE "*facet normal ", "STL" BY_MESHIO},
    {START "(#" LINE ")*(ST)?C?N?4?n?OFF([ \t\r\n])", "an OFF mesh" BY_MESHIO},
    {"^\\$MeshFormat|^MeshVersionFormatted|^\\*(NODE|Node)", "a finite-element mesh" BY_MESHIO},
    {"^DATA (ascii|binary)", "a PCD point cloud" BY_PDAL},
    {START SPACE "*(0|999)" SPACE "*\n(" LINE LINE ")?SECTION", "DXF" BY_OGR},
    {"^%%MatrixMarket", "a Matrix Market file; save it as .npy"},
    {"^@(relation|RELATION) ", "ARFF; save it as CSV"},
    {START "[ \t\r\n]*<([?!]|[A-Za-z][-A-Za-z0-9:]*( [A-Za-z:]+=|>[ \t\r]*[\n<]))",
     "XML or HTML; save its coordinates as CSV"},
    {START "[ \t\r\n]*(\\{[ \t\r\n]*\"|\\[[ \t\r\n]*(\\{|\\[[^]]*,))", "JSON" BY_PANDAS("json")},
    {"^" SPACE "*(MULTIPOINT|LINESTRING|POLYGON)[ ZM]*\\(",
     "well-known text (WKT); save its coordinates as CSV"}};

/* Binary STL has no magic number, but its count of triangles gives its size. */
static bool is_binary_stl(const Bytes *bytes) {
    const unsigned char *count = (const unsigned char *)bytes->at + 80;
    return bytes_held(bytes) > 84 &&
           bytes->size ==
               84 +
                   50 * (count[0] + 256 * (count[1] + 256 * (count[2] + UINT64_C(256) * count[3])));
}

bool refuse_unsupported_binary(const Bytes *bytes, Failure *failure) {
    for (size_t i = 0; i < LENGTH(BINARY); i++)
        if (bytes_held(bytes) >= BINARY[i].offset + BINARY[i].length &&
            memcmp(bytes->at + BINARY[i].offset, BINARY[i].magic, BINARY[i].length) == 0)
            return FAIL_INPUT(failure, "%s is %s", bytes->name, BINARY[i].advice);
    return !is_binary_stl(bytes) || FAIL_INPUT(failure, "%s is STL" BY_MESHIO, bytes->name);
}

bool refuse_unsupported_text(const Bytes *bytes, Failure *failure) {
    char head[8192];
    format_text(head, sizeof head, "%.*s", (int)min_size(bytes_held(bytes), sizeof head),
                bytes->at);
    for (size_t i = 0; i < LENGTH(TEXT); i++) {
        regex_t pattern;
        if (regcomp(&pattern, TEXT[i].pattern, REG_EXTENDED | REG_NEWLINE | REG_NOSUB) != 0)
            return FAIL_MEMORY(failure);
        int result = regexec(&pattern, head, 0, NULL, 0);
        regfree(&pattern);
        if (result == 0)
            return FAIL_INPUT(
                failure, "%s is %s; if it is a table after all, --skip-lines N reads it as one",
                bytes->name, TEXT[i].advice);
        if (result != REG_NOMATCH)
            return FAIL_MEMORY(failure);
    }
    return true;
}
