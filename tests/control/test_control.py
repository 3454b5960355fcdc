import json
from pathlib import Path

import numpy as np
import pytest
import yaml
import zmq
from bridges import BRIDGE, free_ports, read_until
from gnuradio import uwbchan
from reference import assert_same, signal

X = signal(1237)


@pytest.fixture
def link(start, peer):
    """A bridge of one link: its process, its control and port, and a function that passes X."""
    Path("mine.yaml").write_text("{version: 1, base: haa-us}")
    Path("other.yaml").write_text("{version: 1, base: can-us}")
    Path("s.yaml").write_text("{version: 1, events: [{time_s: 1e-4, distance: 2}]}")
    into, out_of, port = free_ports(3)
    sender, receiver = peer(zmq.PUSH, into), peer(zmq.PULL, out_of)
    flags = "--samp-rate 23.04M --model mine.yaml --seed -1 --scenario s.yaml --record run.yaml"
    bridge = start(*BRIDGE, into, out_of, *flags.split(), "--control", port)
    assert f"control tcp://127.0.0.1:{port}" in read_until(bridge, "Ctrl-C")

    def passed():
        sender.send(X)
        return np.frombuffer(receiver.recv(), np.complex64)

    return bridge, uwbchan.Control(port, 30), port, passed


def test_a_link_is_steered_and_its_record_repeats_to_the_sample(link, command):
    bridge, control, port, passed = link
    y = [passed()]
    assert control.set(gain_db=-20) == 1237
    assert control.set(time_s=2e-4, ramp_s=1.1e-5, first_path_db=-9, noise_voltage=0.1) == 4608
    y.append(passed())
    channel = uwbchan.Channel("haa-us", 23.04e6, seed=control.get()["seed"])
    assert_same(y[1][:1000], channel.process(np.tile(X, 2))[1237:2237] / 10)
    assert json.loads(command(f"control {port} set model=lab-fs redraw=yes"))["sample"] == 2474
    y += [passed(), passed()]
    control.set(model="mine.yaml", dynamics="walk")
    y.append(passed())
    now = json.loads(command(f"control {port} get"))
    assert (now["model"], now["first_path_db"], now["distance"]) == ("mine.yaml", -9, 2)
    assert json.loads(command(f"control {port} counters"))["samples"] == 5 * 1237
    control.set(noise_voltage=0, speed=0)
    taps = control.response()["taps"]
    y.append(passed())
    assert_same(y[-1][100:], np.convolve(X, taps)[100:1237] / 10)
    assert len(json.loads(command(f"control {port} response"))["taps"]) == taps.size
    bridge.terminate()
    assert bridge.wait() == 0
    again = uwbchan.Channel("awgn", 23.04e6, scenario="run.yaml").process(np.tile(X, 6))
    assert_same(again, np.concatenate(y))


def test_bad_requests_get_an_error_and_change_nothing(link, peer):
    _, control, port, passed = link
    passed()
    before, socket = control.get(), peer(zmq.REQ, port)
    bad_settings = [
        *({"model": name} for name in ("other.yaml", "../mine.yaml", ["lab-us"])),
        *({"scenario": "s.yaml"}, {"samp_rate": 1e6}, {"seed": -2}, {"gain_db": "nan"}),
        *({"spacing": 0.1}, {"snr_db": 1, "noise_voltage": 1}, {"time_s": 0}, {"node": "a"}),
    ]
    requests = [
        {"version": 1, "command": "set", "settings": {"limit": 1, **own}} for own in bad_settings
    ]
    requests += [{"version": 2, "command": "get"}, {"command": "get"}, {"version": 1}, [1]]
    requests += [{"version": 1, "command": "set", "settings": {"limit": 1}, "pad": 1}]
    large = json.dumps({"version": 1, "command": "set", "settings": {"limit": 1}}) + " " * 2**22
    for request in (
        *map(str.encode, (*map(json.dumps, requests), large, "[" * 60_000)),
        b"\xff",
        b"",
    ):
        socket.send(request)
        reply = socket.recv_json()
        assert (reply["version"], reply["ok"], bool(reply["error"])) == (1, False, True), request[
            :99
        ]
    socket.send_multipart([bytes(2**24)] * 8)
    assert f"has {2**27} bytes" in socket.recv_json()["error"]
    assert control.get() == before
    control.set(time_s=1, snr_db=3)
    with pytest.raises(ValueError, match="both set the noise"):  # since that one would then fail
        control.set(noise_voltage=1)
    assert passed().size == X.size


def test_a_network_is_steered_by_link_or_node_and_its_record_repeats(start, peer, command):
    *ends, port = free_ports(5)
    nodes = {
        name: {"position": [n, 0], "input": ends[2 * n], "output": ends[2 * n + 1]}
        for n, name in enumerate("ab")
    }
    room = {"version": 1, "nodes": nodes, "people": {"p": {"position": [0.5, 0.1]}}}
    Path("room.yaml").write_text(yaml.safe_dump(room))
    senders, receivers = (
        [peer(kind, own) for own in ends[n::2]] for n, kind in enumerate((zmq.PUSH, zmq.PULL))
    )
    flags = f"--network room.yaml --control {port} --record run.yaml --seed 5 --patience 30"
    bridge, control, y = start(*BRIDGE, *flags.split()), uwbchan.Control(port, 30), []
    for change in (
        "gain_db=-6 --between b a",
        "noise_voltage=0.5 --node b --ramp-s 1e-3",
        "position=[0.4,0.3] --person p",
        "position=[1.05,0.03] --node b --ramp-s 1e-3",
        "redraw=1",
    ):
        command(f"control {port} set {change} --timeout 30")
        for sender in senders:
            sender.send(X)
        y.append([np.frombuffer(receiver.recv(), np.complex64) for receiver in receivers])
    assert control.get(["a", "b"])["gain_db"] == -6
    assert [control.get(node=name)["noise_voltage"] for name in "ab"] == [0, 0.5]
    taps = control.response(["b", "a"])["taps"]
    assert_same(y[-1][0][100:], np.convolve(X, taps)[100:1237] * 10 ** (-6 / 20))
    with pytest.raises(ValueError, match="unknown node 'c'"):
        control.set(node="c", limit=1)
    bridge.terminate()
    assert bridge.wait() == 0
    assert_same(uwbchan.Network("run.yaml", 1e6).process(np.tile(X, (2, 5))), np.hstack(y))


def test_a_body_is_turned_through_the_port_and_its_record_repeats(link):
    bridge, control, _, passed = link
    control.set(model="lab-fs", body_angle_deg=0, update_rate=0)
    y = [passed()]
    control.set(body_angle_deg=150, body_gap=0.02, ramp_s=1e-4)
    y += [passed() for _ in range(4)]
    truth = control.response()
    assert truth["first_path_departure_deg"] == pytest.approx(150)
    assert_same(y[-1][100:], np.convolve(X, truth["taps"])[100:1237])
    bridge.terminate()
    assert bridge.wait() == 0
    again = uwbchan.Channel("awgn", 23.04e6, scenario="run.yaml").process(np.tile(X, 5))
    assert_same(again, np.concatenate(y))


def test_no_bridge_gets_one_line(refusal, ports):
    assert "no bridge answers" in refusal(f"control {ports[0]} get --timeout 0.05")
    assert "NAME=VALUE" in refusal(f"control {ports[0]} set gain_db")
