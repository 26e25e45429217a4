"""Owns a client of the C library, which one thread at a time may use, and none once it is freed."""

import ctypes
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future

from . import _abi
from ._errors import ClosedError
from ._library import checked, library


class Handle:
    """An attached client. It is freed by `close`, or when nothing refers to it."""

    def __init__(self, options: _abi.Options) -> None:
        # Re-entrant, since a signal's handler may run while its own thread holds it.
        self._lock = threading.RLock()
        self._pointer = ctypes.c_void_p()
        checked(library.postern_connect(ctypes.byref(options), ctypes.byref(self._pointer)))
        # The strategy's own exit handlers may still have orders to cancel.
        weakref.finalize(self, _free, self._pointer).atexit = False

    def call(self, function: Callable[..., int], *arguments: object) -> int:
        """Calls a function whose first parameter is the client."""
        with self._lock:
            result = function(self._pointer, *arguments)
            if result < 0 and not self._pointer:
                raise ClosedError("the client is closed")
            return checked(result)

    def close(self) -> None:
        """Frees the client, once any call has returned."""
        with self._lock:
            _free(self._pointer)


def _free(pointer: ctypes.c_void_p) -> None:
    # It is cleared in place, so that every later call passes null, which the library refuses.
    address, pointer.value = pointer.value, None
    library.postern_close(address)


def connect(options: _abi.Options) -> Handle:
    """Attaches on another thread, so that Ctrl-C need not wait for the timeout."""
    outcome: Future[Handle] = Future()

    def attach() -> None:
        try:
            outcome.set_result(Handle(options))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attach, name="postern-connect", daemon=True).start()
    try:
        return outcome.result()
    except BaseException:
        outcome.add_done_callback(_abandon)
        raise


def _abandon(outcome: Future[Handle]) -> None:
    """A client that attaches after its caller has gone must not keep the name."""
    if outcome.exception() is None:
        outcome.result().close()
