"""The package against one node, given its socket and IP:PORT. client-c's tests run this."""

import decimal
import os
import signal
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError, replace
from datetime import date
from decimal import Decimal
from importlib import metadata
from pathlib import Path

import postern
from postern import Cause, Client, Kind, OrderState, OrderType, Side, Terms

SOCKET, ADDRESS = sys.argv[1:]
PATIENCE = 30
RESTING = Terms.limit("DEMO", Side.BUY, 30, Decimal("19.00"))
REFUSED = replace(RESTING, qty=1001)


def when_inside(function, action):
    """Runs `action` on another thread, once the main one is inside a function of that name."""

    def watch():
        while True:
            frame = sys._current_frames()[threading.main_thread().ident]
            while frame and frame.f_code.co_qualname != function:
                frame = frame.f_back
            if frame:
                return action()
            os.sched_yield()

    threading.Thread(target=watch, daemon=True).start()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


class Attaching(unittest.TestCase):
    def test_the_installed_package_says_that_it_is_typed(self):
        self.assertIn("postern/py.typed", map(str, metadata.files("postern")))

    def test_each_failure_has_its_own_exception(self):
        for error, words, name, sockets, options in [
            (postern.DeniedError, "no client is named", "nobody", [SOCKET], {}),
            (postern.DeniedError, "has that key", "strategy", [], {"tcp": [ADDRESS], "key": "x"}),
            (postern.UnreachableError, "nowhere: ", "strategy", ["nowhere"], {"timeout": 0}),
            (ValueError, "at least one", "strategy", [], {}),
            (ValueError, "key", "strategy", [], {"tcp": [ADDRESS]}),
            (ValueError, "cursor", "strategy", [SOCKET], {"resume": "{"}),
            (ValueError, "not both", "strategy", [SOCKET], {"resume": "{}", "replay": True}),
            (ValueError, "timeout", "strategy", [SOCKET], {"timeout": float("nan")}),
            (TypeError, "a list", "strategy", [], {"tcp": ADDRESS}),
        ]:
            with self.subTest(words), self.assertRaisesRegex(error, words):
                Client(name, *sockets, **options)

    def test_ctrl_c_ends_an_attempt(self):
        when_inside("Future.result", press_ctrl_c)
        with self.assertRaises(KeyboardInterrupt):
            Client("strategy", "nowhere", timeout=2 * PATIENCE)

    def test_a_client_that_is_forgotten_gives_up_its_name(self):
        for _ in range(2):
            self.assertEqual(Client("strategy", Path(SOCKET), timeout=PATIENCE).unanswered, 0)

    def test_a_full_queue_is_busy(self):
        # Nothing leaves a client that has yet to poll.
        with Client("strategy", SOCKET, timeout=PATIENCE) as client:
            for _ in range(65536):
                client.cancel(1)
            self.assertRaises(postern.BusyError, client.cancel, 1)


