"""Measure two radios, or one radio's two ends, before the bridge runs between them.

Cable the output OUT to the input IN, through an attenuator of 30 dB or more. It sends a weak noise,
raises the radios' gains until that comes back as strong, and measures the loop. Then it finds the
highest rate and the lowest latency at which this computer loses nothing, and prints the bridge
command to use.
"""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from functools import partial
from typing import TYPE_CHECKING

from .._base.addresses import RADIO
from .._base.kinds import SAMP_RATE, Number, show, with_prefix
from .._base.rays import DEFAULT_CARRIER
from .._radio.device import RadioPort
from .._radio.latency import rounded_up
from .._radio.loopback import PROBE_DBFS, Loopback, measure_loopback
from .._radio.opening import NamedPort
from .._radio.service import RadioOptions, RadioRequest
from .common import flag_of
from .radio_flags import PORT_FLAGS, SIDES, add_radio_flags, read_radio_port

if TYPE_CHECKING:  # the bridge needs GNU Radio, and its help does not
    from .._bridge.trials import Trial

_SPARE = 2  # times the lowest latency, which leaves time for changes of settings
_TUNINGS_APART = 50e6
_BACK_OFF_DB = -18


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the radio that receives, such as soapy:driver=uhd")
    add("output", metavar="OUT", help="the radio that sends")
    add("--samp-rate", default="10M", metavar="X", help="the rate that you want (default 10M)")
    add("--max-samp-rate", metavar="X", help="the highest rate to try (default: any)")
    add("--seconds", default="1", metavar="S", help="of each trial of the bridge (default 1)")
    add("--json", action="store_true", help="print the results as JSON")
    add_radio_flags(parser)


def run(options: argparse.Namespace) -> None:
    from .._bridge.ends import PortSpec
    from .._bridge.trials import Trials

    samp_rate = SAMP_RATE.read("--samp-rate", options.samp_rate)
    ceiling = Number(samp_rate, SAMP_RATE.high, "S/s").read(
        "--max-samp-rate", options.max_samp_rate or SAMP_RATE.high
    )
    seconds = Number(0.01, 3600, "s").read("--seconds", options.seconds)
    heard, sent = (NamedPort(f"the {side}", 0, port) for side, port in _ports(options).items())
    say = partial(print, file=sys.stderr if options.json else sys.stdout, flush=True)
    say(
        f"This sends noise at {PROBE_DBFS:g} dBFS and less, at {with_prefix(sent.radio.freq)}Hz. "
        "Keep it on a cable, with an attenuator."
    )
    shared = RadioOptions(clock_source=options.clock_source)
    loop = measure_loopback(RadioRequest([heard], [sent], samp_rate, shared))
    say(_loop_lines(loop))

    for name in ("input_gain_db", "output_gain_db"):
        setattr(options, name, f"{getattr(loop, name):g}")
    source, sink = (PortSpec(f"the {side}", 0, port) for side, port in _ports(options).items())
    ports = source, sink
    trials = Trials(ports, options.clock_source, seconds, lambda trial: say(_trial_line(trial)))
    usable, fastest = trials.highest_rate(samp_rate, ceiling)
    quickest = trials.lowest_latency(usable)
    command = _bridge_command(options, heard.radio.freq, quickest)
    if options.json:
        held = {"highest_samp_rate": fastest.samp_rate, "lowest_latency_s": quickest.latency}
        result = {**loop._asdict(), "samp_rate": usable.samp_rate, **held, "command": command}
        print(json.dumps(result, indent=1))
    else:
        say(f"Highest rate held: {fastest.samp_rate / 1e6:g} MS/s")
        say(f"Lowest latency held: {_run_of(quickest)}")
        say(f"Now cable your devices in, tuned as below, and run:\n{command}")


def _ports(options: argparse.Namespace) -> dict[str, RadioPort]:
    """A tuning that is given for one side holds for both."""
    given = vars(options) | {
        "input_freq": options.input_freq or options.output_freq,
        "output_freq": options.output_freq or options.input_freq,
    }
    for side in SIDES:
        if not given[side].startswith(RADIO):
            raise ValueError(
                f"the {side} is {show(given[side])}: give a radio, as soapy:driver=NAME"
            )
    ports = {side: read_radio_port(given[side], side, given, DEFAULT_CARRIER) for side in SIDES}
    if ports["input"].freq != ports["output"].freq:
        raise ValueError(
            f"--input-freq is {options.input_freq} and --output-freq is {options.output_freq}, "
            "but the input must hear the output: give one frequency for both"
        )
    return ports


def _loop_lines(loop: Loopback) -> str:
    return (
        f"Gains: input {loop.input_gain_db:g} dB, output {loop.output_gain_db:g} dB\n"
        f"Loop gain: {loop.loop_gain_db:.1f} dB\n"
        f"Loop delay: {loop.loop_delay_samples:.1f} samples, which adds to the bridge's latency\n"
        f"Carrier offset: {loop.freq_offset_hz:.0f} Hz\n"
        f"DC offset: {loop.dc_offset_dbfs:.1f} dBFS; noise: {loop.noise_dbfs:.1f} dBFS"
    )


def _run_of(trial: Trial) -> str:
    return f"{1e3 * trial.latency:g} ms at {trial.samp_rate / 1e6:g} MS/s"


def _trial_line(trial: Trial) -> str:
    return f"  {_run_of(trial)}: {'held' if trial.held else 'samples lost'}"


def _bridge_command(options: argparse.Namespace, freq: float, trial: Trial) -> str:
    """With the input tuned aside, so that the output cannot feed it."""
    apart = max(_TUNINGS_APART, 2 * trial.samp_rate)
    keys = [*(f"{side}_{name}" for side in SIDES for name in PORT_FLAGS), "clock_source"]
    values = {
        "samp_rate": with_prefix(trial.samp_rate),
        "latency_s": f"{rounded_up(_SPARE * trial.latency, 2):g}",
        **{key: getattr(options, key) for key in keys},
        "input_freq": with_prefix(freq - apart if freq > 4 * apart else freq + apart),
        "output_freq": with_prefix(freq),
        "gain_db": str(_BACK_OFF_DB),
    }
    flags = [word for key, value in values.items() if value for word in (flag_of(key), value)]
    return shlex.join(["uwbchan", "bridge", options.input, options.output, *flags])
