"""Exact closest pairs, neighbours, groups and clusters of large point sets, over NumPy arrays.

    >>> import nearpair
    >>> nearpair.find([[0, 0], [3, 4], [9, 9]])
    Pair(distance=5.0, a=0, b=1)

Points are the rows of an array, a list, a data frame, an astropy Table or a record array, or a
SkyCoord. Columns are matched by name, and units are converted to those of the first points. A
distance may be a Quantity, or on the sphere text such as "50m". A C-contiguous float64 array is
handed to the library without a copy, and the GIL is released while it works. These keywords are
shared:

    metric    "l2", "l1", "linf" or any power from 1; or "sphere" (degrees) or "earth" (km), for
              points that are a longitude and a latitude in degrees
    periodic  the length of a periodic box, or one for each axis; 0 leaves an axis open
    cell      a periodic cell of any shape, as 2 x 2 or 3 x 3 row vectors
    labels    a number or a text for each point; pairs with equal labels do not count
    against   a second set; only pairs of a point of the first with one of these count
    radii     one for each point; a pair then counts within the sum of its radii plus r
    distinct  pairs at distance 0 do not count
    threads   0 is OpenMP's default
    progress  called now and then with (stage, done, total). Whatever it raises cancels the call,
              as Ctrl-C does, and leaves a set as it was.
"""
import inspect as _inspect

from ._clusters import Catalog, catalog, dbscan, groups, hdbscan, linkage
from ._dynamic import PointSet
from ._errors import Error, IdError, InputWarning
from ._fixed import find, find_pairs, thin
from ._kdtree import KDTree
from ._library import library
from ._neighbors import count_pairs, match, nearest, neighbors, pairs
from ._options import Metric, Pair

__all__ = [
    "Catalog",
    "Error",
    "IdError",
    "InputWarning",
    "KDTree",
    "Metric",
    "Pair",
    "PointSet",
    "catalog",
    "count_pairs",
    "dbscan",
    "find",
    "find_pairs",
    "groups",
    "hdbscan",
    "linkage",
    "match",
    "nearest",
    "neighbors",
    "pairs",
    "thin",
]
__version__: str = library.nearpair_version().decode()


def _shorten_signatures() -> None:
    """help() would otherwise give each function one line of several hundred characters of types."""
    offered = [globals()[name] for name in __all__]
    methods = [member for kind in (PointSet, KDTree) for member in vars(kind).values()]
    for member in offered + methods:
        function = getattr(member, "__func__", member)
        if _inspect.isfunction(function):
            parameters = _inspect.signature(function).parameters.values()
            bare = [one.replace(annotation=one.empty) for one in parameters]
            setattr(function, "__signature__", _inspect.Signature(bare))


_shorten_signatures()
