"""The trader that client-c/tests/clients/scenarios.rs describes, with no library."""

import json
import sys
from datetime import date, timedelta
from pathlib import Path

from client import Client, new_cursor
from messages import NULL_16

BUY, SELL, GTD, CENT = 1, 2, 6, 10**7
MOTIVES = [60, 61, 7, 62]
CURSOR = Path("cursor")


def show(it):
    expiry = f"{date(1970, 1, 1) + timedelta(it.expiry):%Y%m%d}" if it.expiry else 0
    motive = MOTIVES[it.request % 4] if it.request >= 2**53 - 2**48 else 0
    fields = [it.kind, it.request, it.order, it.state, it.side, it.qty, it.price, it.filled]
    fields += [it.leaves, it.tradeId, it.tradeQty, it.tradePrice, it.cause, it.orderType]
    fields += [GTD if it.expiry else it.tif, it.stop, it.display, expiry]
    fields += [it.cancelling + 2 * it.replacing, it.venueId, motive]
    fields += [-1 if it.copyOf == NULL_16 else it.copyOf, it.time]
    fields += [name.rstrip(b"\0").decode() for name in (it.instrument, it.account)]
    print(*fields, sep="\t", flush=True)


def order(side, cents):
    return {"instrument": b"DEMO", "side": side, "qty": 30, "price": cents * CENT, "tif": 0}


def main(mode, *addresses):
    cursor = new_cursor(0 if mode == "replay" else None)
    if CURSOR.exists():
        cursor = json.loads(CURSOR.read_text())
    client = Client(addresses, Path("key").read_text(), cursor)
    if cursor["journal"] is None:
        client.ask("NewOrder", 1, **order(BUY, 1995))
    while True:
        trading = mode == "trade" and not Path("stop").exists()
        if client.is_attached() and not (trading or client.unanswered):
            break
        if trading and len(client.unanswered) < 32:
            client.ask("NewOrder", **order(BUY, 2001))
            assert client.ask("NewOrder", **order(SELL, 1999)) < 100_000
        while report := client.poll():
            show(report)
    CURSOR.write_text(json.dumps(client.cursor))
    client.close()


main(*sys.argv[1:])
