"""Write a small starting corpus for one parser: seeds.py FORMAT FOLDER."""
import gzip
import io
import struct
import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "app" / "input"))
import compose  # noqa: E402

POINTS = np.array([[0.5, 1, 2], [3, 2.5, 1], [1, 1, 1.5]])
CELL = np.array([[4, 0, 0], [1, 5, 0], [-0.5, 2, 6]])


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


TABLE = 'title\n# note\nid,x,y,"a, b"\n0,1.5,-2e3,"p\nq"\n1,NA,1D-2,r\n2,"1,000.5",3,s\n'
SEEDS = {
    "table": [
        TABLE.encode(),
        TABLE.encode("utf-16"),
        gzip.compress(TABLE.encode()),
        b"sep=;\r\n1,5;2,5\r\n3,5;?\r\n",
        b"#X(1)\tY(2)\t\n1.0 2.0\n0.5-100 4\n",
    ],
    "pbbs": [b"pbbs_sequencePoint2d\n0 0\n4\n4 1e3 .5\n"],
    "xyz": [
        b'2\nProperties=species:S:1:pos:R:3 Lattice="1 0 0 0 2 0 0 0 3" pbc="T F T"\n'
        b"H 0 0 1\nO 1 2 3\n" * 2
    ],
    "tsplib": [
        b"NAME: a\nDIMENSION : 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"
        b"1 0 1\n2 3 4\nEOF\n"
    ],
    "npy": [
        npy(np.ones((3, 2))),
        npy(np.ones((2, 3, 2), ">f2", order="F")),
        npy(np.ones(3, [("x", "<f4"), ("y", ">i2"), ("v", "f8", (2,)), ("s", "S3")])),
    ],
    "tipsy": [struct.pack(order + "d6i", 0, 3, 3, 1, 1, 1, 0) + bytes(128) for order in "<>"],
    "dump": [compose.dump(POINTS, CELL, kind) * 2 for kind in ("", "s")],
    "data": [compose.data(POINTS, CELL, style) for style in ("full", "")],
    "gro": [compose.gro(POINTS, CELL) * 2],
    "pdb": [compose.pdb([POINTS, POINTS], "4 5 6 80 70 100")],
    "gadget": [
        compose.gadget({0: POINTS, 1: POINTS}, labelled=True),
        compose.gadget({1: POINTS}, order=">", size=8),
    ],
    "fits": [compose.catalogue(POINTS, ascii) for ascii in (False, True)],
    "ply": [compose.ply(POINTS, order) for order in ("", "<", ">")],
    "xtc": [
        compose.xtc(
            [np.repeat(POINTS, count, 0) + np.arange(3 * count)[:, None] / 99] * 2, [CELL] * 2
        )
        for count in (1, 7)
    ],
    "dcd": [
        compose.dcd([POINTS] * 2, [[4, 90, 5, 80, 70, 6]] * 2, fixed=1),
        compose.dcd([POINTS] * 2, None, ">", "q", fourth=True),
    ],
    "obj": [b"# a\nmtllib a\nv 0 1 2\nv 1 2 3.5 1\nvn 0 0 1\nf 1 2 1\n"],
    "las": [compose.las(POINTS, 2, 3), compose.las(POINTS, 4, 6)],
}

for number, seed in enumerate(SEEDS[sys.argv[1]]):
    content = seed.encode() if isinstance(seed, str) else seed
    (Path(sys.argv[2]) / f"seed{number}").write_bytes(content + b"\0\0")
