"""Pass a recording through the channel, in constant memory. As many samples come out as went in.

IN and OUT are raw files, SigMF recordings (NAME.sigmf-meta), WAV files, or - for a pipe. IN may
also be a File Meta Sink's. A SigMF recording of several channels goes through the MIMO channel.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base.log import log, muted
from .._base.rays import Array
from .._channel.base import settings_of
from .._channel.classes import RecordingChannel
from .._files.documents import MAX_SCRIPT_BYTES, read_text
from .._files.recordings import create_recording, keeps_metadata, open_recording, sigmf_meta
from .._files.recordings.recording import Recording
from .._files.recordings.samples import SampleType
from .._measuring.power_meter import decibels
from .._measuring.signal_meter import SignalMeter
from .._models.catalogue import titles
from .._settings.scenario import read_scenario
from .._settings.settings import Settings
from .annotations import follow_the_signal
from .common import (
    STREAM_SETTINGS,
    add_settings,
    files_behind,
    given_settings,
    progress,
    with_model,
)

_ANTENNAS = ("num_rx", "spacing", "first_path_angle_deg")
_COUNT_FROM_POWER = ("snr_db", "tx_power_dbm", "rx_level_dbm", "interferer")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN")
    parser.add_argument("output", metavar="OUT")
    types = "cf32, ci16, ci8, cu8 or rf32; by default what the file's ending says, or else floats"
    parser.add_argument("--input-type", metavar="TYPE", help=f"of raw input: {types}")
    parser.add_argument("--output-type", metavar="TYPE", help="of the output, likewise")
    parser.add_argument(
        "--align",
        action="store_true",
        help="take out the filter's fixed delay, so that a ray of delay 0 stays on its own sample",
    )
    add_settings(parser, (*STREAM_SETTINGS, *_ANTENNAS), num_rx="as many as the input has")


def run(options: argparse.Namespace) -> None:
    given = given_settings(options)
    source = open_recording(options.input, options.input_type, given.get("real", False))
    carriers = {} if "center_freq" in given else source.carriers
    channel = RecordingChannel(
        options.align, **_with_power(source, _settings(source, given, carriers))
    )
    settings = settings_of(channel)

    kind = SampleType.of_file(Path(options.output), settings.real)
    if options.output_type:
        kind = SampleType.named(options.output_type)
    if kind.real != settings.real:
        stream, usual = ("real", "rf32") if settings.real else ("complex", "cf32")
        raise ValueError(f"{kind.name} cannot hold a {stream} stream: give --output-type {usual}")
    metadata = sigmf_meta.derive(
        source,
        kind.name,
        _record(channel, options.align),
        None if carriers else settings.center_freq,
    )
    if keeps_metadata(options.output):
        follow_the_signal(metadata, source, channel)

    output = _through(channel, source, carriers)
    overflowed, rounding = 0, _Rounding(kind)
    with (
        create_recording(
            options.output, metadata, [*source.files, *files_behind(settings, channel._events)]
        ) as file,
        progress(source.count, "S") as bar,
    ):
        for samples in output:
            values, clipped = kind.encode(flat := np.ascontiguousarray(samples.T).ravel())
            file.write(values.data)
            overflowed += clipped
            rounding.add(flat)
            bar.update(samples.shape[1])
        rounding.check()
    if vars(options).get("seed", "-1") == "-1":
        log.warning("--seed %d repeats this run", settings.seed)
    if channel.clipped:
        log.warning("the limiter clipped %d samples", channel.clipped)
    if overflowed:
        log.warning("%d samples did not fit %s: lower --gain-db", overflowed, kind.name)


def _settings(source: Recording, given: dict[str, Any], carriers: dict[int, float]) -> Any:
    """The flags, with what the recording says where they are silent."""
    if given.get("real", source.kind.real) != source.kind.real:
        raise ValueError(f"{source.name} holds {source.kind.name}: drop --real or --no-real")
    recorded = source.samp_rate
    if recorded is None and "samp_rate" not in given:
        raise ValueError(f"{source.name} does not say its sample rate: give --samp-rate")
    if recorded is not None and given.get("samp_rate", recorded) != recorded:
        log.warning("taking --samp-rate in place of the recording's %.10g S/s", recorded)
    several = source.channels > 1 or given.keys() & _ANTENNAS
    return {
        "samp_rate": recorded,
        "center_freq": next(iter(carriers.values()), None),
        **({"num_tx": source.channels, "num_rx": source.channels} if several else {}),
        **with_model(given),
        "real": source.kind.real,
    }


def _with_power(source: Recording, given: dict[str, Any]) -> dict[str, Any]:
    """With a file's measured `signal_power`, if a level or a ratio counts from that."""
    if given.get("signal_power") is not None or source.spans is None:
        return given
    asked = [given]
    if given.get("scenario"):
        with muted():
            asked += [event.changes for event in read_scenario(Settings(**given))]
    if all(each.get(name) is None for each in asked for name in _COUNT_FROM_POWER):
        return given
    meter = SignalMeter(given["samp_rate"])
    for samples in source.chunks():
        meter.add(samples)
    if meter.power is None:
        return given
    power = float(f"{meter.power:.6g}")
    log.warning("the signal in %s has a mean power of %.1f dBFS", source.name, decibels(power))
    return {**given, "signal_power": power}


class _Rounding:
    """Notices an output that is too weak for its integers."""

    def __init__(self, kind: SampleType) -> None:
        self._kind, self._peak = kind, 0.0

    def add(self, samples: Array) -> None:
        if self._peak < self._kind.step:
            parts = np.abs(samples.view(np.float32))
            self._peak = max(self._peak, float(parts.max(initial=0, where=~np.isnan(parts))))

    def check(self) -> None:
        if 0 < self._peak < self._kind.step:
            raise ValueError(
                f"the output peaks at {decibels(self._peak**2):.0f} dBFS, under one step of "
                f"{self._kind.name}, so rounding would leave nothing of it: raise --gain-db by up "
                f"to {-decibels(self._peak**2) - 1:.0f}, or give --output-type "
                f"{'rf32' if self._kind.real else 'cf32'}"
            )


def _record(channel: RecordingChannel, align: bool) -> dict[str, Any]:
    """All that it takes to repeat the run."""
    settings = settings_of(channel)
    record = {"settings": channel.settings, "delay": 0 if align else channel.delay}
    if settings.model.name not in titles():
        record["model_parameters"] = settings.model.parameters()
    if settings.scenario:
        record["scenario_text"] = read_text(Path(settings.scenario).expanduser(), MAX_SCRIPT_BYTES)
    return record


def _through(
    channel: RecordingChannel, source: Recording, carriers: dict[int, float]
) -> Iterator[Array]:
    """The channel's output, retuned wherever the recording was, and moved on over its gaps."""
    marks, position = sorted({*carriers, *source.gaps}, reverse=True), 0
    for samples in source.chunks():
        while marks and marks[-1] < position + samples.shape[1]:
            mark = marks.pop()
            yield channel.process(samples[:, : mark - position])
            if mark in source.gaps:
                yield channel.pause(source.gaps[mark])
            if mark in carriers:
                channel.configure(center_freq=carriers[mark])
            samples, position = samples[:, mark - position :], mark
        yield channel.process(samples)
        position += samples.shape[1]
    yield channel.pause()
