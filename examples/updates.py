"""Write your own batches with h5py, run them, and read the results file."""
import subprocess

import h5py

with h5py.File("updates.h5", "w") as updates:
    updates["op"] = [1, 3, 2]  # insert, move, delete
    updates["count"] = [3, 1, 2]
    updates["id"] = [10, 20, 30, 30, 10, 20]
    updates["points"] = [[0, 0], [3, 4], [9, 9], [3, 5]]  # for the insert and the move

subprocess.run(
    ["nearpair", "run", "--updates", "updates.h5", "-o", "results.h5"],
    check=True,
    stdout=subprocess.DEVNULL,
)

with h5py.File("results.h5") as results:
    records = results["records"]
    for pairs, distance, a, b in zip(*(records[name] for name in ("pairs", "distance", "a", "b"))):
        print(f"{a} and {b} at {distance}" if pairs else "no pair")
