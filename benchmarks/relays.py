"""What radios.py compares the bridge with. Each runs until it is killed.

python relays.py stock RADIO RATE
python relays.py bare RADIO RATE LATENCY
"""

from __future__ import annotations

import os
import sys
from contextlib import suppress

import numpy as np

_PACKETS_A_READ = 4


def stock(radio: str, rate: float) -> None:
    """GNU Radio's Channel Model, with noise and its usual taps, between its Soapy blocks."""
    from gnuradio import channels, gr, soapy

    ends = [end(radio, "fc32", 1, "", "", [""], [""]) for end in (soapy.source, soapy.sink)]
    for end in ends:
        end.set_sample_rate(0, rate)
    graph = gr.top_block()
    graph.connect(ends[0], channels.channel_model(0.001), ends[1])
    graph.run()


def bare(radio: str, rate: float, latency: float) -> None:
    """Sends what it reads, at that time plus the latency. The radio drops what is late."""
    import SoapySDR

    device, ways = SoapySDR.Device(radio), (SoapySDR.SOAPY_SDR_RX, SoapySDR.SOAPY_SDR_TX)
    for way in ways:
        device.setSampleRate(way, 0, rate)
    heard, sent = streams = [device.setupStream(way, "CF32") for way in ways]
    samples = np.empty(_PACKETS_A_READ * device.getStreamMTU(heard), np.complex64)
    address = samples.ctypes.data
    with suppress(OSError):  # as the bridge does
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    for stream in streams:
        device.activateStream(stream)
    while True:
        read, done = device.readStream(heard, [address], samples.size), 0
        while done < read.ret:
            stamp = read.timeNs + round((round(latency * rate) + done) / rate * 1e9)
            left = [address + samples.itemsize * done], read.ret - done
            done += max(device.writeStream(sent, *left, SoapySDR.SOAPY_SDR_HAS_TIME, stamp).ret, 0)


if __name__ == "__main__":
    relay = stock if sys.argv[1] == "stock" else bare
    relay(sys.argv[2], *map(float, sys.argv[3:]))
