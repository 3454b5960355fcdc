"""Every setting, declared once. Keywords, setters, flags, messages and GRC fields follow it."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .._base.kinds import SAMP_RATE, Choice, Flag, Kind, Maybe, Number, Text, Whole, unknown
from .._base.log import log
from .._models.base import Model
from .interferer import InterfererKind
from .resolve import resolve

NOISE_SETTINGS = ("noise_voltage", "snr_db", "noise_figure_db")  # of which one sets the noise
INTERFERER_SETTINGS = (
    *("interferer", "ci_db", "interferer_offset_hz", "interferer_bandwidth"),
    *("interferer_on_s", "interferer_period_s"),
)
CALIBRATION = ("rx_level_dbm", "input_full_scale_dbm", "output_full_scale_dbm")
RADIO_GAINS = {"input": "input_gain_db", "output": "output_gain_db"}
AUTO = "auto"
_DBM = Maybe(Number(-200, 100, "dBm"))
_DECIBELS = Number(-200, 200, "dB")


class ModelKind(Kind):
    """Anything that names a model."""

    annotation = "ModelLike"

    def check(self, name: str, value: Any) -> Model:
        return resolve(value)


class Seed(Maybe):
    """None or -1 draws a fresh one."""

    def check(self, name: str, value: Any) -> int:
        if (seed := super().check(name, value)) in (None, -1):
            seed = secrets.randbelow(2**48)  # which JSON and spreadsheets keep whole
            log.info("drew seed %d; give it as the seed to repeat this run", seed)
        return int(seed)


class Volume(Maybe):
    """Or `AUTO`, for the volume of the room that the model was measured in."""

    @property
    def annotation(self) -> str:
        return f'{self.kind.annotation} | Literal["{AUTO}"] | None'

    def check(self, name: str, value: Any) -> Any:
        return AUTO if isinstance(value, str) and value == AUTO else super().check(name, value)


@dataclass(frozen=True)
class Spec:
    """How a setting is checked and shown.

    Attributes:
        usual: Its value if it is not given, and follows from nothing else.
        live: Whether it can change while running.
        scope: Who takes it: everyone ("all"), only antenna arrays ("mimo"), only the blocks
            ("block"), only the classes ("class"), or only a bridge with radios ("radio").
        follows: Whether None leaves it to follow from the other settings.
    """

    usual: Any
    kind: Kind
    tab: str
    label: str
    help: str
    live: bool = True
    scope: str = "all"
    follows: bool = False

    @property
    def default(self) -> Any:
        """What it takes for not given."""
        return None if self.follows else self.usual


def _setting(usual: Any, kind: Kind, tab: str, label: str, help: str, **more: Any) -> Any:
    if more.get("follows") and not isinstance(kind, Maybe):
        kind = Maybe(kind)
    spec = Spec(usual, kind, tab, label, help, **more)
    return field(default=usual, metadata={"spec": spec})


@dataclass(frozen=True, eq=False)
class Values:
    """A value for each setting."""

    # fmt: off
    model: Model = _setting(
        "lab-us", ModelKind(), "General", "Room",
        "A built-in model's name, a model file, or a file of measured responses or traced paths.")
    samp_rate: float = _setting(
        None, SAMP_RATE, "General", "Sample Rate (S/s)",
        "Samples per second of the stream.")
    center_freq: float = _setting(
        None, Number(0, 300e9, "Hz"), "General", "Carrier (Hz)",
        "The radio frequency: by default that of the model's file, or else 4.5e9. A real stream "
        "gets the band-pass response around it, or with 0, its default, the low-pass response.",
        follows=True)
    dynamics: str = _setting(
        "redraw", Choice({"redraw": "Redraw (the paper's)", "walk": "Walk (extension)"}),
        "General", "Dynamics",
        "redraw jumps between independent responses, as the paper does. walk moves smoothly, "
        "with Doppler. By default it is a walk if you give a speed.", follows=True)
    noise_voltage: float = _setting(
        0.0, Number(0, 1e9), "General", "Noise Voltage (RMS)",
        "RMS of the added Gaussian noise, whose power is the square.")
    snr_db: float | None = _setting(
        None, Maybe(_DECIBELS), "General", "SNR (dB)",
        "Sets the noise from the signal power and the mean channel gain, in place of the noise "
        "voltage. Fades, shadowing and the attenuation still lower the ratio.")
    attenuation_db: float = _setting(
        0.0, Number(0, 200, "dB"), "General", "Attenuation (dB)",
        "Weakens the signal after the noise has been set, so it always lowers the SNR.")
    distance: float | None = _setting(
        None, Maybe(Number(0, 1000, "m")), "General", "Distance (m)",
        "Delays every ray by the time that light takes over this many metres.")
    path_loss: bool = _setting(
        False, Flag(), "General", "Path Loss",
        "Attenuates by the distance: 802.15.4a models by their own law and shadowing, others as "
        "free space at 1 m and the exponent beyond. By default it is on if you give an exponent. "
        "A transmit power always turns it on.", follows=True)
    seed: int = _setting(
        None, Seed(Whole(-1)), "General", "Seed",
        "One seed always gives the same responses and noise. By default, or with -1, a fresh one "
        "is drawn.", follows=True)

    update_rate: float = _setting(
        39.0, Number(0, 1e9, "Hz"), "Fading", "Redraw Rate (Hz)",
        "Responses per second of stream time, when redrawing: 39 by default. 0 holds one response.",
        follows=True)
    speed: float = _setting(
        1.0, Number(0, 100, "m/s"), "Fading", "Walking Speed (m/s)",
        "The user's speed in a walk: 1 by default. 0 is a still channel.", follows=True)
    coherence_time: float = _setting(
        0.5, Number(0, 1e9, "s"), "Fading", "Coherence Time (s)",
        "Seconds that shadowing is held: 0.5 by default, or 0 in the IEEE models. When walking at "
        "1 m/s, seconds in which shadowing and clusters change over: 0.5 by default.",
        follows=True)
    shadowing: bool = _setting(
        True, Flag(), "Fading", "Shadowing",
        "Slow log-normal fading of the whole response. Without it the rays have unit energy.")
    cluster_fading: str = _setting(
        "peak", Choice({"peak": "First ray of a cluster", "whole": "Whole cluster"}),
        "Fading", "Cluster Fading",
        "What the cluster fading of the paper's models acts on: a cluster's first ray (peak) or "
        "all its rays (whole).")
    hold_clusters: bool = _setting(
        False, Flag(), "Fading", "Hold Clusters",
        "In the paper's models, clusters keep their arrival times for as long as shadowing is "
        "held. Rays and cluster fades are still new in each response. A walk holds them anyway.")
    replay: str = _setting(
        "loop", Choice({"loop": "Loop", "hold": "Hold the last"}), "Fading", "After a Measurement",
        "What follows the last response of a measured file, or the last time of traced paths: the "
        "first again (loop), or the last for ever (hold). By default responses loop, and paths "
        "hold.", follows=True)

    gain_db: float = _setting(
        0.0, _DECIBELS, "Link", "Gain (dB)",
        "Scales the output, such as to fit a DAC. The noise of an SNR or a noise figure is scaled "
        "too, so the ratio stays.")
    room_volume: float | None = _setting(
        None, Volume(Number(1, 1e9, "m³")), "Link", "Room Volume (m³)",
        "For two radios that see each other. The direct path is then steady, and the echoes' "
        "energy follows from the volume and the distance, which is 4 m unless you give one. auto, "
        "a network's default, takes the paper's for its free-space rooms. This is our extension.")
    body_angle_deg: float | None = _setting(
        None, Maybe(Number(-1e6, 1e6, "degrees")), "Link", "Body Angle (deg)",
        "Gives the user a body, and says where the other radio is: 0 is ahead, 90 to their left "
        "and 180 behind their back. Use it with a free-space room. This is our extension.")
    body_gap: float = _setting(
        0.3, Number(0, 2, "m"), "Link", "Body Gap (m)",
        "From the body's surface to the antenna: 0.3 in the hand, 0.02 in a pocket.")
    first_path_db: float = _setting(
        0.0, _DECIBELS, "Link", "First Path Gain (dB)",
        "Gain of each response's first ray, without rescaling the others. Below 0, something is "
        "in the way.")
    freq_offset: float = _setting(
        0.0, Number(-50e9, 50e9, "Hz"), "Link", "Carrier Offset (Hz)",
        "Shifts the signal by up to half the sample rate, with a continuous phase through changes "
        "and skips. Not for real streams.")
    path_loss_exponent: float = _setting(
        2.0, Number(0, 10), "Link", "Path Loss Exponent",
        "The n in a path loss of 10 n log10(distance): 2 by default. Not for a model with a law of "
        "its own, nor with a room volume.", follows=True)
    tx_power_dbm: float | None = _setting(
        None, _DBM, "Link", "Transmit Power (dBm)",
        "The signal's mean power as it leaves the antenna. It turns path loss on, and the output's "
        "squared magnitude is then in mW, before the gain.")
    noise_figure_db: float | None = _setting(
        None, Maybe(Number(0, 100, "dB")), "Link", "Noise Figure (dB)",
        "Sets the noise to k x 290 K x this figure x the bandwidth, in mW, in place of the noise "
        "voltage. The gain scales it as it does the signal.")
    noise_seed: int | None = _setting(
        None, Maybe(Whole(0)), "Link", "Noise Seed",
        "The noise's own seed, which is the seed by default. Two channels with one seed and two of "
        "these are the two directions of a link.")
    signal_power: float = _setting(
        1.0, Number(1e-50, 1e50), "Link", "Signal Power",
        "Mean squared magnitude of the input, silence aside, to which the SNR, the C/I and "
        "levels in dBm refer. By default it is measured where that can be done, and is "
        "otherwise 1.", follows=True)
    limit: float | None = _setting(
        None, Maybe(Number(1e-30, 1e30)), "Link", "Clip I and Q at",
        "Clips I and Q of the output at plus and minus this value, as a DAC would, and counts "
        "the samples clipped.")

    rx_level_dbm: float | None = _setting(
        None, _DBM, "Bench", "Received Level (dBm)",
        "The signal's mean level at the output, before fades and the attenuation, whatever the "
        "path loss. It leaves a noise voltage or a noise figure alone.")
    input_full_scale_dbm: float | None = _setting(
        None, _DBM, "Bench", "Input Full Scale (dBm)",
        "The power at the sending device's connector that gives samples of magnitude 1. The "
        "counters and the monitor then show dBm.")
    output_full_scale_dbm: float | None = _setting(
        None, _DBM, "Bench", "Output Full Scale (dBm)",
        "The power that samples of magnitude 1 give at the receiving device's connector. Levels "
        "in dBm then hold there. Without it, that power is 1 mW.")
    input_gain_db: float | None = _setting(
        None, Maybe(Number(-100, 200, "dB")), "Bench", "Input Radio's Gain (dB)",
        "When it changes, the input's full scale and the signal power follow.", scope="radio")
    output_gain_db: float | None = _setting(
        None, Maybe(Number(-100, 200, "dB")), "Bench", "Output Radio's Gain (dB)",
        "When it changes, the output's full scale follows.", scope="radio")
    interferer: str | None = _setting(
        None, InterfererKind(), "Bench", "Interferer",
        "A tone, a band of noise, or a recording, which is looped. It is added with the noise, and "
        "does not fade. This is our extension.")
    ci_db: float = _setting(
        0.0, _DECIBELS, "Bench", "C/I (dB)",
        "The signal's mean power over the interferer's while that is on, counted as the SNR is.")
    interferer_offset_hz: float = _setting(
        0.0, Number(-50e9, 50e9, "Hz"), "Bench", "Interferer Offset (Hz)",
        "From the carrier to the interferer's middle.")
    interferer_bandwidth: float | None = _setting(
        None, Maybe(Number(0.1, 100e9, "Hz")), "Bench", "Interferer Bandwidth (Hz)",
        "Of noise. By default it is as wide as the stream allows.")
    interferer_on_s: float | None = _setting(
        None, Maybe(Number(0, 1e7, "s")), "Bench", "Interferer On (s)",
        "For bursts: how long the interferer is on, from the start of each period.")
    interferer_period_s: float | None = _setting(
        None, Maybe(Number(0, 1e7, "s")), "Bench", "Interferer Period (s)",
        "From one burst's start to the next. The first starts at time 0.")

    num_tx: int = _setting(
        1, Whole(1, 8), "General", "Inputs (user antennas)",
        "Transmitting antennas, on the user's device.", live=False, scope="mimo")
    num_rx: int = _setting(
        1, Whole(1, 8), "General", "Outputs (fixed antennas)",
        "Receiving antennas, on the fixed device.", live=False, scope="mimo")
    spacing: float | None = _setting(
        None, Maybe(Number(0, 10, "m")), "Antennas", "Element Spacing (m)",
        "Makes both ends linear arrays whose links share their rays. Without it the links are "
        "independent.", scope="mimo")
    first_path_angle_deg: float | None = _setting(
        None, Maybe(Number(-90, 90, "degrees")), "Antennas", "First Path Angle (deg)",
        "Direction of the first path from broadside, positive towards the higher-numbered "
        "elements. Without it the direction is random, or 0 with a body.", scope="mimo")

    scenario: str = _setting(
        "", Text(), "Control", "Scenario File",
        "A YAML file of timed changes and ramps.", live=False)
    packet_key: str = _setting(
        "", Text(), "Control", "Packet Tag Key",
        "Draws a new response at each tag with this key, such as packet_len, and at no other "
        "time.", scope="block")
    align: bool = _setting(
        False, Flag(), "Control", "Align Untagged Streams",
        "Takes the filter's delay out from the first sample on. Otherwise that begins at the first "
        "tagged burst.", live=False, scope="block")
    follow_rx_time: bool = _setting(
        True, Flag(), "Control", "Follow rx_time",
        "Skips ahead when an rx_time tag shows that samples were lost.", scope="block")
    buffer_size: int | None = _setting(
        None, Maybe(Whole(0, 2**24)), "Control", "Buffer Size (samples)",
        "The least size that the block asks for its input and output buffers. By default 1 to 2 "
        "ms of samples, up to 65536, and no more than the block before it allows. 0 asks for "
        "nothing, which is slower.",
        live=False, scope="block")
    engine: str = _setting(
        "auto", Choice({"auto": "Automatic", "native": "C++", "numpy": "NumPy"}),
        "Control", "Engine",
        "What runs the filter. auto takes native, and logs it when it has to fall back to numpy.",
        live=False)
    threads: int = _setting(
        1, Whole(1, 64), "Control", "Threads",
        "How many threads the native engine uses for calls of 100 000 samples or more, up to one "
        "for each core. The output does not change. A block gets such long calls only with a "
        "larger buffer size.", live=False)
    real: bool = _setting(
        False, Flag(), "General", "Real",
        "Real samples and taps, in place of complex baseband.", live=False, scope="class")
    # fmt: on


SPECS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Values)}


def specs(*scopes: str, live: bool = False) -> dict[str, Spec]:
    """The settings of everyone and of `scopes`. With `live`, only the live ones."""
    return {
        name: spec
        for name, spec in SPECS.items()
        if spec.scope in ("all", *scopes) and (spec.live or not live)
    }


def check_names(given: Mapping[str, Any], allowed: Mapping[str, Spec]) -> None:
    for name in given:
        if name not in allowed:
            if name not in SPECS:
                raise unknown("setting", name, allowed)
            owner = {"mimo": "antenna arrays", "block": "the blocks", "radio": "a bridge's radios"}
            if SPECS[name].live:
                raise ValueError(f"{name} is a setting of {owner.get(SPECS[name].scope, 'others')}")
            raise ValueError(f"{name} cannot be set here: it is fixed when a channel is made")


def read_values(given: Mapping[str, Any], allowed: Mapping[str, Spec]) -> dict[str, Any]:
    """Check settings that may come as text: from a file, a flag or a message."""
    check_names(given, allowed)
    return {name: allowed[name].kind.read(name, value) for name, value in given.items()}
