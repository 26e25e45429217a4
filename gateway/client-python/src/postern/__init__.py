"""What a strategy in Python imports to trade through Postern.

Calling `Client.poll` or `Client.wait` keeps a client attached. After a restart or a takeover it
finds the primary, reads the reports that it missed, and repeats its unanswered requests under the
same ids. The strategy sees each report once, and no order is doubled.
"""

from ._client import Client
from ._codes import Cause, Kind, OrderState, OrderType, Side, TimeInForce
from ._errors import BusyError, ClosedError, DeniedError, Error, UnreachableError
from ._values import Order, Reason, Report, Terms, Trade

__all__ = [
    "BusyError",
    "Cause",
    "Client",
    "ClosedError",
    "DeniedError",
    "Error",
    "Kind",
    "Order",
    "OrderState",
    "OrderType",
    "Reason",
    "Report",
    "Side",
    "Terms",
    "TimeInForce",
    "Trade",
    "UnreachableError",
]
