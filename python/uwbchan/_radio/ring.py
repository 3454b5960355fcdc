"""Blocks of samples, and their way from one process to another."""

from __future__ import annotations

import select
import socket
import struct
from contextlib import suppress
from multiprocessing.shared_memory import SharedMemory
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import Array

_HEADER = struct.Struct("=qqd??6x")  # start, count, came, begins, ends
_COUNTS_BYTES = 128  # of the bytes put and the bytes got, each in a cache line of its own
_PUT, _GOT = 0, 8
_SPARE_BYTES = 2**16  # for the headers


class Block(NamedTuple):
    """Complex64 `samples` of the shape (channels, count), from sample number `start` on.

    Attributes:
        came: For an output, the host's time at which the first sample came into the bridge.
        begins, ends: Whether a program's burst begins or ends with it.
    """

    start: int
    samples: Array
    came: float = 0.0
    begins: bool = False
    ends: bool = False

    @property
    def end(self) -> int:
        return self.start + self.samples.shape[1]

    def since(self, start: int) -> Block:
        return Block(start, self.samples[:, start - self.start :], self.came, False, self.ends)


class BlockRing:
    """A queue in shared memory that one process puts blocks in, and another gets them from.

    Each has an end of the socket pair `bell`, which is readable once the other has done so.

    Args:
        capacity: The samples that it holds on each channel.
        name: Of the memory that the other process has made. None makes it.
    """

    def __init__(
        self, channels: int, capacity: int, bell: socket.socket, name: str | None = None
    ) -> None:
        self.capacity, self._channels, self._bell = capacity, channels, bell
        self._size = 8 * channels * capacity + _SPARE_BYTES
        self._memory = SharedMemory(name, create=name is None, size=_COUNTS_BYTES + self._size)
        self.name = self._memory.name
        if name:
            self._memory.unlink()  # so that it goes with the two processes, however they end
        whole: Any = self._memory.buf
        self._counts, self._bytes = whole[:_COUNTS_BYTES].cast("q"), whole[_COUNTS_BYTES:]
        bell.setblocking(False)

    @property
    def is_empty(self) -> bool:
        return bool(self._counts[_PUT] == self._counts[_GOT])

    def put(self, block: Block) -> bool:
        """Gives whether there was room."""
        at, samples = self._counts[_PUT], block.samples
        if at + _HEADER.size + samples.nbytes > self._counts[_GOT] + self._size:
            return False
        for part in (_HEADER.pack(block.start, samples.shape[1], *block[2:]), *samples):
            data = memoryview(part).cast("B")
            for inside, outside in self._spans(at, len(data)):
                self._bytes[inside] = data[outside]
            at += len(data)
        self._counts[_PUT] = at
        self._ring()
        return True

    def get(self) -> Block | None:
        if self.is_empty:
            return None
        at, header = self._counts[_GOT], bytearray(_HEADER.size)
        self._read(at, memoryview(header))
        start, count, *rest = _HEADER.unpack(header)
        samples = np.empty((self._channels, count), np.complex64)
        self._read(at + _HEADER.size, samples.data.cast("B"))
        self._counts[_GOT] = at + _HEADER.size + samples.nbytes
        self._ring()
        return Block(start, samples, *rest)

    def fileno(self) -> int:
        """The bell's."""
        return self._bell.fileno()

    def wait(self, seconds: float) -> None:
        """For the bell, which is then silent."""
        if not seconds or select.select([self._bell], [], [], seconds)[0]:
            with suppress(OSError):
                self._bell.recv(4096)

    def close(self) -> None:
        self._counts.release()
        self._bytes.release()
        self._memory.close()

    def _read(self, at: int, data: memoryview) -> None:
        for inside, outside in self._spans(at, len(data)):
            data[outside] = self._bytes[inside]

    def _spans(self, at: int, size: int) -> list[tuple[slice, slice]]:
        """So many bytes from `at` on: where they lie in the ring, and which of them those are."""
        first = at % self._size
        fits = min(size, self._size - first)
        wrapped = [(slice(size - fits), slice(fits, size))] if fits < size else []
        return [(slice(first, first + fits), slice(fits)), *wrapped]

    def _ring(self) -> None:
        with suppress(OSError):  # it rings already, or the other process has gone
            self._bell.send(b"!")
