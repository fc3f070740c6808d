"""Files of the molecular, astronomical and survey formats, as their specifications lay them out."""
import io
import struct
import tempfile

import numpy as np
from astropy.io import fits

ORIGIN = np.array([-1, 0.5, 2])


def words(*values):
    return " ".join(map(str, values)) + "\n"


def dump(points, cell, kind="", walls="pp pp pp", general=False):
    """One frame. Ids count down, and each three atoms are a molecule."""
    tilts = cell[1, 0], cell[2, 0], cell[2, 1]
    corners = ORIGIN + np.array(list(np.ndindex(2, 2, 2))) @ cell
    if general:
        heading, lines = "abc origin", np.c_[cell, ORIGIN]
    elif any(tilts):
        heading, lines = "xy xz yz", np.c_[corners.min(0), corners.max(0), tilts]
    else:
        heading, lines = "", np.c_[corners.min(0), corners.max(0)]
    stored = (points - ORIGIN) @ np.linalg.inv(cell) if "s" in kind else points
    return (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(points)}\n"
        f"ITEM: BOX BOUNDS {heading} {walls}\n"
        + "".join(words(*line) for line in lines)
        + f"ITEM: ATOMS element id mol x{kind} y{kind} z{kind} vx\n"
        + "".join(words("C", len(points) - i, i // 3, *p, 0.5) for i, p in enumerate(stored))
    )


def data(points, cell, style="full", named=True, flags=""):
    before = {
        "atomic": lambda i: [1],
        "charge": lambda i: [1, 0],
        "molecular": lambda i: [i // 3, 1],
        "sphere": lambda i: [1, 0.5, 2],
        "tri": lambda i: [i // 3, 1, 0, 2],
    }.get(style, lambda i: [i // 3, 1, -0.5])
    return (
        f"a title\n\n{len(points)} atoms # all\n2 bonds\n1 atom types\n\n"
        + "".join(words(-1, cell[i, i] - 1, f"{x}lo {x}hi") for i, x in enumerate("xyz"))
        + words(cell[1, 0], cell[2, 0], cell[2, 1], "xy xz yz")
        + f"\nMasses\n\n1 12.0\n\nAtoms{f' # {style}' if style and named else ''}\n\n"
        + "".join(words(i + 1, *before(i), *p, flags, "# C") for i, p in enumerate(points))
        + "\nBonds\n\n1 1 1 2\n2 1 2 3\n"
    )


def gro(points, cell, decimals=3, title="water"):
    """One frame. Each three atoms are a residue, and the numbers wrap."""
    box = cell.flatten()[[0, 4, 8, 1, 2, 3, 5, 6, 7]]
    return (
        f"{title}\n{len(points):5}\n"
        + "".join(
            f"{(99999 + i // 3) % 100000:5}SOL  {'OW':>5}{(i + 1) % 100000:5}"
            + "".join(f"{value:{decimals + 5}.{decimals}f}" for value in point)
            + "\n"
            for i, point in enumerate(points)
        )
        + "".join(f"{value:10.5f}" for value in (box if box[3:].any() else box[:3]))
        + "\n"
    )


def pdb_atom(serial, point, residue="ALA A   1 ", location=" ", record="ATOM"):
    x, y, z = point
    return f"{record:6}{serial:5}  CA {location}{residue}   {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00\n"


def cryst1(cell):
    values = [float(word) for word in cell.split()]
    return "CRYST1{:9.3f}{:9.3f}{:9.3f}{:7.2f}{:7.2f}{:7.2f} P 1\n".format(*values)


def pdb(frames, cell):
    models = [
        f"MODEL {number + 1:8}\n"
        + "".join(pdb_atom(i + 1, p, f"ALA A{i // 3:4} ") for i, p in enumerate(points))
        + "TER\nENDMDL\n"
        for number, points in enumerate(frames)
    ]
    return "HEADER    TEST\n" + cryst1(cell) + "".join(models) + "CONECT    1    2\nEND\n"


def gadget(types, order="<", size=4, labelled=False, totals=None, files=1, first_id=1, time=0.5):
    def record(content):
        return struct.pack(order + "I", len(content)).join([b"", content, b""])

    def block(label, content):
        start = record(label + struct.pack(order + "I", len(content) + 8)) if labelled else b""
        return start + record(content) if content else b""

    counts = [len(types.get(kind, [])) for kind in range(6)]
    totals = totals or counts
    header = struct.pack(
        order + "6I8d2i6I2id", *counts, *[0] * 6, time, 0, 0, 0, *totals, 0, files, 9
    )
    points = np.vstack([np.empty((0, 3)), *types.values()]).astype(f"{order}f{size}")
    ids = (np.arange(len(points)) + first_id).astype(f"{order}u{size}")
    return (
        block(b"HEAD", header.ljust(256, b"\0"))
        + block(b"POS ", points.tobytes())
        + block(b"VEL ", bytes(points.nbytes))
        + block(b"ID  ", ids.tobytes())
        + block(b"MASS", bytes(size * len(points)))
    )


def ply(points, order, count=None):
    """With an element before the vertices and one after. `order` is "", "<" or ">"."""
    kind = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = (
        f"ply\nformat {kind} 1.0\ncomment element vertex 1\nelement camera 1\n"
        f"property list uchar short view\nelement vertex {count or len(points)}\n"
        "property uchar red\nproperty double z\nproperty float64 x\nproperty double y\n"
        "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
    )
    items = [
        ("B2h", 2, 7, 8),
        *(("B3d", i % 7, z, x, y) for i, (x, y, z) in enumerate(points)),
        *[("B3i", 3, 0, 1, 2)] * 2,
    ]
    return header.encode() + b"".join(
        struct.pack(order + layout, *values) if order else words(*values).encode()
        for layout, *values in items
    )


LAS_SCALE, LAS_OFFSET = np.array([0.5, 0.25, 0.125]), np.array([1000, -2000, 0])


def las(stored, minor, kind, count=None):
    """Point i has intensity i, class i % 3 and return 2, beside flags that are all set."""
    stride = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67][kind] + 3
    size = {3: 235, 4: 375}.get(minor, 227)
    count = len(stored) if count is None else count
    header = bytearray(size + 10)
    struct.pack_into("<4s20x2B", header, 0, b"LASF", 1, minor)
    struct.pack_into("<HIIBHI", header, 94, size, len(header), 0, kind, stride, count * (kind < 6))
    struct.pack_into("<6d", header, 131, *LAS_SCALE, *LAS_OFFSET)
    if minor == 4:
        struct.pack_into("<QIQ", header, 235, len(header) + stride * len(stored), 1, count)
    records = [
        struct.pack("<3iH", *map(int, point), i % 65536)
        + bytes([0xF2, 0xFF, i % 3] if kind >= 6 else [0xFA, 0xE0 | i % 3])
        for i, point in enumerate(stored)
    ]
    after = bytes(200 if minor == 4 else 0)
    return bytes(header) + b"".join(record.ljust(stride, b"\0") for record in records) + after


def fits_file(*extensions):
    stream = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), *extensions]).writeto(stream)
    return stream.getvalue()


def fits_table(*columns, ascii=False, name=None):
    """Each column is a name, a format, the values, and perhaps a dict of more keywords."""
    made = [fits.Column(c[0], c[1], array=np.array(c[2]), **dict(*c[3:])) for c in columns]
    return (fits.TableHDU if ascii else fits.BinTableHDU).from_columns(made, name=name)


def catalogue(points, ascii=False):
    numbers = np.arange(len(points))
    real, whole, text = ("D25.17", "I8", "A9") if ascii else ("D", "J", "9A")
    return fits_file(
        fits_table(
            ("number", whole, numbers + 10),
            ("Name", text, [f"star {n % 4}" for n in numbers]),
            ("DEC", real, points[:, 1]),
            ("mag", real, points[:, 2]),
            ("RA", real, points[:, 0]),
            ascii=ascii,
        )
    )


def dcd(frames, cells=None, order="<", marker="i", version=24, fixed=0, fourth=False):
    """The first `fixed` atoms are stored once. The header's count of frames is wrong."""

    def record(content):
        length = struct.pack(order + marker, len(content))
        return length + content + length

    def integers(*values):
        return struct.pack(f"{order}{len(values)}i", *values)

    atoms = len(frames[0])
    numbers = [99, *[0] * 7, fixed, 0, cells is not None, fourth, *[0] * 7, version]
    content = record(b"CORD" + integers(*numbers)) + record(integers(1) + b"title".ljust(80))
    content += record(integers(atoms)) + record(integers(*range(fixed + 1, atoms + 1))) * (
        fixed > 0
    )
    for number, points in enumerate(frames):
        content += record(struct.pack(order + "6d", *cells[number])) if cells is not None else b""
        for axis in (0, 1, 2, 0)[: 3 + fourth]:
            content += record(points[fixed if number else 0 :, axis].astype(order + "f4").tobytes())
    return content


def xtc(frames, cells, precision=1000.0):
    """As GROMACS' own code packs them, through MDAnalysis."""
    from MDAnalysis.lib.formats.libmdaxdr import XTCFile

    with tempfile.NamedTemporaryFile(suffix=".xtc") as file:
        with XTCFile(file.name, "w") as writer:
            for step, (points, cell) in enumerate(zip(frames, cells)):
                writer.write(np.float32(points), np.float32(cell), step, step, precision)
        return file.read()
