"""Lists the ten most massive friends-of-friends halos of a snapshot: halo_finder.py SNAPSHOT.h5

It reads a Gadget-style file, or what `nearpair generate halos` writes.
"""
import sys

import h5py
import numpy as np

import nearpair

with h5py.File(sys.argv[1]) as file:
    if "Header" in file:
        points, box = file["PartType1/Coordinates"][:], file["Header"].attrs["BoxSize"]
    else:
        points, box = file["points"][:], file["points"].attrs["box"]
box = np.broadcast_to(box, 3)

spacing = (box.prod() / len(points)) ** (1 / 3)
group = nearpair.groups(points, 0.2 * spacing, periodic=box)
sizes = np.bincount(group)

for halo in np.argsort(-sizes, kind="stable")[:10]:
    # A halo may lie across a wall, so its centre is found from offsets to one of its members.
    offsets = (points[group == halo] - points[halo] + box / 2) % box - box / 2
    print(
        f"{sizes[halo]} particles around {((points[halo] + offsets.mean(axis=0)) % box).round(2)}"
    )
