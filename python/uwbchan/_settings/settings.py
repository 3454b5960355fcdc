"""Every setting, declared once. Keywords, setters, flags, messages and GRC fields follow it."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .._base.kinds import SAMP_RATE, Choice, Flag, Kind, Maybe, Number, Text, Whole, unknown
from .._base.log import log
from .._base.rays import DEFAULT_CARRIER
from .._fading.body import LOWEST_CARRIER
from .._fading.config import FadingConfig
from .._fading.propagation import MIN_PATH_LOSS_DISTANCE, USUAL_DISTANCE
from .._models.base import Model
from .resolve import resolve

NOISE_SETTINGS = ("noise_voltage", "snr_db", "noise_figure_db")  # of which one sets the noise
LEAST_WALKING_COHERENCE = 0.01  # seconds
_THERMAL_MW_A_HERTZ = 1.380649e-23 * 290 * 1000  # k T
_DECIBELS = Number(-200, 200, "dB")
# Live settings that are checked together, here or by the sampler. No check spans two groups.
TIED = (
    set(NOISE_SETTINGS),
    {
        "path_loss",
        "tx_power_dbm",
        "distance",
        "room_volume",
        "model",
        "center_freq",
        "dynamics",
        "coherence_time",
        "body_angle_deg",
        "spacing",
        "first_path_angle_deg",
    },
)


class ModelKind(Kind):
    """Anything that names a model."""

    annotation = "ModelLike"

    def check(self, name: str, value: Any) -> Model:
        return resolve(value)


@dataclass(frozen=True)
class Spec:
    """How a setting is checked and shown.

    `scope` is who takes it: everyone ("all"), only antenna arrays ("mimo"), only the blocks
    ("block"), or only the classes ("class"). `live` settings can change while running.
    """

    default: Any
    kind: Kind
    tab: str
    label: str
    help: str
    live: bool = True
    scope: str = "all"


def _setting(default: Any, kind: Kind, tab: str, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(default, kind, tab, label, help, **more)})


@dataclass(frozen=True)
class Settings:
    """A checked, consistent set of values."""

    # fmt: off
    model: Model = _setting(
        "lab-us", ModelKind(), "General", "Room",
        "A built-in model's name, a model file, or a file of measured responses or traced paths.")
    samp_rate: float = _setting(
        None, SAMP_RATE, "General", "Sample Rate (S/s)",
        "Samples per second of the stream.")
    center_freq: float = _setting(
        None, Maybe(Number(0, 300e9, "Hz")), "General", "Carrier (Hz)",
        "The radio frequency: 4.5e9 by default, or that of traced paths. For a real stream it is 0 "
        "by default, which gives the low-pass response; a carrier gives the band-pass response "
        "around it.")
    noise_voltage: float = _setting(
        0.0, Number(0, 1e9), "General", "Noise Voltage (RMS)",
        "RMS of the added Gaussian noise, whose power is the square.")
    seed: int = _setting(
        0, Whole(-1), "General", "Seed",
        "One seed always gives the same responses and noise. -1 draws a fresh one and logs it.")
    align: bool = _setting(
        False, Flag(), "General", "Align Tags and Bursts",
        "Takes the filter's delay out, so that tags stay on their samples and a tagged burst "
        "comes out whole and at once. For packet modems and radios' bursts.",
        live=False, scope="block")
    room_volume: float | None = _setting(
        None, Maybe(Number(1, 1e9, "m³")), "General", "Room Volume (m³)",
        "Give the room's volume for two radios that see each other. The direct path is then "
        "steady, and the echoes' energy follows from the volume and the distance, which is 4 m "
        "unless you give one. This is our extension.")
    body_angle_deg: float | None = _setting(
        None, Maybe(Number(-1e6, 1e6, "degrees")), "General", "Body Angle (deg)",
        "Gives the user a body, and says where the other radio is: 0 is ahead, 90 to their left "
        "and 180 behind their back. Use it with a free-space room. This is our extension.")
    body_gap: float = _setting(
        0.3, Number(0, 2, "m"), "General", "Body Gap (m)",
        "From the body's surface to the antenna: 0.3 in the hand, 0.02 in a pocket.")

    dynamics: str = _setting(
        "redraw", Choice({"redraw": "Redraw (the paper's)", "walk": "Walk (extension)"}),
        "Fading", "Dynamics",
        "redraw jumps between independent responses, as the paper does. walk moves smoothly, "
        "with Doppler.")
    update_rate: float = _setting(
        39.0, Number(0, 1e9, "Hz"), "Fading", "Redraw Rate (Hz)",
        "Responses per second of stream time, when redrawing. 0 holds one response.")
    speed: float = _setting(
        1.0, Number(0, 100, "m/s"), "Fading", "Walking Speed (m/s)",
        "The user's speed, when walking. 0 is a still channel.")
    coherence_time: float = _setting(
        0.5, Number(0, 1e9, "s"), "Fading", "Coherence Time (s)",
        "Seconds that shadowing is held. When walking at 1 m/s, seconds in which shadowing and "
        "clusters change over.")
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
        "first again (loop), or the last for ever (hold).")

    gain_db: float = _setting(
        0.0, _DECIBELS, "Link", "Gain (dB)",
        "Fixed gain after the taps, before the noise.")
    distance: float | None = _setting(
        None, Maybe(Number(0, 1000, "m")), "Link", "Distance (m)",
        "Delays every ray by the time that light takes over this many metres.")
    first_path_db: float = _setting(
        0.0, _DECIBELS, "Link", "First Path Gain (dB)",
        "Gain of each response's first ray, without rescaling the others. Below 0, something is "
        "in the way.")
    freq_offset: float = _setting(
        0.0, Number(-50e9, 50e9, "Hz"), "Link", "Carrier Offset (Hz)",
        "Shifts the signal by up to half the sample rate, with a continuous phase through changes "
        "and skips. Not for real streams.")
    path_loss: bool = _setting(
        False, Flag(), "Link", "Path Loss",
        "Attenuates by the distance: 802.15.4a models by their own law and shadowing, others as "
        "free space at 1 m and the exponent beyond.")
    path_loss_exponent: float = _setting(
        2.0, Number(0, 10), "Link", "Path Loss Exponent",
        "The n in a path loss of 10 n log10(distance), for models with no law of their own. It "
        "is not used with a room volume.")
    tx_power_dbm: float | None = _setting(
        None, Maybe(Number(-200, 100, "dBm")), "Link", "Transmit Power (dBm)",
        "An input whose mean power is the signal power leaves the antenna at this level. It turns "
        "path loss on, and the output's squared magnitude is then in mW, before the gain.")
    noise_figure_db: float | None = _setting(
        None, Maybe(Number(0, 100, "dB")), "Link", "Noise Figure (dB)",
        "Sets the noise to k x 290 K x this figure x the bandwidth, in mW, in place of the noise "
        "voltage. The gain scales it as it does the signal.")
    snr_db: float | None = _setting(
        None, Maybe(_DECIBELS), "Link", "SNR (dB)",
        "Sets the noise from the signal power and the mean channel gain, in place of the noise "
        "voltage. Fades and shadowing still lower the ratio.")
    signal_power: float = _setting(
        1.0, Number(1e-30, 1e18), "Link", "Signal Power",
        "Mean squared magnitude of the input, silence aside, to which the SNR and the transmit "
        "power refer. An input that is over 10 dB from it gets a warning.")
    limit: float | None = _setting(
        None, Maybe(Number(1e-30, 1e30)), "Link", "Clip I and Q at",
        "Clips I and Q of the output at plus and minus this value, as a DAC would, and counts "
        "the samples clipped.")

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
    follow_rx_time: bool = _setting(
        False, Flag(), "Control", "Follow rx_time",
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

    def __post_init__(self) -> None:
        values = vars(self)  # the one place that writes to the frozen instance
        for name, spec in SPECS.items():
            values[name] = spec.kind.check(name, values[name])
        values["model"], its_carrier = self.model.on_carrier(values["center_freq"])
        if values["center_freq"] is None:
            values["center_freq"] = its_carrier or (0.0 if self.real else DEFAULT_CARRIER)
        self._check_together()
        if self.seed == -1:
            values["seed"] = secrets.randbelow(2**31)
            log.warning("drew seed %d; give it as the seed to repeat this run", self.seed)

    def _check_together(self) -> None:
        walks = self.dynamics == "walk"
        if self.update_rate > self.samp_rate:
            raise ValueError(
                f"update_rate is {self.update_rate:g} Hz, more than one response a sample: keep "
                f"it at or below samp_rate ({self.samp_rate:g})"
            )
        if self.freq_offset and (self.real or abs(self.freq_offset) > self.samp_rate / 2):
            cure = f"keep it within half of samp_rate (±{self.samp_rate / 2:g})"
            cure = "a real stream has no carrier to offset, so give 0" if self.real else cure
            raise ValueError(f"freq_offset is {self.freq_offset:g} Hz: {cure}")
        self._check_noise()
        needs_distance = self.has_path_loss and not self.model.is_traced
        if needs_distance and (self.distance or 0) < MIN_PATH_LOSS_DISTANCE:
            cause = "path_loss" if self.path_loss else "tx_power_dbm"
            raise ValueError(
                f"distance is {self.distance}: {cause} needs {MIN_PATH_LOSS_DISTANCE} m or more"
            )
        if walks and self.coherence_time < LEAST_WALKING_COHERENCE:
            raise ValueError(
                f"coherence_time is {self.coherence_time:g}: a walk needs "
                f"{LEAST_WALKING_COHERENCE:g} s or more"
            )
        if self.room_volume and not self.model.is_traced:
            self._check_room()
        if walks and self.model.is_measured:
            raise ValueError(
                f"{self.model.name} holds measured responses, which cannot walk: use "
                "dynamics='redraw', or fit a model to it"
            )
        if self.real and not self.center_freq and self.model.needs_carrier:
            raise ValueError(
                f"{self.model.name} holds complex responses: a real stream needs a center_freq"
            )
        if self.body_angle_deg is not None:
            check_carrier_of_body(self.center_freq)
        if self.spacing is None and self.first_path_angle_deg is not None:
            raise ValueError("first_path_angle_deg needs an array: give spacing too")
        if self.spacing is not None and not self.center_freq:
            raise ValueError("center_freq is 0: an array with a spacing needs a carrier")

    def _check_noise(self) -> None:
        unset = {"snr_db": None, "noise_figure_db": None, "noise_voltage": 0}
        given = [name for name, value in unset.items() if getattr(self, name) != value]
        if len(given) > 1:
            one, other = given[:2]
            raise ValueError(
                f"{one} ({getattr(self, one):g}) and {other} ({getattr(self, other):g}) both set "
                f"the noise: leave {one} at None, or {other} at {unset[other]}"
            )

    def _check_room(self) -> None:
        name, cure = self.model.name, "or set room_volume to none"
        if self.model.is_measured:
            raise ValueError(
                f"{name} holds measured responses, whose direct path room_volume cannot change: "
                f"fit a model to it, {cure}"
            )
        if not self.model.has_direct_ray:
            raise ValueError(
                f"{name} has no direct ray for room_volume to make steady: choose a model with a "
                f"line of sight, {cure}"
            )
        if self.distance == 0:
            raise ValueError(
                f"distance is 0, which leaves a room no echoes: give more, or none for "
                f"{USUAL_DISTANCE:g} m"
            )

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        return replace(self, **changes)

    @property
    def fading(self) -> FadingConfig:
        """Its fields are the settings of the same names, but for those that are worked out here."""
        derived: dict[str, Any] = {
            "model": self.model if self.distance is None else self.model.at_a_distance,
            "anchored": self.room_volume is not None,
            "has_bodies": self.body_angle_deg is not None,
            "path_loss": self.has_path_loss,
            "loss_follows_carrier": self.tx_power_dbm is not None,
            "antennas": (None, None),
        }
        same = {name: getattr(self, name) for name in FadingConfig.__annotations__.keys() - derived}
        return FadingConfig(**same, **derived).for_its_model()

    @property
    def has_path_loss(self) -> bool:
        return self.path_loss or self.tx_power_dbm is not None

    @property
    def tx_gain(self) -> float | None:
        """The amplitude that takes the input to √mW at the antenna."""
        if self.tx_power_dbm is None:
            return None
        return math.sqrt(10 ** (self.tx_power_dbm / 10) / self.signal_power)

    @property
    def thermal_noise(self) -> float | None:
        """√(k T F B), in √mW. A real stream's bandwidth B is half its sample rate."""
        if self.noise_figure_db is None:
            return None
        bandwidth = self.samp_rate / 2 if self.real else self.samp_rate
        return math.sqrt(_THERMAL_MW_A_HERTZ * 10 ** (self.noise_figure_db / 10) * bandwidth)


