"""Knows columns of longitude and latitude by their names, as the program does."""
from __future__ import annotations

import math
import re
from typing import Sequence

from ._errors import Error, warn

_LONGITUDES = set(
    "lon lons long lng longitude longitudes decimallongitude glon elon ra raj radeg rightascension "
    "ascension alpha".split()
)
_LATITUDES = set(
    "lat lats latitude latitudes decimallatitude glat elat dec de dej decj decl dedeg decdeg "
    "declination delta".split()
)
_ABOUT = set(
    "err error errors sig sigma unc ivar corr pm bnds bounds prec precision offset name".split()
)
_DOUBTFUL = {"alpha", "delta", "long", "de"}
DEGREES_IN = {
    **dict.fromkeys(["deg", "degree", "degrees"], 1.0),
    **dict.fromkeys(["rad", "radian", "radians"], 180 / math.pi),
    **dict.fromkeys(["hour", "hours", "hrs", "hourangle"], 15.0),
    **{"arcmin": 1 / 60, "arcsec": 1 / 3600, "mas": 1 / 3600000},
}


def _words(name: object) -> set[str]:
    parts = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(name))
    return {word.lower() for word in parts + re.findall("[A-Za-z]+", str(name))}


def _is_about_an_angle(words: set[str]) -> bool:
    return bool(words & _ABOUT) or "e" in words and not words & {"lon", "long", "lng", "longitude"}


def _find(names: Sequence[object], kind: set[str]) -> list[int]:
    found = [
        i
        for i, words in enumerate(map(_words, names))
        if words & kind and not _is_about_an_angle(words)
    ]
    return [i for i in found if str(names[i]).lower() in kind - _DOUBTFUL] or found


def choose_angles(argument: str, names: Sequence[object]) -> list[int]:
    """The longitude's column and the latitude's, or all columns if they may be unit vectors."""
    longitudes, latitudes = _find(names, _LONGITUDES), _find(names, _LATITUDES)
    if len(longitudes) == len(latitudes) == 1 and longitudes != latitudes:
        return longitudes + latitudes
    if len(names) > 2 and (longitudes or latitudes):
        raise Error(
            f"{argument} has no one longitude and latitude among {list(names)}; select them"
        )
    if len(names) != 2:
        return list(range(len(names)))
    is_swapped = 0 not in longitudes and 1 not in latitudes and (0 in latitudes or 1 in longitudes)
    order = [1, 0] if is_swapped else [0, 1]
    first, second = (str(name).lower() for name in names)
    are_numbered = (
        first[-1:].isdecimal() and second == f"{first[:-1]}{int(first[-1]) + 1}"  # as pos0, pos1
    )
    if not are_numbered and (first, second) not in (("x", "y"), ("l", "b")):
        warn(
            f"the names in {argument} do not say which are the longitude and the latitude, so "
            f"{names[order[0]]!r} and {names[order[1]]!r} are taken; "
            "rename them lon and lat, or pass an array"
        )
    return order


def sky_system(names: Sequence[object]) -> str | None:
    """What the names of a longitude and a latitude say of their frame."""
    words = _words(names[0])
    if "glon" in words or [str(name).lower() for name in names[:2]] == ["l", "b"]:
        return "galactic"
    if words & {"ra", "raj", "radeg", "rightascension"}:
        return "equatorial"
    return "ecliptic" if "elon" in words else None


def degrees_by_names(argument: str, names: Sequence[object]) -> list[float]:
    """The degrees in the unit of a longitude and a latitude, as in ra_rad."""
    words = [_words(name) for name in names]
    degrees = [
        next((size for unit, size in DEGREES_IN.items() if unit in own), 1.0) for own in words
    ]
    if words[0] & {"h", "hr"} and not words[1] & {"h", "hr"} and degrees[0] == 1:
        if words[1] & {"d", "deg", "degree", "degrees"} or re.search(
            r"[\[(]hr?[\])]", str(names[0])
        ):
            return [15.0, degrees[1]]
        warn(
            f"{names[0]!r} in {argument} may be hours, but is read as degrees; rename it "
            "ra_hours or ra_deg"
        )
    return degrees


def warn_if_angles(argument: str, names: Sequence[object]) -> None:
    longitudes = _find(names, _LONGITUDES - _DOUBTFUL)
    latitudes = _find(names, _LATITUDES)
    if longitudes and latitudes:
        warn(
            f"{names[longitudes[0]]!r} and {names[latitudes[0]]!r} in {argument} look "
            "like angles, but are measured as if flat; "
            "metric='sphere' or 'earth' measures great circles"
        )
