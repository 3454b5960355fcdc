"""A bridge between programs never says that nothing was lost, where something may have been."""

import fcntl
import signal as signals
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import zmq
from bridges import BRIDGE, free_ports, read_until, tagged
from flowgraphs import wait_until
from gnuradio import uwbchan
from gnuradio.uwbchan._bridge import record
from gnuradio.uwbchan._bridge.ends import opened
from gnuradio.uwbchan._bridge.link_relay import LinkRelay
from gnuradio.uwbchan._radio.service import RadioOptions
from reference import assert_same, signal


@pytest.fixture
def link(start):
    def open_link(*flags):
        into, out_of, port = free_ports(3)
        process = start(*BRIDGE, into, out_of, "--control", port, *flags)
        read_until(process, "Ctrl-C")
        control = uwbchan.Control(port, 30)
        return SimpleNamespace(process=process, into=into, out_of=out_of, control=control)

    return open_link


def last_line(bridge):
    bridge.process.send_signal(signals.SIGINT)
    return bridge.process.communicate()[0].splitlines()[-1]


def pass_on(bridge, sender, count, size):
    for _ in range(count):
        sender.send(np.ones(size, np.complex64))
    wait_until(lambda: bridge.control.counters()["samples"] >= count * size)


def test_a_receiver_that_restarts_is_a_break(link, peer):
    bridge = link()
    receiver = peer(zmq.PULL, bridge.out_of, waits=True)
    pass_on(bridge, peer(zmq.PUSH, bridge.into), 50, 1000)
    assert len(receiver.recv()) == 8000
    assert bridge.control.counters()["output_breaks"] == 0
    receiver.close(0)
    wait_until(lambda: bridge.control.counters()["output_breaks"] == 1)
    peer(zmq.PULL, bridge.out_of, waits=True)
    assert last_line(bridge).endswith("in all: 1 break of unknown length")


def test_what_nobody_has_taken_at_the_end_is_counted(link, peer):
    bridge = link()
    pass_on(bridge, peer(zmq.PUSH, bridge.into), 50, 1000)
    assert last_line(bridge).endswith("in all: 50000 output dropped")


def test_what_zeromq_still_holds_at_the_end_is_a_break(link, peer):
    bridge = link()
    peer(zmq.PULL, bridge.out_of, waits=True, rcvhwm=1, rcvbuf=4096)
    pass_on(bridge, peer(zmq.PUSH, bridge.into), 12, 200_000)
    assert last_line(bridge).endswith("in all: 1 break of unknown length")


def test_several_subscribers_losses_are_not_known(link, peer):
    bridge = link("--pattern", "pub-sub")
    for _ in range(2):
        peer(zmq.SUB, bridge.out_of, waits=True)
    wait_until(lambda: bridge.control.counters()["estimated"] == ["output_dropped"])
    assert last_line(bridge).endswith("no loss seen, by an estimate")


def test_an_output_that_nobody_reads_holds_nothing_up(link, peer):
    bridge = link("--report", "0.05", "--pass-tags")
    fcntl.fcntl(bridge.process.stdout, fcntl.F_SETPIPE_SZ, 4096)
    sender, receiver = peer(zmq.PUSH, bridge.into), peer(zmq.PULL, bridge.out_of)
    for _ in range(100):  # each logs a line
        sender.send(tagged(np.ones(99), uwb_cmd={"no such setting": 1}))
        receiver.recv()
    time.sleep(0.2)
    assert bridge.control.counters()["samples"] == 9900
    bridge.process.terminate()
    assert bridge.process.wait() == 0


def test_the_record_has_the_commands_that_came_as_tags(link, peer):
    bridge = link("--pass-tags", "--record", "told.yaml")
    sender, receiver = peer(zmq.PUSH, bridge.into), peer(zmq.PULL, bridge.out_of)
    x, heard = signal(3, 500), []
    commands = [{"gain_db": -6.0}, {"model": "haa-us", "noise_voltage": 0.1}, {"redraw": True}]
    for samples, command in zip(x, commands, strict=True):
        sender.send(tagged(samples, uwb_cmd=command))
        heard.append(np.frombuffer(receiver.recv()[-4000:], np.complex64))
    last_line(bridge)
    again = uwbchan.Channel("lab-us", 1e6, scenario="told.yaml").process(x.ravel())
    assert_same(np.concatenate(heard), again)


@pytest.mark.parametrize(("limit", "value"), [("MAX_EVENTS", 4), ("MAX_SCRIPT_BYTES", 1800)])
def test_a_full_record_says_so_at_once_and_still_replays(folder, monkeypatch, caplog, limit, value):
    monkeypatch.setattr(record, limit, value)
    relay = LinkRelay(model="awgn", samp_rate=1e6)
    with opened([], [], 1e6, RadioOptions(None, None)) as ends:
        relay.join(ends)
    kept = record.Record(Path("told.yaml"), relay, [])
    for step in range(1, 50):
        relay.tell({"time_s": step, "gain_db": -step})
        kept.attend({})
        if caplog.text:
            break
    assert f"told.yaml ends before the change at {step} s, since it is full" in caplog.text
    relay.tell({"gain_db": -99})
    kept.close()
    again = uwbchan.Channel("awgn", 1e6, scenario="told.yaml")
    again.skip(10**8)
    assert (again.settings["gain_db"], relay.settings["gain_db"]) == (1 - step, -99)
