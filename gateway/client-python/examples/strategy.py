"""Buys 100 DEMO, and follows the order to its end."""

import sys
from decimal import Decimal

from postern import Client, Side, Terms

if len(sys.argv) < 2:
    sys.exit("usage: strategy.py DIR/data/a/client.sock...")

with Client("strategy", *sys.argv[1:]) as client:
    sent = client.send(Terms.limit("DEMO", Side.BUY, 100, Decimal("20.01")))

    while report := client.wait(5):
        order = report.order
        kind, state = report.kind.name.lower(), order.state.name.lower()
        print(f"{kind}: order {order.id} is {state}, {order.filled} filled")
        if order.id == sent and not order.is_live:
            sys.exit()
    sys.exit("the order is still open")
