"""Runs each block, and each command that needs no bridge, and prints their names last.

It is for an install that lacks the C++ engine. The folder must hold `radio.log`.
"""

import contextlib
import io
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan._cli import main

ROOM = """
version: 1
model: lab-fs
room_volume: 150
radio: dw1000
nodes:
  a: {position: [0, 0, 1], clock_ppm: 10}
  b: {route: [[0, 3, 0, 1], [5, 6, 2, 1]], body_gap: 0.3}
"""
# Each command, and something that it must print.
LINES = {
    "models": "lab-us",
    "frames write f.sigmf-meta --data c0ffee --samp-rate 998.4M": "",
    "frames write g.sigmf-meta --data c0ffee --samp-rate 1.1G": "",
    "apply f.sigmf-meta h.sigmf-meta --dynamics walk --noise-voltage 0.01 --align": "",
    "frames read h.sigmf-meta": "c0ffee",
    "frames read g.sigmf-meta --scan": "c0ffee",
    "generate taps.npz -n 30 --samp-rate 2.5G": "",
    "analyze taps.npz": "W90",
    "fit radio.log -o fitted.yaml": "fitted.yaml",
    "plot --body-angle-deg 90 --model lab-fs --only response -o a.png": "",
    "validate --only paper -n 500": "lab-us",
    "sweep bpsk -o a.csv --seeds 2 --snr-db 5": "a.csv",
    "sweep ds-twr -o b.csv --seeds 1 --snr-db 20 --models awgn": "b.csv",
    "ranges room.yaml -o c.csv --seconds 0.3": "c.csv",
    "register": "Linked",
    "doctor": "Engine: NumPy only",
}


def through(block, x, ports=1):
    graph, sinks = gr.top_block(), []
    kind = "f" if np.isrealobj(x) else "c"
    for port in range(ports):
        sinks.append(getattr(blocks, f"vector_sink_{kind}")())
        graph.connect(getattr(blocks, f"vector_source_{kind}")(x), (block, port), sinks[-1])
    graph.run()
    assert len(sinks[0].data()) == x.size
    assert np.any(sinks[0].data())
    return type(block).__name__


def frame_blocks():
    sender, receiver = uwbchan.hrp_tx_c(998.4e6), uwbchan.hrp_rx_c(998.4e6)
    graph, frames = gr.top_block(), blocks.message_debug()
    graph.connect(sender, receiver)
    graph.msg_connect(receiver, "frames", frames, "store")
    graph.start()
    sender._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [7, 9])))
    deadline = time.monotonic() + 30
    while not frames.num_messages() and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert list(pmt.to_python(frames.get_message(0))[1][:2]) == [7, 9]
    return "hrp_tx_c hrp_rx_c"


def sounder():
    graph, chips = gr.top_block(), np.tile(uwbchan.pn_sequence(6), 10)
    graph.connect(blocks.vector_source_c(chips), uwbchan.sounder_c("s.npz", 1e9, order=6, count=2))
    graph.run()
    assert np.abs(uwbchan.read_responses("s.npz").responses).max().round(2) == 1
    return "sounder_c"


if __name__ == "__main__":
    Path("room.yaml").write_text(ROOM)
    sys.modules["tqdm"] = None  # which conda's GNU Radio does not bring
    for line, text in LINES.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = main(line.split())
        assert text in printed.getvalue(), (line, printed.getvalue())
        assert status == (line == "doctor"), line
    ones = np.ones(500, np.complex64)
    done = [
        through(uwbchan.channel_cc("lab-us", 1e6), ones),
        through(uwbchan.channel_ff("lab-us", 1e6), ones.real),
        through(uwbchan.mimo_channel_cc("lab-us", 1e6, 2, 2), ones, 2),
        through(uwbchan.network_cc("room.yaml", 1e6), ones, 2),
        frame_blocks(),
        sounder(),
    ]
    print(*done, *(line.split()[0] for line in LINES))
