"""A value that the user gives changes the output, or is refused with its cure."""

import functools
import re

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan import Channel, MimoChannel, Network
from gnuradio.uwbchan._settings.specs import SPECS, specs
from reference import LIGHT, assert_same, signal

RATE = 4000.0


def traced():
    delays, gains = np.array([[1e-8, 3e-8], [1.01e-8, 3e-8]]), np.array([[1, 0.5], [0.3, 0.5j]])
    return uwbchan.Paths([0, 0.5], delays, gains, center_freq=6.5e9)


MODELS = {
    "the paper's": lambda: "lab-us",
    "3a": lambda: "ieee3a-cm1",
    "4a": lambda: "ieee4a-cm1",
    "awgn": lambda: "awgn",
    "a delay line": lambda: uwbchan.DelayLine([0, 40], [0, -3]),
    "a replay": lambda: uwbchan.read_responses(signal(320).reshape(5, 64), 1e9, layout="rows"),
    "traced paths": traced,
}
VALUES = {
    **{"center_freq": 5e9, "noise_voltage": 0.1, "seed": 2, "room_volume": 150},
    **{"body_angle_deg": 170, "body_gap": 0.05, "dynamics": "walk", "update_rate": 7, "speed": 3},
    **{"coherence_time": 0.1, "shadowing": False, "cluster_fading": "whole", "replay": "hold"},
    "noise_seed": 2,
    **{"hold_clusters": True, "gain_db": -3, "attenuation_db": 3, "distance": 7, "limit": 1e-9},
    **{"first_path_db": -9, "freq_offset": 5, "path_loss": True, "path_loss_exponent": 3.5},
    **{"tx_power_dbm": -3, "noise_figure_db": 90, "snr_db": 3, "signal_power": 1.3},
    **{"rx_level_dbm": -9, "input_full_scale_dbm": 3, "output_full_scale_dbm": 3, "ci_db": 3},
    **{"interferer": "tone", "interferer_offset_hz": 99, "interferer_bandwidth": 500},
    **{"interferer_on_s": 0.1, "interferer_period_s": 0.2},
}
CONTEXTS = {
    "alone": {},
    "at a distance": {"distance": 3},
    "in a walk": {"dynamics": "walk"},
    "with a body and noise": {"body_angle_deg": 20, "distance": 3, "snr_db": 20},
}
# Where a value asks for what holds anyway, by the models that it holds in.
STILL = {"awgn", "traced paths"}
HOLDS_ANYWAY = {
    "shadowing": {*STILL, "4a", "a delay line", "a replay"},  # which have none to turn off
    "seed": {*STILL, "a replay"},  # which draw nothing but noise
    "noise_seed": set(MODELS),  # without noise
    "input_full_scale_dbm": set(MODELS),  # which say what the samples mean, as a monitor shows
    "output_full_scale_dbm": set(MODELS),
    "replay": {"traced paths"},
    "dynamics": STILL,
    "room_volume": {"awgn"},  # whose one ray is steady
    "center_freq": {*STILL, "a delay line", "a replay"},  # whose gains hold their phase
}


def output(model, **settings):
    x = signal(int(1.5 * RATE)) / np.sqrt(2)
    return Channel(MODELS[model](), RATE, **{"seed": 1, **settings}).process(x)


def test_every_setting_that_bears_on_the_samples_is_tried():
    others = {"model", "samp_rate", "scenario", "engine", "threads"}
    assert VALUES.keys() | others == specs().keys()


