import signal as signals
import socket
from pathlib import Path

import modem
import numpy as np
import pytest
from gnuradio import uwbchan
from reference import assert_same, signal

BRIDGE = ("-m", "gnuradio.uwbchan", "bridge", "--samp-rate", "1M", "--report", "0.1")


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return line
    raise AssertionError(f"the bridge ended without saying {text!r}")


@pytest.mark.parametrize("pattern", ["push-pull", "req-rep"])
def test_samples_pass_both_peers_restart_and_ctrl_c_stops(start, ports, pattern):
    bridge = start(*BRIDGE, *ports, "--pattern", pattern, "--seed", 4)
    assert f"tcp://127.0.0.1:{ports[1]}" in read_until(bridge, "Ctrl-C")
    x, received = signal(3, 50_000), []
    for part in x:
        part.tofile("part.cf32")
        sender = start(modem.__file__, pattern, ports[0], "part.cf32")
        received.append(modem.receive(pattern, ports[1], part.size))
        read_until(bridge, "MS/s, headroom")
        read_until(bridge, "idle")
        sender.kill()
        sender.wait()
    assert_same(np.concatenate(received), uwbchan.Channel("lab-us", 1e6, seed=4).process(x.ravel()))
    bridge.send_signal(signals.SIGINT)
    assert "150000 samples" in read_until(bridge, "Stopped")
    assert bridge.wait() == 0


def test_it_stops_cleanly_when_nothing_takes_its_output(start, ports):
    signal(2_000_000).tofile("long.cf32")
    start(modem.__file__, "push-pull", ports[0], "long.cf32")
    bridge = start(*BRIDGE, *ports)
    read_until(bridge, "headroom")
    read_until(bridge, "idle")
    bridge.terminate()
    assert bridge.wait() == 0


def test_radios_are_tuned_and_joined(start, sent_by_radio):
    radio = "soapy:driver=uwbtest"
    bridge = start(*BRIDGE, radio, radio, "--output-freq", "2.4G", "--input-gain-db", 10)
    assert_same(sent_by_radio(60_000), uwbchan.Channel("lab-us", 1e6).process(np.ones(60_000)))
    assert [float(Path(name).read_text()) for name in ("rx.txt", "tx.txt")] == [4.5e9, 2.4e9]
    bridge.send_signal(signals.SIGINT)
    assert bridge.wait() == 0


def test_mistakes_get_one_line(refusal, ports):
    assert "give --samp-rate" in refusal("bridge {} {}".format(*ports))
    assert "give a port" in refusal(f"bridge 99999 {ports[0]} --samp-rate 1M")
    assert "use two ports" in refusal(f"bridge {ports[0]} localhost:{ports[0]} --samp-rate 1M")
    with socket.create_server(("127.0.0.1", ports[1])):
        assert "choose another port" in refusal("bridge {} {} --samp-rate 1M".format(*ports))
