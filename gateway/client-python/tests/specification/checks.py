"""Every request, on each transport, given a node's socket and IP:PORT."""

import platform
import sys
import unittest
from datetime import date
from pathlib import Path

from client import Client, DeniedError, new_cursor
from messages import NULL_64, NULL_PRICE, encode

SOCKET, ADDRESS = sys.argv[1:]
CENT = 10**7
STATUS, ACCEPTED, REJECTED, CANCELLED, REPLACED, CHANGE_PENDING, DONE = 0, 1, 2, 4, 5, 7, 11
BAD_TERMS = 23
PRICE_DISTANCE = 32
PLAIN = {"instrument": b"DEMO", "side": 1, "qty": 30, "price": 1900 * CENT, "tif": 0}
MINIMUM = PLAIN | {
    "stop": 0,
    "display": 0,
    "expiry": 0,
    "account": b"",
    "orderType": 0,
    "minQty": 7,
}


def attach(address, key=None):
    client = Client([address], key or Path("key").read_text(), new_cursor())
    while not client.is_attached():
        client.poll()
    return client


class Specification(unittest.TestCase):
    def answer(self, client, kind, name, **fields):
        request, report = client.ask(name, **fields), None
        while not report or report.request != request or report.kind == CHANGE_PENDING:
            report = client.poll()
        self.assertEqual(report.kind, kind, report)
        return report

    def test_the_example_is_what_it_is_said_to_be(self):
        example = "0c 00 04 00 51 50 02 00  03 00 00 00  63 00 00 00 00 00 00 00"
        self.assertEqual(encode("Progress", epoch=3, position=99), bytes.fromhex(example))

    def test_a_wrong_key_is_denied_for_good(self):
        self.assertRaisesRegex(DeniedError, "has that key", attach, ADDRESS, "another")

    def test_an_id_out_of_range_is_denied_for_good(self):
        with self.assertRaisesRegex(DeniedError, "request id"):
            self.answer(attach(ADDRESS), REJECTED, "NewOrder", request=2**52, **PLAIN)

    def test_every_request_over_tcp(self):
        client = attach(ADDRESS)
        self.addCleanup(client.close)
        expiry = (date(2099, 1, 2) - date(1970, 1, 1)).days
        full = PLAIN | {"price": 2060 * CENT, "stop": 2050 * CENT, "orderType": 3, "display": 20}
        full |= {"tif": 1, "expiry": expiry, "account": b"TWELVE CHARS"}
        order = self.answer(client, ACCEPTED, "FullOrder", **full).order
        self.answer(client, STATUS, "FullOrder", request=order, **full)
        self.answer(client, REPLACED, "Replace", order=order, qty=60, price=NULL_PRICE)
        self.answer(client, REPLACED, "Replace", order=order, qty=NULL_64, price=2070 * CENT)
        operator = {"operatorId": b"JSMITH", "location": b"US,IL", "manual": 1}
        self.answer(client, CANCELLED, "Cancel", order=order, **operator)
        it = self.answer(client, REJECTED, "MinQtyOrder", **MINIMUM)
        self.assertEqual((it.cause, it.minQty), (BAD_TERMS, 7))

        order = self.answer(client, ACCEPTED, "NewOrder", **PLAIN).order
        self.answer(client, DONE, "CancelAll", instrument=b"", below=client.next_order)
        self.assertEqual(self.answer(client, STATUS, "NewOrder", request=order, **PLAIN).leaves, 0)
        self.answer(client, DONE, "Reference", instrument=b"DEMO", price=2150 * CENT)
        it = self.answer(client, REJECTED, "NewOrder", **PLAIN)
        self.assertEqual((it.cause, it.limit, it.value), (PRICE_DISTANCE, 200 * CENT, 250 * CENT))

    @unittest.skipUnless(platform.machine() == "x86_64", "Python has no atomics")
    def test_both_rings_wrap(self):
        client = attach(SOCKET)
        self.addCleanup(client.close)
        link, refused = client.link, PLAIN | {"qty": 1001}
        # One record of three lines puts the later ones, of two, across the ring's end.
        sent = {client.ask("MinQtyOrder", **MINIMUM)}
        while any(ring.position <= ring.capacity for ring in link.rings):
            sent |= {client.ask("NewOrder", **refused) for _ in range(100)}
            while client.unanswered:
                if report := client.poll():
                    sent.remove(report.request)
        self.assertEqual((sent, client.link), (set(), link))


unittest.main(argv=sys.argv[:1])
