"""One end of a ring in shared memory. It leaves memory ordering to an x86 processor."""

import mmap
import os

VERSION, CAPACITY, RELEASED, BEAT = (offset // 8 for offset in (8, 16, 128, 256))
MESSAGE, SKIP = 1, 2


def header(position, kind, length):
    return (position // 64 % 2**30) << 34 | kind << 32 | length


def size(length):
    return (8 + length + 63) // 64 * 64


class Ring:
    def __init__(self, descriptor):
        self.bytes = mmap.mmap(descriptor, 0)
        os.close(descriptor)
        self.words = memoryview(self.bytes).cast("Q")
        assert (self.bytes[:8], self.words[VERSION]) == (b"PSTNRING", 1)
        self.capacity, self.position = self.words[CAPACITY], 0

    def beat(self):
        return self.words[BEAT]

    def read(self):
        found = self.words[self._offset(self.position) // 8]
        if found == 0:
            return None
        if found == header(self.position, SKIP, 0):
            self.position = self._wrap()
            found = self.words[self._offset(self.position) // 8]
        length, at = found % 2**32, self._offset(self.position) + 8
        assert found == header(self.position, MESSAGE, length)
        message = self.bytes[at : at + length]
        self.position += size(length)
        self.words[RELEASED] = self.position
        return message

    def write(self, message):
        head, length = self.position, len(message)
        start = head if head + size(length) <= self._wrap() else self._wrap()
        end, at = start + size(length), self._offset(start) + 8
        if end + 64 > self.words[RELEASED] + self.capacity:
            return False
        self.bytes[at : at + length] = message
        self.words[self._offset(end) // 8] = 0
        self.words[self._offset(start) // 8] = header(start, MESSAGE, length)
        if start != head:
            self.words[self._offset(head) // 8] = header(head, SKIP, 0)
        self.position = end
        return True

    def _offset(self, position):
        return 512 + position % self.capacity

    def _wrap(self):
        return (self.position // self.capacity + 1) * self.capacity