@pytest.mark.parametrize("context", CONTEXTS)
@pytest.mark.parametrize("model", MODELS)
def test_a_value_changes_the_output_or_is_refused(model, context):
    given = CONTEXTS[context]
    try:
        without = output(model, **given)
    except ValueError:  # a replay cannot walk, and traced paths have no body
        given = {key: given[key] for key in given.keys() - {"dynamics", "body_angle_deg"}}
        without = output(model, **given)
    idle, refusals = set(), []
    for name, value in VALUES.items():
        try:
            changed = output(model, **{**given, name: value})
        except ValueError as error:
            refusals.append(str(error))
            continue
        if np.linalg.norm(changed - without) <= 1e-6 * np.linalg.norm(without):
            idle.add(name)
    allowed = {name for name, models in HOLDS_ANYWAY.items() if model in models}
    if given.get("dynamics") == "walk":
        allowed |= {"dynamics", "hold_clusters"}
    allowed -= {"noise_seed"} if "snr_db" in given else set()
    assert idle <= allowed
    assert all(re.search(r": (give|leave|choose|use|fit|turn)|needs", text) for text in refusals)


@pytest.mark.parametrize("model", MODELS)
def test_the_values_that_a_saved_flowgraph_passes_are_never_refused(model):
    usual = {name: SPECS[name].usual for name in VALUES.keys() - {"seed", "center_freq"}}
    assert_same(output(model, **usual), output(model, coherence_time=0.5, replay="loop"))


@pytest.mark.parametrize(
    "given", [*CONTEXTS.values(), {"speed": 2, "tx_power_dbm": 0, "distance": 2}]
)
def test_its_settings_and_its_repr_make_the_same_channel(given):
    x, channel = signal(999) / np.sqrt(2), Channel("lab-fs", RATE, seed=4, **given)
    twins = Channel(**channel.settings), eval(repr(channel))
    wanted = channel.process(x)
    for twin in twins:
        assert_same(twin.process(x), wanted)


def test_a_speed_is_a_walk_with_its_doppler_shift():
    fading = Channel("lab-fs", RATE, speed=3, seed=1).process(np.ones(80_000))[99:]
    powers = np.abs(np.fft.fft(fading * np.hanning(fading.size))) ** 2
    spread = np.sqrt(np.average(np.fft.fftfreq(fading.size, 1 / RATE) ** 2, weights=powers))
    assert spread == pytest.approx(3 * 4.5e9 / LIGHT / np.sqrt(2), rel=0.1)  # Clarke's


def test_an_exponent_gives_its_loss_unless_the_model_has_a_law():
    def level_db(model, metres):
        channel = Channel(model, 1e9, distance=metres, path_loss_exponent=3.5, seed=1)
        return 10 * np.log10(np.sum(np.abs(channel.rays(0).gains) ** 2))

    assert level_db("lab-fs", 2) - level_db("lab-fs", 20) == pytest.approx(35)
    with pytest.raises(ValueError, match=r"ieee4a-cm1 has a law of its own, with 1\.79"):
        level_db("ieee4a-cm1", 2)


@pytest.mark.parametrize(
    ("model", "given", "cure"),
    [
        ("lab-fs", {"body_gap": 0.02}, {"body_angle_deg": 0}),
        ("ieee3a-cm1", {"hold_clusters": True}, {"hold_clusters": False}),
        ("lab-fs", {"dynamics": "walk", "update_rate": 0}, {"speed": 0}),
        ("lab-fs", {"dynamics": "redraw", "speed": 2}, {"dynamics": "walk"}),
        ("lab-fs", {"path_loss_exponent": 3}, {"distance": 5}),
        ("lab-fs", {"noise_figure_db": 6, "distance": 5}, {"tx_power_dbm": 0}),
        ("lab-fs", {"signal_power": 0.1}, {"snr_db": 5}),
        ("lab-fs", {"center_freq": 6.5, "path_loss": True, "distance": 2}, {"center_freq": 6.5e9}),
    ],
)
def test_the_cure_of_a_refusal_cures_also_when_it_is_given_live(model, given, cure):
    (named,), channel = cure, Channel(model, RATE, seed=1)
    before = channel.settings
    for give in (functools.partial(Channel, model, RATE), channel.configure):
        with pytest.raises(ValueError, match=named):
            give(**given)
        assert channel.settings == before
        give(**given | cure)


