"""One connection to one node. Its end, or its silence, is an OSError."""

import select
import socket
import time

from ring import Ring

SILENCE_MAX = 2


class Link:
    def __init__(self, address):
        self.is_local = address.startswith("/")
        if self.is_local:
            self.socket = socket.socket(socket.AF_UNIX)
        else:
            host, port = address.split(":")
            self.socket, address = socket.socket(), (host, int(port))
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.address, self.inbox, self.rings, self.caught_up = address, b"", [], False
        self.beat, self.heard = 0, time.monotonic()

    def send(self, message):
        """False if there is no room for it."""
        if self.rings:
            return self.rings[0].write(message)
        self.socket.sendall(len(message).to_bytes(2, "little") + message)
        return True

    def receive(self):
        """The next message, or None if none comes for a millisecond."""
        if self.rings and self.caught_up:
            if message := self.rings[1].read():
                return message
            if self.rings[1].beat() != self.beat:
                self.beat, self.heard = self.rings[1].beat(), time.monotonic()
        while len(self.inbox) < (end := 2 + int.from_bytes(self.inbox[:2], "little")):
            if not self._fill():
                return None
        message, self.inbox = self.inbox[2:end], self.inbox[end:]
        return message

    def _fill(self):
        if not select.select([self.socket], [], [], 0.001)[0]:
            if time.monotonic() > self.heard + SILENCE_MAX:
                raise TimeoutError
            return False
        data, descriptors, _, _ = socket.recv_fds(self.socket, 65536, 2)
        if not data:
            raise ConnectionResetError
        self.rings += map(Ring, descriptors)
        self.inbox, self.heard = self.inbox + data, time.monotonic()
        return True