class Attached(unittest.TestCase):
    def setUp(self):
        self.client = self.enterContext(Client("strategy", SOCKET, timeout=PATIENCE))

    def answer(self, request, kind):
        while (report := self.client.wait(PATIENCE)).kind is Kind.CHANGE_PENDING:
            pass
        self.assertEqual((report.request, report.kind), (request, kind), report)
        return report

    def test_an_order_with_every_term_is_sent_once_changed_and_cancelled(self):
        client = self.client
        terms = Terms("DEMO", Side.BUY, 30, Decimal("20.60"), display=20, account="TWELVE CHARS")
        terms = terms.with_stop(Decimal("20.5")).with_expiry(date(2099, 1, 2))
        self.assertEqual(self.answer(client.send_as(100, terms), Kind.ACCEPTED).order.terms, terms)
        status = self.answer(client.send_as(100, terms), Kind.STATUS)
        self.assertIs(status.order.state, OrderState.OPEN)
        self.assertRaises(FrozenInstanceError, setattr, status.order, "filled", 1)
        self.answer(client.replace(100, qty=60), Kind.REPLACED)
        order = self.answer(client.replace(100, price=Decimal("20.7")), Kind.REPLACED).order
        self.assertEqual((order.terms.qty, str(order.terms.price)), (60, "20.70"))
        self.assertFalse(self.answer(client.cancel(100), Kind.CANCELLED).order.is_live)

    def test_a_mass_cancel_reports_each_order_and_then_is_done(self):
        stop = Terms.market("DEMO", Side.BUY, 5).with_stop(Decimal(21))
        order = self.answer(self.client.send(stop), Kind.ACCEPTED).order
        self.assertIs(order.terms.order_type, OrderType.STOP)
        request, reports = self.client.cancel_all("DEMO"), []
        while (report := self.client.wait(PATIENCE)).request != request:
            reports.append((report.order.id, report.kind, report.motive))
        self.assertEqual(reports[-1], (order.id, Kind.CANCELLED, Cause.MASS_CANCEL))
        self.assertIs(report.kind, Kind.DONE)

    def test_a_refusal_is_a_report_with_a_reason(self):
        self.answer(self.client.set_reference("DEMO", Decimal("21.50")), Kind.DONE)
        reason = self.answer(self.client.send(RESTING), Kind.REJECTED).reason
        self.answer(self.client.set_reference("DEMO", Decimal(20)), Kind.DONE)
        self.assertIs(reason.cause, Cause.PRICE_DISTANCE)
        self.assertIn("2.50 from the reference", str(reason))

    def test_a_minimum_quantity_reaches_the_gateway_and_is_reported(self) -> None:
        terms = replace(RESTING, min_qty=7)
        report = self.answer(self.client.send(terms), Kind.REJECTED)
        self.assertIn("only an ioc or fok order has a minimum quantity", str(report.reason))
        self.assertEqual(report.order.terms.min_qty, 7)

    def test_prices_are_exact_in_any_decimal_context(self):
        for price in map(Decimal, ["-9223372036.854775807", "1E-9", "2E+3", "0E-99"]):
            with decimal.localcontext(prec=2):
                report = self.answer(self.client.send(replace(REFUSED, price=price)), Kind.REJECTED)
            self.assertEqual(report.order.terms.price, price)

    def test_what_cannot_be_sent_as_it_is_raises(self):
        for error, words, change in [
            (TypeError, "price must be Decimal, not float", {"price": 19.0}),
            (TypeError, "stop must be Decimal, not float", {"stop": 0.0}),
            (TypeError, "qty must be int", {"qty": 1.5}),
            (TypeError, "side must be Side", {"side": 1}),
            (TypeError, "expiry must be date", {"expiry": "2099-01-02"}),
            (ValueError, "9 decimal places", {"price": Decimal("1E-10")}),
            (ValueError, "not a price", {"price": Decimal("NaN")}),
            (ValueError, "not a price", {"price": Decimal("1E+999999999")}),
            (ValueError, "qty cannot be -1", {"qty": -1}),
            (ValueError, "qty cannot be", {"qty": 2**64 + 1}),
            (ValueError, "display cannot be", {"display": 2**32}),
            (ValueError, "min_qty cannot be", {"min_qty": 2**32}),
            (ValueError, "expiry cannot be", {"expiry": date(2200, 1, 1)}),
            (ValueError, "NUL", {"instrument": "DEMO\0X"}),
            (ValueError, "printable ASCII", {"instrument": "DÉMO"}),
            (ValueError, "1 to 12", {"account": "A" * 13}),
        ]:
            with self.subTest(change), self.assertRaisesRegex(error, words):
                self.client.send(replace(RESTING, **change))
        self.assertRaises(TypeError, self.client.replace, 1, price=19.0)
        self.assertRaises(ValueError, self.client.send_as, 2**52, RESTING)
        self.assertEqual((self.client.unanswered, self.client.wait(0.001)), (0, None))

    def test_ctrl_c_ends_a_wait_and_leaves_the_client_usable(self):
        when_inside("Client.wait", press_ctrl_c)
        self.assertRaises(KeyboardInterrupt, self.client.wait)
        self.answer(self.client.send(REFUSED), Kind.REJECTED)

    def test_closing_ends_another_threads_wait_and_every_later_call(self):
        when_inside("Client.wait", self.client.close)
        for call in [self.client.wait, self.client.cursor, self.client.cancel_all]:
            self.assertRaises(postern.ClosedError, call)

    def test_threads_that_share_a_client_get_each_answer_once(self):
        def ask(_):
            return self.client.send(REFUSED), self.client.wait(PATIENCE).request

        with ThreadPoolExecutor(4) as pool:
            sent, answered = zip(*pool.map(ask, range(400)), strict=True)
        self.assertEqual(len(set(sent)), 400)
        self.assertCountEqual(sent, answered)


# A process that a shell started in the background inherits an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The ids that the tests draw must pass over 100, which one of them chooses.
with Client("strategy", SOCKET, timeout=PATIENCE) as first:
    first.send_as(101, REFUSED)
    first.wait(PATIENCE)
unittest.main(argv=sys.argv[:1])
