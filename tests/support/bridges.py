"""Running the bridge as its users do."""

import socket
from contextlib import ExitStack

BRIDGE = ("-m", "gnuradio.uwbchan", "bridge", "--samp-rate", "1M", "--report", "0.1")


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return line
    raise AssertionError(f"the bridge ended without saying {text!r}")


def free_ports(count):
    with ExitStack() as stack:
        made = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [own.getsockname()[1] for own in made]