def test_an_array_refuses_an_angle_without_a_spacing():
    with pytest.raises(ValueError, match="give spacing too"):
        MimoChannel("lab-fs", RATE, first_path_angle_deg=20)


def test_a_setting_that_a_new_model_leaves_idle_comes_back_with_the_old_one():
    channel = Channel("lab-us", RATE, hold_clusters=True)
    channel.configure(model="ieee3a-cm1")
    assert not channel.settings["hold_clusters"]
    channel.configure(model="lab-fs")
    assert channel.settings["hold_clusters"]


def pair(**tag):
    return {"nodes": {"a": {"position": [0, 0]}, "b": tag or {"position": [3, 0]}}, "seed": 1}


@pytest.mark.parametrize(
    "make",
    [
        lambda: Channel("lab-us", RATE),
        lambda: MimoChannel("lab-us", RATE),
        lambda: Network(pair(), RATE),
        lambda: uwbchan.channel_cc("lab-us", RATE),
        lambda: uwbchan.network_cc(pair(), RATE),
        lambda: uwbchan.network_cc(pair(), RATE, bursts=True),
    ],
)
def test_assigning_a_setting_names_configure(make):
    channel = make()
    with pytest.raises(AttributeError, match=r"call configure\(snr_db=\.\.\.\)"):
        channel.snr_db = 0
    with pytest.raises(AttributeError, match="make a new channel with threads"):
        channel.threads = 2
    assert not hasattr(channel, "snr_db")


@pytest.mark.parametrize("move", [{"position": [3, 0]}, {"position": [4, 1], "ramp_s": 0.1}])
def test_a_move_never_changes_the_dynamics(move):
    moved, still = (Network(pair(), RATE, model="lab-us") for _ in range(2))
    moved.configure(node="b", **move)
    assert moved.settings(["a", "b"], at=1)["dynamics"] == "redraw"
    for at in (1, 1.03, 7):
        sizes = (np.abs(network.rays("a", "b", at).gains) for network in (moved, still))
        assert_same(*sizes)


def test_a_live_update_rate_on_a_route_is_the_files():
    room, x = pair(route=[[0, 3, 0], [9, 8, 0]]), signal(8000).reshape(2, -1)
    live = Network(room, RATE)
    live.configure(update_rate=5)
    assert live.settings(["a", "b"])["dynamics"] == "redraw"
    assert_same(live.process(x), Network({**room, "update_rate": 5}, RATE).process(x))


def test_in_the_middle_of_a_ramp_it_gives_the_present_values(folder):
    ramp = "{time_s: 0, gain_db: -40, distance: 19, ramp_s: 2}"
    (folder / "s.yaml").write_text(f"version: 1\nevents: [{ramp}]")
    channel = Channel("lab-fs", RATE, distance=1, scenario="s.yaml")
    channel.skip(int(RATE))
    assert (channel.settings["gain_db"], channel.settings["distance"]) == pytest.approx((-20, 10))
    assert channel.rays(0).delays[0] * LIGHT == pytest.approx(10)
    network = Network(pair(), RATE)
    network.configure(gain_db=-40, snr_db=30)
    network.configure(gain_db=0, snr_db=10, ramp_s=2)
    network.skip(int(RATE))
    assert network.settings(["a", "b"])["gain_db"] == pytest.approx(-20)
    assert network.settings(node="a")["snr_db"] == pytest.approx(20)


@pytest.mark.parametrize("others", [0, 2])
def test_paths_that_do_not_fit_the_antennas_are_refused_and_nothing_changes(others):
    room = pair(position=[3, 0], antennas=[[0, 0, 0], [0, 0.02, 0]])
    room["nodes"].update({f"n{n}": {"position": [n, 5]} for n in range(others)})
    network, untouched = Network(room, RATE), Network(room, RATE)
    with pytest.raises(ValueError, match="from 1 antenna to 1, and the link from 1 to 2"):
        network.configure(model=traced())
    x = signal(300 * len(network.ports)).reshape(-1, 300)
    assert_same(network.process(x), untouched.process(x))
