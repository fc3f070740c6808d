"""Ward clustering of 300,000 points, cut into three clusters."""
import numpy as np
from scipy.cluster.hierarchy import fcluster

import nearpair

random = np.random.default_rng(1)
centres = [((0, 0), 50_000), ((30, 0), 100_000), ((0, 30), 150_000)]
points = np.concatenate([random.normal(centre, 1, (size, 2)) for centre, size in centres])

matrix = nearpair.linkage(points, "ward")
labels = fcluster(matrix, matrix[-3, 2], "distance")

for label in np.argsort(np.bincount(labels))[1:]:
    members = points[labels == label]
    print(f"{len(members)} points around {members.mean(axis=0).round(1)}")
