"""A strategy's connection to the gateway."""

import ctypes
import math
import os
import time
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Self

from . import _abi, _convert, _handle
from ._convert import nanos, string, unsigned
from ._library import library
from ._values import Report, Terms

# The longest pause of a wait, in seconds.
_PAUSE_MAX = 200e-6


class Client:
    """A strategy's connection to the gateway. Threads may share it; a forked child may not.

    Each request returns its id, which the report that answers it has in `request`.
    """

    def __init__(
        self,
        name: str,
        *sockets: str | os.PathLike[str],
        tcp: Sequence[str] = (),
        key: str | None = None,
        resume: str | None = None,
        replay: bool = False,
        timeout: float = 5.0,
    ) -> None:
        """Attaches as `name` to whichever node is primary, trying for `timeout` seconds.

        `sockets` are those of nodes on this host. `tcp` lists nodes as IP:PORT, and needs `key`,
        the text in the client's key file. For a pair, give both nodes.

        Reports start with the next to be made; or after `resume`, which is what `cursor` returned;
        or with `replay`, at the oldest that the journal still has.
        """
        if isinstance(tcp, str):
            raise TypeError("tcp must be a list of addresses, not str")
        if not timeout >= 0:
            raise ValueError(f"timeout cannot be {timeout}")
        paths = [string("a socket", os.fspath(path)) for path in sockets]
        addresses = [string("a TCP address", address) for address in tcp]
        options = _abi.Options(
            size=ctypes.sizeof(_abi.Options),
            timeout_ms=math.ceil(min(max(timeout * 1000, 1), 2**32 - 1)),
            name=string("name", name),
            socket_count=len(paths),
            tcp_count=len(addresses),
            key=None if key is None else string("key", key),
            cursor=None if resume is None else string("resume", resume),
            flags=_abi.REPLAY if replay else 0,
        )
        # The lists must last as long as the structure, which may outlive this call.
        options.lists = [(ctypes.c_char_p * len(each))(*each) for each in (paths, addresses)]
        options.sockets, options.tcp = map(ctypes.addressof, options.lists)
        self._handle = _handle.connect(options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Detaches. Orders stay open, and requests that are not sent yet are dropped. Any other
        call then raises `ClosedError`, as does a wait on another thread."""
        self._handle.close()

    def send(self, terms: Terms) -> int:
        """Sends an order under the next free id."""
        return self._request(library.postern_send, ctypes.byref(_convert.terms(terms)))

    def send_as(self, id: int, terms: Terms) -> int:
        """Sends an order under an id from 1 to 2**52 - 1. If the gateway has seen that id, nothing
        is sent, and the answer is a report of `Kind.STATUS`."""
        raw = ctypes.byref(_convert.terms(terms))
        self._handle.call(library.postern_send_as, unsigned("id", id), raw)
        return id

    def cancel(self, order: int) -> int:
        """Cancels an order."""
        return self._request(library.postern_cancel, unsigned("order", order))

    def replace(self, order: int, *, qty: int | None = None, price: Decimal | None = None) -> int:
        """Changes an order's total quantity, its price or both."""
        return self._request(
            library.postern_replace,
            unsigned("order", order),
            None if qty is None else ctypes.byref(ctypes.c_uint64(unsigned("qty", qty))),
            None if price is None else ctypes.byref(ctypes.c_int64(nanos("price", price))),
        )

    def cancel_all(self, instrument: str | None = None) -> int:
        """Cancels every order that this client has sent so far, or those in one instrument. Each
        has its own report, and `Kind.DONE` answers once none of them is open."""
        name = None if instrument is None else string("instrument", instrument)
        return self._request(library.postern_cancel_all, name)

    def set_reference(self, instrument: str, price: Decimal) -> int:
        """Sets the price that an instrument's collar and exposure are measured from, if the client
        is entitled to. `Kind.DONE` answers it."""
        name = string("instrument", instrument)
        return self._request(library.postern_set_reference, name, nanos("price", price))

    def poll(self) -> Report | None:
        """The next report, if there is one. It never waits."""
        raw = _abi.Report(size=ctypes.sizeof(_abi.Report))
        found = self._handle.call(library.postern_poll, ctypes.byref(raw))
        return _convert.report(raw) if found else None

    def wait(self, timeout: float | None = None) -> Report | None:
        """The next report, or None after `timeout` seconds. Meanwhile other threads run and may
        use this client, and signals are handled."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        pause = 0.0
        # In `postern_wait`, a Ctrl-C would be held back, and then take the next report with it.
        while (report := self.poll()) is None and time.monotonic() < deadline:
            time.sleep(pause)
            pause = min(pause + _PAUSE_MAX / 20, _PAUSE_MAX)
        return report

    def cursor(self) -> str:
        """How far the reports have been read. Store it with the strategy's own state."""
        text = ctypes.create_string_buffer(_abi.CURSOR_MAX)
        self._handle.call(library.postern_cursor, text, len(text))
        return text.value.decode()

    @property
    def is_attached(self) -> bool:
        """Whether it is attached and has read all that it missed. Until then requests wait in the
        client, and the gateway refuses those that have grown too old."""
        return bool(self._handle.call(library.postern_is_attached))

    @property
    def unanswered(self) -> int:
        """How many requests have had no answer yet."""
        return self._handle.call(library.postern_unanswered)

    def _request(self, function: Callable[..., int], *arguments: object) -> int:
        request = ctypes.c_uint64()
        self._handle.call(function, *arguments, ctypes.byref(request))
        return request.value
