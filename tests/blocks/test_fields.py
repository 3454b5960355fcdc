"""A block's fields in GRC: empty, on variables, and driven by Qt's widgets."""

import ast
import copy
import json
import logging
from pathlib import Path

import numpy as np
import pytest
import yaml
from companion import between_nulls, in_qt, placed, write_flowgraph
from flowgraphs import in_new_python, wait_until
from gnuradio import uwbchan
from hypothesis import given
from hypothesis import strategies as st
from reference import ROOT


@pytest.mark.parametrize("kind", ["uwbchan_channel", "uwbchan_channel_ff", "uwbchan_mimo_channel"])
def test_every_live_setting_has_a_working_callback(grcc, kind):
    one_path = np.ones((1, *[2 if "mimo" in kind else 1] * 2, 1))
    uwbchan.Paths([0], one_path * 1e-8, one_path, 5e9).save("paths.npz")
    # In an order in which each value acts when its turn comes.
    values = {
        "samp_rate": (20e9, 21e9),
        "center_freq": (4e9, 5e9),
        "signal_power": (1, 2),
        "snr_db": (10, None),
        "noise_voltage": (0, 0.5),
        "noise_seed": (None, 3),
        "noise_figure_db": (None, None),  # which the noise voltage excludes
        "seed": (0, 5),
        "update_rate": (39, 10),
        "coherence_time": (0.5, 1),
        "shadowing": (True, False),
        "cluster_fading": ("peak", "whole"),
        "hold_clusters": (False, True),
        "dynamics": ("redraw", "walk"),
        "speed": (1, 2),
        "first_path_db": (0, -10),
        "body_angle_deg": (None, 180),
        "body_gap": (0.3, 0.02),
        "freq_offset": (0, 0 if kind.endswith("_ff") else 100),
        "gain_db": (0, -3),
        "attenuation_db": (0, 3),
        "distance": (None, 4),
        "path_loss": (False, True),
        "path_loss_exponent": (2, 3),
        "tx_power_dbm": (None, -14.3),
        "rx_level_dbm": (None, -70),
        "input_full_scale_dbm": (None, -10),
        "output_full_scale_dbm": (None, -30),
        "interferer": ("noise", "noise"),
        "ci_db": (0, 10),
        "interferer_bandwidth": (None, 1e9),
        "interferer_offset_hz": (0, 1e6),
        "interferer_period_s": (1, 2),
        "interferer_on_s": (0.5, 1),
        "limit": (None, 1),
        "packet_key": ("", "packet_len"),
        "follow_rx_time": (False, True),
        **({"spacing": (None, 0.1), "first_path_angle_deg": (None, 30)} if "mimo" in kind else {}),
        "room_volume": (None, 150),
        "model": ("lab-us", "paths.npz"),
        "replay": ("loop", "hold"),
    }
    description = yaml.safe_load((ROOT / f"grc/{kind}.block.yml").read_text("utf-8"))
    assert len(description["templates"]["callbacks"]) == len(values) + 1
    variables = {f"my_{name}": repr(pair[0]) for name, pair in values.items()}
    fields = {name: f"my_{name}" for name in values}
    grcc(write_flowgraph(variables, between_nulls("channel", kind, one_path.shape[1], **fields)))
    printed = in_new_python(f"""
        import made
        graph = made.made()
        for name, (before, after) in {values}.items():
            assert graph.channel.settings[name] == before, name
            getattr(graph, "set_my_" + name)(after)
            assert graph.channel.settings[name] == after, name
        print(name)
    """)
    assert printed == list(values)[-1]


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("uwbchan_channel", {"samp_rate": 0}),
        ("uwbchan_channel", {"model": "kitchen"}),
        ("uwbchan_channel", {"snr_db": 3, "noise_voltage": 1}),
        ("uwbchan_channel_ff", {"center_freq": 4e9}),
    ],
)
def test_grc_refuses_what_the_block_would(grcc, kind, parameters):
    flowgraph = write_flowgraph({"samp_rate": 1e6}, between_nulls("channel", kind, **parameters))
    printed = grcc(flowgraph, works=False)
    assert "Assertion" in printed
    assert not Path("made.py").exists()


def chooser(name, kind, options):
    menu = {"num_opts": 0, "options": options, "labels": list(map(str, options))}
    return placed(name, "variable_qtgui_chooser", type=kind, value=options[0], **menu)


