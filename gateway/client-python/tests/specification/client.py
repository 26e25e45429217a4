"""A client that keeps the three rules of docs/clients/client-protocol.md."""

import hmac
import itertools
import secrets
import time

from link import Link
from messages import NULL_32, NULL_64, decode, encode

NAME = b"strategy"


class DeniedError(Exception):
    pass


def new_cursor(journal=None):
    return {"version": 1, "journal": journal, "place": {"epoch": 0, "position": 0}, "origins": []}


class Client:
    def __init__(self, addresses, key, cursor):
        self.addresses, self.key, self.cursor = itertools.cycle(addresses), key.strip(), cursor
        self.instance, self.link, self.journal = secrets.randbits(64), None, None
        self.next_order, self.next_change = 1, 2**52 + 1
        # By id: the message's name and fields, and when it was made. And who has been sent where.
        self.unanswered, self.last_link = {}, {}

    def is_attached(self):
        return self.link is not None and self.link.caught_up

    def ask(self, name, request=None, **fields):
        if name.endswith("Order"):
            request = request or self.next_order
            self.next_order = max(self.next_order, request + 1)
        else:
            request, self.next_change = self.next_change, self.next_change + 1
        self.unanswered[request] = (name, fields, time.monotonic())
        return request

    def poll(self):
        """The next report, or None once the link is quiet or has ended."""
        try:
            if self.link is None:
                self._dial()
            self._flush()
            while data := self.link.receive():
                if report := self._handle(*decode(data)):
                    return report
        except OSError:
            self.close()
            time.sleep(0.005)
        return None

    def close(self):
        self.link.socket.close()
        self.link = None

    def _dial(self):
        self.link = Link(next(self.addresses))
        self.link.socket.connect(self.link.address)
        if self.link.is_local:
            self._hello()

    def _hello(self):
        journal = NULL_64 if self.cursor["journal"] is None else self.cursor["journal"]
        start = {"journal": journal, **self.cursor["place"]}
        self.link.send(encode("Hello", client=NAME, instance=self.instance, **start))

    def _flush(self):
        for request, (name, fields, made) in self.unanswered.items():
            if not self.link.caught_up or self.last_link.get(request) is self.link:
                continue
            age = int((time.monotonic() - made) * 1000)
            age = age if request in self.last_link or age >= 100 else NULL_32
            now = time.clock_gettime_ns(time.CLOCK_BOOTTIME) if self.link.is_local else NULL_64
            # A send that fails may have got through, so it counts as an attempt.
            self.last_link[request] = self.link
            if not self.link.send(
                encode(name, request=request, retryAge=age, sentAt=now, **fields)
            ):
                self.last_link[request] = None
                return

    def _handle(self, name, message):
        match name:
            case "Challenge":
                signed = message.nonce + NAME.ljust(24, b"\0")
                digest = hmac.digest(self.key.encode(), signed, "sha256")
                self.link.send(encode("Proof", digest=digest))
                self._hello()
            case "Welcome":
                self.journal = message.journal
                self.next_order = max(self.next_order, message.nextOrder)
                self.next_change = max(self.next_change, message.nextChange)
            case "Denied" if message.retry:
                raise ConnectionRefusedError
            case "Denied":
                self.close()
                raise DeniedError(message.text.decode())
            case "Progress":
                self.link.caught_up = True
                self._advance(message)
            case "Report" if self._is_news(message):
                return message
        return None

    def _advance(self, message):
        """Moves the cursor to a message's place, and says whether that was further on."""
        self.cursor["journal"], place = self.journal, self.cursor["place"]
        if (message.epoch, message.position) <= (place["epoch"], place["position"]):
            return False
        place.update(epoch=message.epoch, position=message.position)
        return True

    def _is_news(self, report):
        answers = self.unanswered.pop(report.request, None) is not None
        self.last_link.pop(report.request, None)
        if report.position == 0:
            return answers
        if not self._advance(report):
            return False
        if report.number == 0:
            return True
        origins = {origin["session"]: origin for origin in self.cursor["origins"]}
        kept = origins.get(report.session)
        if kept and (report.stream, report.number) <= (kept["stream"], kept["number"]):
            return False
        origins[report.session] = {
            it: getattr(report, it) for it in ("session", "stream", "number")
        }
        self.cursor["origins"] = list(origins.values())
        return True
