"""Loads libnearpair and declares what the module uses of nearpair.h."""
import ctypes
import os
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_int32, c_uint64, c_void_p
from pathlib import Path

SONAME = "libnearpair.so.1"


class RawProgress(ctypes.Structure):
    _fields_ = [("context", c_void_p), ("stage", c_char_p), ("done", c_uint64), ("total", c_uint64)]


ProgressFunction = ctypes.CFUNCTYPE(c_int, POINTER(RawProgress))


class Options(ctypes.Structure):
    _fields_ = [
        ("size", c_uint64),
        ("seed", c_uint64),
        ("metric", c_double),
        ("periodic", c_void_p),
        ("threads", c_int32),
        ("distinct", c_int32),
        ("engine", c_int32),
        ("algorithm", c_int32),
        ("isa", c_int32),
        ("reserved", c_int32),
        ("progress", ProgressFunction),
        ("progress_context", c_void_p),
        ("progress_seconds", c_double),
        ("cell", c_void_p),
        ("sphere", c_double),
        ("labelled", c_uint64),
        ("radii", c_void_p),
        ("against_radii", c_void_p),
    ]


class RawPoints(ctypes.Structure):
    _fields_ = [("dim", c_uint64), ("count", c_uint64), ("ids", c_void_p), ("points", c_void_p)]


BeginFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_uint64)
TakeFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_uint64)


GrowFunction = ctypes.CFUNCTYPE(c_int, c_void_p)


class RawList(ctypes.Structure):
    _fields_ = [
        ("count", c_uint64),
        ("capacity", c_uint64),
        ("grow", GrowFunction),
        *((name, c_void_p) for name in "context a b distances offsets rows shifts".split()),
    ]


class RawTable(ctypes.Structure):
    _fields_ = [
        ("wanted", c_uint64),
        ("within", c_double),
        *((name, c_void_p) for name in ("ids", "distances", "keys")),
    ]


class RawGroupSink(ctypes.Structure):
    _fields_ = [("begin", BeginFunction), ("take", TakeFunction), ("context", c_void_p)]


class RawBatch(ctypes.Structure):
    _fields_ = [
        ("delete_count", c_uint64),
        ("delete_ids", c_void_p),
        ("move_count", c_uint64),
        ("move_ids", c_void_p),
        ("move_points", c_void_p),
        ("insert_count", c_uint64),
        ("insert_ids", c_void_p),
        ("insert_points", c_void_p),
    ]


class RawPair(ctypes.Structure):
    _fields_ = [("distance", c_double), ("a", c_uint64), ("b", c_uint64), ("key", c_double)]


class RawError(ctypes.Structure):
    _fields_ = [("index", c_uint64), ("id", c_uint64), ("message", ctypes.c_char * 240)]


def _locate() -> str:
    """$NEARPAIR_LIBRARY, else the library installed with this module, else the system's."""
    record = Path(__file__).with_name("library_folder.txt")
    beside = record.parent / record.read_text().strip() / SONAME if record.exists() else None
    return os.environ.get("NEARPAIR_LIBRARY", str(beside) if beside else SONAME)


def _load() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(_locate())
    except OSError as error:
        raise ImportError(f"{error}; install nearpair, or set NEARPAIR_LIBRARY") from error
    error_out = POINTER(RawError)
    pairs_out = [c_uint64, POINTER(RawPair), POINTER(c_uint64), error_out]
    one = [POINTER(RawPoints), POINTER(Options)]
    two = [POINTER(RawPoints), *one]
    ordered = [POINTER(RawPoints), c_void_p, POINTER(Options)]
    asked = [c_void_p, c_uint64, c_void_p, POINTER(Options)]
    listed = [c_double, POINTER(RawList), error_out]
    declarations = [
        ("version", c_char_p, []),
        ("init_options", None, [POINTER(Options), c_uint64]),
        ("create", c_int, [c_uint64, POINTER(Options), POINTER(c_void_p), error_out]),
        ("destroy", None, [c_void_p]),
        ("insert", c_int, [c_void_p, c_uint64, c_void_p, c_void_p, error_out]),
        ("move", c_int, [c_void_p, c_uint64, c_void_p, c_void_p, error_out]),
        ("delete", c_int, [c_void_p, c_uint64, c_void_p, error_out]),
        ("apply", c_int, [c_void_p, POINTER(RawBatch), error_out]),
        ("reserve", c_int, [c_void_p, c_uint64, error_out]),
        ("closest_pairs", c_int, [c_void_p, *pairs_out]),
        ("size", c_uint64, [c_void_p]),
        ("lookup", c_bool, [c_void_p, c_uint64, c_void_p]),
        ("export", c_uint64, [c_void_p, POINTER(c_uint64), c_uint64, c_void_p, c_void_p]),
        ("validate", c_int, [c_void_p, error_out]),
        ("count_within", c_int, [c_void_p, c_double, POINTER(c_uint64), error_out]),
        ("find_against", c_int, [*two, *pairs_out]),
        ("count_pairs", c_int, [*two, c_double, POINTER(c_uint64), error_out]),
        ("count_pairs_at", c_int, [*two, c_uint64, c_void_p, c_void_p, error_out]),
        ("list_pairs", c_int, [*two, *listed]),
        ("list_images", c_int, [*two, *listed]),
        ("list_matches", c_int, [*two, *listed]),
        ("neighbors", c_int, [*two, *listed]),
        ("ask_nearest", c_int, [*asked, POINTER(RawTable), error_out]),
        ("ask_neighbors", c_int, [*asked, *listed]),
        ("watch", c_int, [c_void_p, c_double, error_out]),
        ("unwatch", None, [c_void_p]),
        ("changes", c_int, [c_void_p, POINTER(RawList), POINTER(RawList), error_out]),
        ("saved_width", c_uint64, [c_void_p]),
        ("save", None, [c_void_p, c_void_p, c_void_p]),
        ("restore", c_int, [c_void_p, c_uint64, c_void_p, c_void_p, error_out]),
        ("dbscan", c_int, [*one, c_double, c_uint64, c_void_p, c_void_p, error_out]),
        ("reachability_linkage", c_int, [*one, c_uint64, c_void_p, c_void_p, error_out]),
        ("select_clusters", c_int, [c_uint64, c_void_p, c_uint64, c_void_p, error_out]),
        (
            "catalog",
            c_int,
            [POINTER(RawPoints), c_void_p, *ordered[1:], POINTER(RawGroupSink), error_out],
        ),
        ("nearest", c_int, [*two, c_uint64, c_double, c_void_p, c_void_p, error_out]),
        ("thin", c_int, [*ordered, c_double, c_void_p, error_out]),
        ("thin_to", c_int, [*ordered, c_uint64, c_void_p, c_void_p, error_out]),
        ("groups", c_int, [*one, c_double, c_void_p, error_out]),
        ("linkage", c_int, [*one, c_int, c_void_p, c_void_p, error_out]),
    ]
    for name, result, arguments in declarations:
        function = getattr(loaded, "nearpair_" + name)
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()
