"""Loads libpostern, and turns its failures into exceptions. Every call releases the GIL."""

import ctypes
from pathlib import Path

from . import _abi
from ._errors import BusyError, DeniedError, Error, UnreachableError

_EXCEPTIONS: dict[int, type[Exception]] = {
    _abi.ERROR_ARGUMENT: ValueError,
    _abi.ERROR_UNREACHABLE: UnreachableError,
    _abi.ERROR_DENIED: DeniedError,
    _abi.ERROR_BUSY: BusyError,
}


def _load() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(Path(__file__).with_name("libpostern.so")))
    for name, (result, *parameters) in _abi.FUNCTIONS.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, parameters
    return loaded


library = _load()


def checked(result: int) -> int:
    """The result of a call that this thread has just made, unless that is a failure."""
    if result < 0:
        raise _EXCEPTIONS.get(result, Error)(library.postern_last_error().decode())
    return result