def test_what_one_widget_changes_acts_together_and_leaves_a_commands_setting(grcc):
    variables = {"noise": "0.1 if mode else 0", "snr": "None if mode else 20"}
    direct = {
        "noise_voltage": "0.1 if mode else 0",
        "snr_db": "None if mode else 20",
        "model": "room",
        "room_volume": "None if room == 'ieee4a-cm4' else 150",
        "freq_offset": "samp_rate / 4",
        "gain_db": "-3 if mode == 2 else 0",
        "seed": "next(seeds)",  # which no widget may work out anew
    }
    parts = [
        placed("counting", "import", imports="import itertools; seeds = itertools.count(1)"),
        chooser("mode", "int", [0, 1]),
        chooser("room", "string", ["lab-fs", "ieee4a-cm4"]),
        chooser("samp_rate", "real", [20e6, 1e6]),
        between_nulls("channel", "uwbchan_channel", **direct),
        between_nulls("other", "uwbchan_channel", noise_voltage="noise", snr_db="snr"),
    ]
    grcc(write_flowgraph(variables, *parts, qt=True))
    before = (
        "import logging, logging.handlers, pmt, threading; "
        "kept = logging.handlers.BufferingHandler(100); kept.setLevel('ERROR'); "
        "logging.getLogger('gnuradio.uwbchan').addHandler(kept); graph.resize(600, 400)"
    )
    choose = "[getattr(graph, f'_{{n}}_combo_box').setCurrentIndex({}) for n in widgets]"
    steps = [
        "graph.channel._post(pmt.intern('cmd'), pmt.to_pmt({'gain_db': -20.0}))",
        "spin(lambda: graph.channel.settings['gain_db'] == -20)",
        "widgets, seen = ('mode', 'room', 'samp_rate'), []",
        choose.format(1),
        "seen += [graph.channel.settings, graph.other.settings]",
        choose.format(0),
        "seen += [graph.channel.settings, graph.other.settings]",
        "[t.join() for t in threading.enumerate() if isinstance(t, threading.Timer)]",
        "print([seen, [record.getMessage() for record in kept.buffer]])",
    ]
    (one, its_other, zero, other), errors = ast.literal_eval(in_qt("made", steps, before))
    names = ("noise_voltage", "snr_db", "samp_rate", "model", "room_volume", "freq_offset")
    assert [one[name] for name in names] == [0.1, None, 1e6, "ieee4a-cm4", None, 0.25e6]
    assert [zero[name] for name in names] == [0, 20, 20e6, "lab-fs", 150, 5e6]
    assert [its_other[name] for name in names[:3]] == [0.1, None, 1e6]
    assert [other[name] for name in names[:3]] == [0, 20, 20e6]
    assert [(each["gain_db"], each["seed"]) for each in (one, zero)] == [(-20, 1)] * 2
    assert errors == []


def follow(block, **fields):
    for name, value in fields.items():
        block.set_field(name, value)
    block.apply_fields()


def errors_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno == logging.ERROR]


def test_a_refused_field_is_logged_holds_no_other_up_and_acts_once_it_can(caplog):
    block = uwbchan.channel_cc("lab-us", 1e6, snr_db=20)
    follow(block, noise_voltage=0.1, gain_db=-3)
    follow(block, distance=4)
    wait_until(lambda: errors_in(caplog))
    assert "kept its settings: snr_db (20) and noise_voltage (0.1) both" in errors_in(caplog)[0]
    assert [block.settings[name] for name in ("noise_voltage", "gain_db", "distance")] == [0, 0, 4]
    follow(block, snr_db=None)
    assert [block.settings[name] for name in ("noise_voltage", "gain_db")] == [0.1, -3]


def test_every_emptied_field_of_every_block_means_its_default(grcc):
    Path("room.yaml").write_text((ROOT / "examples/room.yaml").read_text())

    def flowgraph(emptied):
        def fields(kind):
            block = yaml.safe_load((ROOT / f"grc/uwbchan_{kind}.block.yml").read_text("utf-8"))
            typed = [own for own in block["parameters"] if own["dtype"] not in ("real", "int")]
            return {own["id"]: "" for own in typed if emptied}

        names = ("sounder_source", "sounder_sink", "hrp_tx", "hrp_rx", "monitor", "bridge")
        strobe = placed("strobe", "blocks_message_strobe")
        wires = [["sounder_source", "0", "sounder_sink", "0"], ["hrp_tx", "0", "hrp_rx", "0"]]
        wires.append(["strobe", "strobe", "hrp_tx", "pdus"])
        parts = [
            between_nulls(kind, f"uwbchan_{kind}", ports, **fields(kind))
            for kind, ports in {
                "channel": 1,
                "channel_ff": 1,
                "mimo_channel": 2,
                "network": 3,
            }.items()
        ]
        parts.append(([strobe, *(placed(n, f"uwbchan_{n}", **fields(n)) for n in names)], wires))
        assert len(parts) - 1 + len(names) == len(list(ROOT.glob("grc/*.block.yml")))
        return grcc(write_flowgraph({"samp_rate": 998.4e6}, *parts, qt=True)).read_text()

    assert sorted(flowgraph(True).splitlines()) == sorted(flowgraph(False).splitlines())


