"""Running the bridge as its users do."""

import itertools
import os
import socket
from contextlib import suppress

import numpy as np
import pmt
from gnuradio.uwbchan._bridge import wire
from gnuradio.uwbchan._tagged.messages import Tag

BRIDGE = ("-m", "gnuradio.uwbchan", "bridge", "--samp-rate", "1M", "--report", "0.1", "--seed", "0")


# Below the ports that the system hands out, and in a range of its own for each worker. Otherwise
# another socket could take one between its choice here and the bridge's start.
_FIRST = 20_000 + 1000 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_PORTS = itertools.cycle(range(_FIRST, _FIRST + 1000))


def read_until(process, text):
    said = ""
    for line in process.stdout:
        if text in line:
            return line
        said += line
    raise AssertionError(f"the bridge ended without saying {text!r}, after:\n{said}")


def is_free(port):
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True


def free_ports(count):
    return list(itertools.islice(filter(is_free, _PORTS), count))


def tagged(samples, **values):
    """A message as from a ZeroMQ sink with Pass Tags on, with tags on its first sample."""
    tags = [Tag(0, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F) for key, value in values.items()]
    return wire.encode(wire.Chunk(np.asarray(samples, np.complex64), tags, b""), 0)
