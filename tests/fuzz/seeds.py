"""Write a small starting corpus for one parser: seeds.py FORMAT FOLDER."""
import gzip
import io
import struct
import sys
from pathlib import Path

import numpy as np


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
}

for number, seed in enumerate(SEEDS[sys.argv[1]]):
    (Path(sys.argv[2]) / f"seed{number}").write_bytes(seed + b"\0")
