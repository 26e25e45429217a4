"""Orders and reports."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Self

from ._codes import Cause, Kind, OrderState, OrderType, Side, TimeInForce


@dataclass(frozen=True, slots=True)
class Terms:
    """What an order asks for. Its fields are checked when it is sent."""

    instrument: str
    """The instrument's name in the gateway's configuration."""
    side: Side
    qty: int
    """The total quantity, fills included."""
    price: Decimal
    """The worst price to trade at. Zero on a market or stop order."""
    tif: TimeInForce = TimeInForce.DAY
    order_type: OrderType = OrderType.LIMIT
    stop: Decimal = Decimal(0)
    """The price that triggers a stop or stop-limit order. Zero on the others."""
    display: int = 0
    """How much of it the book shows at a time, or 0 for all."""
    expiry: date | None = None
    """The last day of a GTD order."""
    account: str = ""
    """If this is empty, it is the client's first, or else the session's."""
    min_qty: int = 0
    """The least that an IOC or FOK order may trade, or 0 for no minimum."""

    @classmethod
    def limit(cls, instrument: str, side: Side, qty: int, price: Decimal) -> Self:
        """A limit order for the day."""
        return cls(instrument, side, qty, price)

    @classmethod
    def market(cls, instrument: str, side: Side, qty: int) -> Self:
        """A market order for the day."""
        return cls(instrument, side, qty, Decimal(0), order_type=OrderType.MARKET)

    def with_stop(self, stop: Decimal) -> Self:
        """The same order, held back until the market trades at `stop`."""
        priced = self.order_type in (OrderType.LIMIT, OrderType.STOP_LIMIT)
        order_type = OrderType.STOP_LIMIT if priced else OrderType.STOP
        return replace(self, stop=stop, order_type=order_type)

    def with_expiry(self, last_day: date) -> Self:
        """The same order, good until the end of `last_day`."""
        return replace(self, tif=TimeInForce.GTD, expiry=last_day)


@dataclass(frozen=True, slots=True)
class Order:
    """An order as it stands."""

    id: int
    """The id that it was first sent with."""
    terms: Terms
    """Its terms, as of the last replace that the venue accepted."""
    state: OrderState
    filled: int
    """How much has traded, net of busts and corrections."""
    leaves: int
    """How much can still trade."""
    cancelling: bool
    """A cancel is on its way."""
    replacing: bool
    """A replace is on its way."""
    venue_id: int
    """The venue's id for it, or 0 before the venue has given one."""

    @property
    def is_live(self) -> bool:
        """Whether it may still trade."""
        return self.state in (OrderState.PENDING, OrderState.OPEN)


@dataclass(frozen=True, slots=True)
class Trade:
    """A fill, or a change to one."""

    id: int
    """The venue's id for the trade."""
    qty: int
    """What this adds to `filled`: negative for a bust, and the difference for a correction."""
    price: Decimal


@dataclass(frozen=True, slots=True)
class Reason:
    """Why a request was refused, or an order changed unasked."""

    cause: Cause
    text: str
    """A sentence, with the limit and the offending figure."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, slots=True)
class Report:
    """Something that happened to an order."""

    kind: Kind
    request: int | None
    """The request that this answers."""
    order: Order
    """The order afterwards. Only its id is filled in if the gateway does not know it."""
    trade: Trade | None
    """Set on fills, busts and corrections."""
    reason: Reason | None
    """Set on refusals, and on what the venue did unasked."""
    motive: Cause | None
    """If `request` is a cancel that the gateway made itself, why it did."""
    copy_of: int | None
    """Set on a drop copy: the id of the client whose order it is, or 0 if entered elsewhere."""
    time: int
    """When the gateway recorded it, in nanoseconds since 1970."""
