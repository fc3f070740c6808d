"""Uses what the Python module of release 1.1.0 added, and prints all that must be kept."""
import numpy as np

import nearpair

points = (np.arange(900).reshape(300, 3) ** 3 % 10007) / 10007
for space in {}, {"periodic": 1}, {"cell": np.tri(3)}, {"labels": np.arange(300) % 3}:
    print(nearpair.find(points, **space), nearpair.count_pairs(points, 0.1, **space))
    print([column[:4].tolist() for column in nearpair.pairs(points, r=0.1, **space)])
    print([column[:2].tolist() for column in nearpair.nearest(points, 2, within=0.12, **space)])
    print(nearpair.thin(points, 0.2, **space).sum(), nearpair.groups(points, 0.1, **space).sum())
print(nearpair.find(points[:, :2], against=points[:, 1:], metric="earth"))
print(nearpair.thin(points, keep=9, priority=points[:, 0]).nonzero()[0].tolist())
print([nearpair.linkage(points, kind)[-1].tolist() for kind in ("single", "centroid", "ward")])
with nearpair.PointSet(3) as held:
    held.reserve(300)
    held.insert(range(200), points[:200])
    held.apply(delete=range(9), move=([9], points[250:251]), insert=([300], points[251:252]))
    print(held.count_within(0.1), held.closest())
