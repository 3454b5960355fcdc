"""The two ends of a software modem. Run as a program, it sends a file: PATTERN PORT FILE."""

import sys
import threading

import numpy as np
import zmq


def receive(pattern, port, count):
    """`count` samples, from a socket that then goes away."""
    data, asks = b"", pattern == "req-rep"
    with zmq.Context() as context, context.socket(zmq.REQ if asks else zmq.PULL) as socket:
        socket.rcvtimeo, socket.linger = 30_000, 0
        socket.connect(f"tcp://127.0.0.1:{port}")
        while len(data) < 8 * count:
            if asks:
                socket.send(np.uint32(count - len(data) // 8).tobytes())
            data += socket.recv()
    return np.frombuffer(data, np.complex64)


def send(pattern, port, name):
    socket = zmq.Context().socket(zmq.REP if pattern == "req-rep" else zmq.PUSH)
    socket.bind(f"tcp://127.0.0.1:{port}")
    for part in np.array_split(np.fromfile(name, np.complex64), 7):
        if pattern == "req-rep":
            socket.recv()
        socket.send(part.tobytes())
    if pattern == "req-rep":
        socket.recv()  # a request that this process takes to its grave
    threading.Event().wait(100)


if __name__ == "__main__":
    send(*sys.argv[1:])
