"""Uses the Python module of release 1.0.0, and prints all that a later library must keep."""
import numpy as np

import nearpair

points = (np.arange(1500).reshape(500, 3) ** 3 % 10007) / 10007
print(nearpair.find(points), nearpair.find(points, ids=range(7, 507), algorithm="sieve"))
print(nearpair.find_pairs(points, 3, metric="l1", periodic=0.5, distinct=True, threads=2))
for engine in "tuned", "simplified", "full":
    with nearpair.PointSet(3, engine=engine) as held:
        held.insert(range(500), points)
        held.delete(range(200))
        held.move(range(200, 300), points[:100] / 2)
        try:
            held.delete([400, 5])
        except nearpair.IdError as error:
            print(error.index, error.id)
        held.validate()
        print(held.closest_pairs(2), len(held), 5 in held, 400 in held, held.export()[0].sum())
