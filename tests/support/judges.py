"""The answers of the neighbour commands, from a full matrix of distances."""
import itertools

import h5py
import numpy as np
from scipy.sparse.csgraph import connected_components

from helpers import records

NONE = 2**64 - 1
SKEWED = np.array([[1.0, 0.1, 0], [0.6, 0.9, 0], [-0.4, 0.3, 0.8]])
CELL = ",".join(map(str, SKEWED.ravel()))


def distances(x, y=None, cell=None, sphere=False):
    y = x if y is None else y
    if sphere:
        (lon, lat), (other_lon, other_lat) = np.radians(x).T[:, :, None], np.radians(y).T[:, None]
        half = np.sin((lat - other_lat) / 2) ** 2
        half = half + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
        return np.degrees(2 * np.arcsin(np.sqrt(np.minimum(half, 1))))
    gaps = x[:, None] - y[None]
    if cell is None:
        return np.sqrt((gaps**2).sum(2))
    gaps = gaps - np.round(gaps @ np.linalg.pinv(cell)) @ cell
    steps = itertools.product((-1, 0, 1), repeat=len(cell))
    return np.sqrt(np.min([((gaps - np.dot(step, cell)) ** 2).sum(2) for step in steps], 0))


def without_self(matrix, labels=None):
    labels = np.arange(len(matrix)) if labels is None else np.asarray(labels)
    return np.where(labels[:, None] == labels[None], np.inf, matrix)


def kept_by(matrix, r, order=None):
    keepers, kept = np.empty(len(matrix), int), []
    for row in range(len(matrix)) if order is None else order:
        near = [other for other in kept if matrix[row, other] <= r]
        keepers[row] = near[0] if near else row
        kept += [] if near else [row]
    return keepers


def least_ids(matrix, r, ids):
    parts = connected_components(matrix <= r)[1]
    return np.array([ids[parts == part].min() for part in parts])


def table(*words, **options):
    """The record, and the datasets of the table."""
    (record,) = records(*words, "-o", "table.h5", **options)
    with h5py.File("table.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("nearpair-table", 1)
        names = []
        file.visit(names.append)
        return record, {
            name: file[name][:] for name in names if isinstance(file[name], h5py.Dataset)
        }