SPECS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Settings)}


def specs(*scopes: str, live: bool = False) -> dict[str, Spec]:
    """The settings of everyone and of `scopes`. With `live`, only the live ones."""
    return {
        name: spec
        for name, spec in SPECS.items()
        if spec.scope in ("all", *scopes) and (spec.live or not live)
    }


def check_carrier_of_body(center_freq: float) -> None:
    if 0 < center_freq < LOWEST_CARRIER:
        raise ValueError(
            f"center_freq is {center_freq:g} Hz: a body needs {LOWEST_CARRIER:g} or more"
        )


def check_names(given: Mapping[str, Any], allowed: Mapping[str, Spec]) -> None:
    for name in given:
        if name not in allowed:
            if name not in SPECS:
                raise unknown("setting", name, allowed)
            owner = {"mimo": "antenna arrays", "block": "the blocks", "class": "the classes"}
            if SPECS[name].live:
                raise ValueError(f"{name} is a setting of {owner.get(SPECS[name].scope, 'others')}")
            raise ValueError(f"{name} cannot be set here: it is fixed when a channel is made")


def read_values(given: Mapping[str, Any], allowed: Mapping[str, Spec]) -> dict[str, Any]:
    """Check settings that may come as text: from a file, a flag or a message."""
    check_names(given, allowed)
    return {name: allowed[name].kind.read(name, value) for name, value in given.items()}