def test_room_takes_a_model_in_a_variable_or_in_place_and_a_browsed_file(grcc):
    Path("my room (1).yaml").write_text((ROOT / "examples/itu_indoor_a.yaml").read_text())
    variables = {
        "samp_rate": 20e6,
        "late": 50,
        "line": "uwbchan.DelayLine([0, late], [0, -3])",
        "pair": "[line, 'awgn']",
    }
    rooms = {
        "by_name": {"model": "line"},
        "by_index": {"model": "pair[0]"},
        "in_place": {"model": "uwbchan.DelayLine([0, late], [0, -3])"},
        "by_choice": {"model": "line if late > 0.5 else 'awgn'"},
        "typed": {"model": "my room (1).yaml"},
        "browsed": {"model_file": Path("my room (1).yaml").resolve()},
        "built_in": {"model": "awgn"},
    }
    parts = [between_nulls(name, "uwbchan_channel", **own) for name, own in rooms.items()]
    grcc(write_flowgraph(variables, *parts), imports_us=True)
    printed = in_new_python(f"""
        import json, made
        graph = made.made()
        def second_delays():
            delays = [getattr(graph, name).rays(0).delays for name in {list(rooms)}]
            return [round(1e9 * each[:2][-1]) for each in delays]
        before = second_delays()
        graph.set_late(80)
        print([before, second_delays()])
    """)
    assert json.loads(printed) == [[50] * 4 + [50, 50, 0], [80] * 4 + [50, 50, 0]]


ROOM = {
    "model": "lab-fs",
    "nodes": {
        "a": {"position": [0, 0, 1], "heading_deg": 0},
        "b": {"position": [3, 0, 1], "snr_db": 20},
        "c": {"position": [0, 4, 1], "clock_ppm": 5},
    },
    "people": {"guest": {"position": [2, 2]}},
}


@pytest.mark.parametrize("bursts", [False, True])
def test_sliders_in_a_networks_dict_act_and_what_cannot_says_so(grcc, bursts):
    room = repr(ROOM).replace("[3, 0, 1]", "[x, 0, 1]").replace("[2, 2]", "[2, x]")
    room = room.replace("'heading_deg': 0", "'heading_deg': 10 * x").replace("m': 5", "m': ppm")
    room = room.replace("{'model'", "{'gain_db': -x, 'model'")
    network = between_nulls("net", "uwbchan_network", 3, room=room, seed="seed", bursts=bursts)
    grcc(write_flowgraph({"samp_rate": 1e6, "x": 3, "ppm": 5, "seed": 1}, network))
    printed = in_new_python("""
        import logging, sys, made
        logging.basicConfig(stream=sys.stdout, level="ERROR", format="%(message)s")
        graph = made.made()
        graph.set_ppm(6), graph.set_samp_rate(2e6), graph.set_x(5), graph.set_seed(2)
        link, of = graph.net.settings(["a", "b"]), graph.net.settings
        print(link["distance"], link["gain_db"], link["seed"], of(node="a")["heading_deg"])
        print(of(person="guest")["position"], of(node="c")["clock_ppm"])
    """)
    assert printed.splitlines() == [
        "the network block: clock_ppm of c cannot change while it runs: start the flowgraph anew",
        "the network block: samp_rate cannot change while it runs: start the flowgraph anew",
        "5.0 -5.0 2 50.0",
        "[2.0, 5.0, 0.0] 5.0",
    ]


def some_of(**choices):
    return st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in choices.items()})


OF_A_LINK = {
    "gain_db": [-3, -6],
    "model": ["lab-fs", "haa-us"],
    "seed": [1, 2],
    "first_path_db": [-10, 0],
}
OF_A_NODE = {"noise_voltage": [0.1, 0.2], "snr_db": [10, 20], "limit": [1, None]}


