"""Blocks of samples, and their way from one process to another."""

from __future__ import annotations

import os
import select
import shutil
import socket
import struct
import threading
from contextlib import suppress
from multiprocessing.shared_memory import SharedMemory
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import Array

_HEADER = struct.Struct("=qqd??")  # start, count, came, begins, ends
_LINE = 64  # bytes of a cache line, on which each header and each block's samples start
_PUT, _GOT, _FREED = 0, 8, 9  # the counts of bytes, in one line for each process
_WRAPS = -1  # a count that says that the next header is at the start
_SPARE_BYTES = 2**16  # for the headers
_LINUX_FOLDER = "/dev/shm"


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


class _SharedBytes:
    """Shared memory as NumPy sees it. It stays mapped for as long as any array is in it."""

    def __init__(self, memory: SharedMemory) -> None:
        whole: Any = memory.buf
        self._memory, self.__array_interface__ = memory, np.asarray(whole).__array_interface__


class BlockRing:
    """A queue in shared memory that one process puts blocks in, and another gets them from.

    Each has an end of the socket pair `bell`, which is readable once the other has put a
    block, or has made room.

    Args:
        capacity: The samples that it holds on each channel.
        name: Of the memory that the other process has made. None makes it.

    Attributes:
        largest: The most samples that a block may have.
    """

    def __init__(
        self, channels: int, capacity: int, bell: socket.socket, name: str | None = None
    ) -> None:
        self.capacity, self.largest = capacity, capacity // 4
        self._channels, self._bell, self._lock = channels, bell, threading.Lock()
        # A block is never split at the end, which may leave the room of one unused.
        self._size = self._bytes_for(capacity + self.largest) + _SPARE_BYTES
        if name is None:
            _check_room(self._size)
        self._memory = memory = SharedMemory(name, create=name is None, size=2 * _LINE + self._size)
        self.name = memory.name
        if name:
            self.unlink()
        whole = np.asarray(_SharedBytes(memory))
        whole[:] = 0  # now, since the first use of each page is slow
        self._counts, self._bytes = whole[: 2 * _LINE].data.cast("q"), whole[2 * _LINE :]
        bell.setblocking(False)

    def unlink(self) -> None:
        """The memory then goes with the two processes, however they end."""
        with suppress(FileNotFoundError):
            self._memory.unlink()

    @property
    def is_empty(self) -> bool:
        return bool(self._counts[_PUT] == self._counts[_GOT])

    def put(self, block: Block) -> bool:
        """Gives whether there was room."""
        at, count = self._counts[_PUT], block.samples.shape[1]
        size, to_the_end = self._bytes_for(count), self._size - at % self._size
        skipped = to_the_end if size > to_the_end else 0
        if at + skipped + size > self._counts[_FREED] + self._size:
            return False
        self._fence()
        if skipped:
            _HEADER.pack_into(self._bytes.data, at % self._size, 0, _WRAPS, 0, False, False)
        at += skipped
        _HEADER.pack_into(self._bytes.data, at % self._size, block.start, count, *block[2:])
        self._samples_at(at, count)[:] = block.samples
        self._fence()
        self._counts[_PUT] = at + size
        self._ring()
        return True

    def get(self) -> Block | None:
        """Its samples are in the ring, and last only until the next `get`."""
        counts, at = self._counts, self._counts[_GOT]
        if (freed := counts[_FREED]) != at:
            self._fence()
            counts[_FREED] = at
            if counts[_PUT] - freed > self._size // 2:  # or else nobody waits for room
                self._ring()
        while at != counts[_PUT]:
            self._fence()
            start, count, *rest = _HEADER.unpack_from(self._bytes.data, at % self._size)
            if count != _WRAPS:
                counts[_GOT] = at + self._bytes_for(count)
                return Block(start, self._samples_at(at, count), *rest)
            at += self._size - at % self._size
        return None

    def fileno(self) -> int:
        """The bell's."""
        return self._bell.fileno()

    def wait(self, seconds: float) -> bool:
        """For the bell, which is then silent. Gives whether it has rung."""
        if not seconds or select.select([self._bell], [], [], seconds)[0]:
            with suppress(OSError):
                return bool(self._bell.recv(4096))
        return False

    def _fence(self) -> None:
        """Keeps a block's bytes and its counts in order for the other process, also on ARM.

        No access moves down past a lock's release, or up past the acquire that follows it.
        """
        with self._lock:
            pass
        with self._lock:
            pass

    def _bytes_for(self, count: int) -> int:
        """Of a block with its header."""
        return _LINE + -(-8 * self._channels * count // _LINE) * _LINE

    def _samples_at(self, at: int, count: int) -> Array:
        shape, first = (self._channels, count), at % self._size + _LINE
        return np.ndarray(shape, np.complex64, self._bytes.data, first)

    def _ring(self) -> None:
        with suppress(OSError):  # it rings already, or the other process has gone
            self._bell.send(b"!")


def _check_room(size: int) -> None:
    """Linux would end the process at its first write beyond the room."""
    if os.path.isdir(_LINUX_FOLDER) and size > (free := shutil.disk_usage(_LINUX_FOLDER).free):
        raise ValueError(
            f"a radio's samples need {size / 1e6:.0f} MB more in {_LINUX_FOLDER}, which has "
            f"{free / 1e6:.0f} MB: lower --latency-s, or give it more (in Docker, --shm-size)"
        )
