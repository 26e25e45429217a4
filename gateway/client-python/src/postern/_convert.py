"""Python's values to C's and back. Alone, ctypes would wrap a number and cut a string at a NUL."""

import ctypes
from datetime import date
from decimal import Decimal
from typing import TypeVar

from . import _abi
from ._codes import Cause, Kind, OrderState, OrderType, Side, TimeInForce
from ._library import checked, library
from ._values import Order, Reason, Report, Terms, Trade

_T = TypeVar("_T")

# Beyond so many digits from the point, a number is no price and is not worth spelling out.
_MAGNITUDE_MAX = 30


def typed(what: str, value: _T, wanted: type[_T]) -> _T:
    """`value`, if it has the type that a caller without a type checker may have missed."""
    if not isinstance(value, wanted):
        raise TypeError(f"{what} must be {wanted.__name__}, not {type(value).__name__}")
    return value


def unsigned(what: str, value: int, bits: int = 64) -> int:
    """`value`, if it fits in so many bits."""
    if not 0 <= typed(what, value, int) < 1 << bits:
        raise ValueError(f"{what} cannot be {value}")
    return value


def string(what: str, value: str) -> bytes:
    """`value` as C takes it. Python's spelling of a path's undecodable bytes is undone."""
    if "\0" in typed(what, value, str):
        raise ValueError(f"{what} contains a NUL")
    return value.encode(errors="surrogateescape")


def nanos(what: str, price: Decimal) -> int:
    """A price in billionths. It is exact, whatever the decimal context's precision."""
    if not typed(what, price, Decimal):
        return 0
    near = abs(price.adjusted()) <= _MAGNITUDE_MAX
    text, parsed = f"{price:f}" if near else str(price), ctypes.c_int64()
    checked(library.postern_price_parse(text.encode(), ctypes.byref(parsed)))
    return parsed.value


def terms(given: Terms) -> _abi.Terms:
    """The structure for an order."""
    expiry = 0
    if typed("terms", given, Terms).expiry is not None:
        expiry = int(f"{typed('expiry', given.expiry, date):%Y%m%d}")
    return _abi.Terms(
        size=ctypes.sizeof(_abi.Terms),
        side=typed("side", given.side, Side).value,
        instrument=string("instrument", given.instrument),
        account=string("account", given.account),
        qty=unsigned("qty", given.qty),
        price=nanos("price", given.price),
        stop=nanos("stop", given.stop),
        order_type=typed("order_type", given.order_type, OrderType).value,
        tif=typed("tif", given.tif, TimeInForce).value,
        display=unsigned("display", given.display, 32),
        expiry=expiry,
        min_qty=unsigned("min_qty", given.min_qty, 32),
    )


def report(raw: _abi.Report) -> Report:
    """The report in a structure."""
    order = Order(
        id=raw.order,
        terms=_reported_terms(raw),
        state=OrderState(raw.state),
        filled=raw.filled,
        leaves=raw.leaves,
        cancelling=bool(raw.cancelling),
        replacing=bool(raw.replacing),
        venue_id=raw.venue_id,
    )
    trade = Trade(raw.trade_id, raw.trade_qty, _price(raw.trade_price)) if raw.has_trade else None
    return Report(
        kind=Kind(raw.kind),
        request=raw.request or None,
        order=order,
        trade=trade,
        reason=_reason(raw) if raw.cause else None,
        motive=Cause(raw.motive) if raw.motive else None,
        copy_of=raw.copy_of if raw.copy_of >= 0 else None,
        time=raw.time,
    )


def _reported_terms(raw: _abi.Report) -> Terms:
    return Terms(
        instrument=raw.instrument.decode(errors="backslashreplace"),
        side=Side(raw.side),
        qty=raw.qty,
        price=_price(raw.price),
        tif=TimeInForce(raw.tif),
        order_type=OrderType(raw.order_type),
        stop=_price(raw.stop),
        display=raw.display,
        expiry=date.fromisoformat(str(raw.expiry)) if raw.expiry else None,
        account=raw.account.decode(errors="backslashreplace"),
        min_qty=raw.min_qty,
    )


def _price(billionths: int) -> Decimal:
    text = ctypes.create_string_buffer(_abi.PRICE_MAX)
    checked(library.postern_price_format(billionths, text, len(text)))
    return Decimal(text.value.decode())


def _reason(raw: _abi.Report) -> Reason:
    text = ctypes.create_string_buffer(_abi.REASON_MAX)
    checked(library.postern_reason_text(ctypes.byref(raw), text, len(text)))
    return Reason(Cause(raw.cause), text.value.decode())
