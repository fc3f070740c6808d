"""Centroid clustering: merge the closest pair until three clusters are left."""
import numpy as np

import nearpair

random = np.random.default_rng(1)
centres = [((0, 0), 500), ((30, 0), 1000), ((0, 30), 1500)]
points = np.concatenate([random.normal(centre, 1, (size, 2)) for centre, size in centres])
weights = dict.fromkeys(range(len(points)), 1)

with nearpair.PointSet(2) as clusters:
    clusters.insert(np.arange(len(points)), points)
    while len(clusters) > 3 and (pair := clusters.closest()):
        both = [pair.a, pair.b]
        points[pair.a] = np.average(points[both], axis=0, weights=[weights[i] for i in both])
        weights[pair.a] += weights.pop(pair.b)
        clusters.delete([pair.b])
        clusters.move([pair.a], points[pair.a])

for cluster, weight in weights.items():
    print(f"{weight} points around {points[cluster].round(1)}")
