"""The trader that client-c/tests/clients/scenarios.rs describes."""

import sys
from decimal import Decimal
from pathlib import Path

from postern import Client, Side, Terms, Trade

CURSOR = Path("cursor")


def show(report):
    order, terms, reason = report.order, report.order.terms, report.reason
    trade = report.trade or Trade(0, 0, Decimal(0))
    price, stop, traded_at = (int(it * 10**9) for it in (terms.price, terms.stop, trade.price))
    fields = [report.kind.value, report.request or 0, order.id, order.state.value]
    fields += [terms.side.value, terms.qty, price, order.filled, order.leaves]
    fields += [trade.id, trade.qty, traded_at, reason.cause.value if reason else 0]
    fields += [terms.order_type.value, terms.tif.value, stop, terms.display]
    fields += [f"{terms.expiry:%Y%m%d}" if terms.expiry else 0]
    fields += [order.cancelling + 2 * order.replacing, order.venue_id]
    fields += [report.motive.value if report.motive else 0]
    fields += [-1 if report.copy_of is None else report.copy_of, report.time]
    print(*fields, terms.instrument, terms.account, reason or "", sep="\t", flush=True)


def drain(client):
    while report := client.wait(0.002):
        show(report)


def trade(client):
    if not CURSOR.exists():
        client.send_as(1, Terms.limit("DEMO", Side.BUY, 30, Decimal("19.95")))
    while not Path("stop").exists():
        if client.unanswered < 32:
            client.send(Terms.limit("DEMO", Side.BUY, 30, Decimal("20.01")))
            assert client.send(Terms.limit("DEMO", Side.SELL, 30, Decimal("19.99"))) < 100_000
        drain(client)


def main(mode, *addresses):
    sockets = [address for address in addresses if address.startswith("/")]
    with Client(
        "strategy",
        *sockets,
        tcp=[] if sockets else addresses,
        key=Path("key").read_text(),
        resume=CURSOR.read_text() if CURSOR.exists() else None,
        replay=mode == "replay",
        timeout=30,
    ) as client:
        if mode == "trade":
            trade(client)
        while client.unanswered or not client.is_attached:
            drain(client)
        CURSOR.write_text(client.cursor())


main(*sys.argv[1:])
