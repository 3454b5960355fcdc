"""A node in lock step, framed as srsRAN's ZeroMQ radio is.

Arguments: SEND_PORT RECEIVE_PORT FILE. It sends the rows of that .npy file, each once it has heard
as many samples as it has sent, and saves those in their place.
"""

import sys

import numpy as np
import zmq

if __name__ == "__main__":
    context, heard = zmq.Context(), b""
    sender, receiver = context.socket(zmq.REP), context.socket(zmq.REQ)
    sender.bind(f"tcp://127.0.0.1:{sys.argv[1]}")
    receiver.connect(f"tcp://127.0.0.1:{sys.argv[2]}")
    for block in np.load(sys.argv[3]):
        sender.recv()
        sender.send(block)
        wanted = len(heard) + block.nbytes
        while len(heard) < wanted:
            receiver.send(b"\xff")
            heard += receiver.recv()
    np.save(sys.argv[3], np.frombuffer(heard, np.complex64))