@st.composite
def rooms(draw):
    shift = draw(st.sampled_from([0, 1, -1]))  # which may put a node where another was
    nodes = {
        name: {"position": [number + shift, 0, 1], **draw(some_of(**OF_A_NODE))}
        for number, name in enumerate("abc")
    }
    pairs = draw(st.lists(st.sampled_from(["ab", "ca", "bc"]), unique=True))
    links = [{"between": list(pair), **draw(some_of(**OF_A_LINK))} for pair in pairs]
    common = draw(some_of(**OF_A_LINK, **OF_A_NODE))
    for own in (common, *nodes.values()):
        if "snr_db" in own:
            own.pop("noise_voltage", None)
    return {**common, "nodes": nodes, **({"links": links} if links else {})}


def all_settings(network):
    """But for the dynamics, since a link walks once an end was moved."""
    links = [
        network.settings(list(pair)) | {"dynamics": 0, "speed": 0} for pair in ("ab", "ac", "bc")
    ]
    return links + [network.settings(node=name) for name in "abc"]


@given(st.lists(rooms(), min_size=2, max_size=4))
def test_an_edited_dict_gives_the_settings_of_a_room_that_began_with_it(edits):
    block = uwbchan.network_cc(edits[0], 1e6)
    for room in edits[1:]:
        follow(block, source=room)
        assert all_settings(block) == all_settings(uwbchan.Network(room, 1e6))
    assert np.isfinite(block.taps("a", "b")).all()


def test_a_dicts_edit_is_whole_or_not_at_all_and_leaves_what_a_command_changed(caplog):
    room = copy.deepcopy(ROOM)
    block = uwbchan.network_cc(room, 1e6, seed=1)
    block.configure(node="c", position=[0, 9])
    block.configure(["a", "b"], gain_db=-20)
    room["nodes"]["a"]["position"][0], room["first_path_db"] = -1, 1e9
    follow(block, source=room)
    wait_until(lambda: errors_in(caplog))
    assert block.settings(node="a")["position"] == [0, 0, 1]
    room["first_path_db"], room["seed"] = -10, 7
    follow(block, source=room)
    link = block.settings(["a", "b"])
    assert [link[name] for name in ("distance", "first_path_db", "gain_db")] == [4, -10, -20]
    assert (block.settings(node="c")["position"], link["seed"]) == ([0, 9, 1], 1)
    refused, overridden = errors_in(caplog)
    assert "first_path_db is 1000000000" in refused
    assert "the block's own seed stands in place of the dict's" in overridden


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ({"nodes": {**ROOM["nodes"], "d": {"position": [9, 9]}}}, "position of d"),
        ({"nodes": 3}, "nodes"),
        ({"center_freq": 4e9}, "center_freq"),
        ({"links": [{"between": ["a", "z"], "gain_db": 1}]}, "gain_db of a to z"),
        ({"events": [{"time_s": 1, "gain_db": 1}]}, "events"),
    ],
)
def test_an_edit_that_cannot_be_live_is_named(caplog, edit, named):
    block = uwbchan.network_cc(ROOM, 1e6)
    follow(block, source={**ROOM, **edit})
    assert any(f": {named} cannot change while it runs" in line for line in errors_in(caplog))


def test_a_hidden_field_is_not_passed_until_a_variable_shows_it(grcc):
    hidden = {"body_gap": 0.02, "speed": 3, "signal_power": 0.1, "hold_clusters": True}
    shown = {"model": "ieee3a-cm1", "dynamics": "redraw", "body_angle_deg": "angle"}
    block = between_nulls("channel", "uwbchan_channel", **hidden, **shown)
    grcc(write_flowgraph({"samp_rate": 1e6, "angle": None}, block))
    printed = in_new_python(f"""
        import made
        graph = made.made()
        before = [graph.channel.settings[name] for name in {list(hidden)}]
        graph.set_angle(90)
        print(before, graph.channel.settings["body_gap"])
    """)
    assert printed == "[0.3, 1.0, 1.0, False] 0.02"


def test_a_choosers_options_may_be_delay_lines(grcc):
    lines = ["uwbchan.DelayLine([0], [0], 9)", "uwbchan.DelayLine([0, 50], [0, -3])"]
    menu = {"num_opts": 0, "options": f"[{', '.join(lines)}]", "labels": ["one", "two"]}
    parts = [
        placed("line", "variable_qtgui_chooser", type="raw", value=lines[0], **menu),
        between_nulls("channel", "uwbchan_channel", model="line"),
    ]
    grcc(write_flowgraph({"samp_rate": 1e6}, *parts, qt=True), imports_us=True)
    steps = ["graph._line_combo_box.setCurrentIndex(1)", "print(graph.channel.rays(0).delays.size)"]
    assert in_qt("made", steps, "graph.resize(600, 400)") == "2"
