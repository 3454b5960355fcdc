"""Turn a room into what a logger on real radios would have written, with the truth beside it.

Each node that moves or is carried ranges with each other node, or all do with each other if none
moves. The CSV file has a row for each exchange, also for a lost one. A picture shows the errors
and, with three anchors or more, the track.
"""

from __future__ import annotations

import argparse
import math
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._base.kinds import SAMP_RATE, Number, Whole, counted, exact
from .._base.log import log, muted
from .._experiments.parallel import results_in_order
from .._experiments.range_log import Entry, RangeLog, errors_of
from .._files.atomic import refuse_overwrite, writing
from .._files.documents import about, csv_bytes, looks_like_a_formula
from .._files.export import streamed_taps
from .._measuring.measurement import MAX_VALUES
from .._network.state import NetworkState
from .._plots import save
from .._ranging.ranging import METHOD, PSDU_LENGTH, check_channel, reply_times, usual_config
from .._room.room import Room
from .._settings.scenario import SECONDS, plain_values
from .._settings.specs import AUTO, SPECS, read_values
from ..hrp import Config
from ..hrp._phy.config import usual_rate
from ..hrp._phy.tables import CHIP_RATE
from ..hrp._rx.model import ReceiverModel, receiver_model
from ..hrp._rx.read import CIR_LEAD
from .common import BESIDE, add_jobs, picture_beside, progress
from .frames import add_config, given_config

VERSION = 1
MAX_ROWS = 10**8
_STILL_SECONDS = 10.0
_MOST_DRAWN = 20_000  # rows
_ANY_RATE = 2 * CHIP_RATE


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("network", type=Path, metavar="ROOM.yaml")
    add("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    add("--plot", type=Path, metavar="PICTURE", help=f"the errors and the track{BESIDE}")
    add("--rate", default="10", metavar="HZ", help="exchanges a second on each link (default 10)")
    seconds = f"default: until the last route or event ends, or else {_STILL_SECONDS:g}"
    add("--seconds", metavar="S", help=seconds)
    add("--seed", metavar="N", help="default: the file's, or else a fresh one")
    add("--seeds", default="1", metavar="N", help="runs, from that seed on (default 1)")
    add("--tdoa", action="store_true", help="blinks and their arrivals, in place of ranges")
    add("--frames", action="store_true", help="send and receive each frame, which is slower")
    add("--cir", type=Path, metavar="OUT.npz", help="keep each row's response too")
    add("--method", metavar="|".join(METHOD.labels), help="of two-way ranging (default double)")
    add("--reply-s", metavar="S", help="the time to a reply (default 1e-3)")
    add("--samp-rate", metavar="X", help="of the radios (default 998.4M, or as the channel needs)")
    add_jobs(parser)
    add_config(parser, channel="the one at the file's center_freq, or else 3")


def run(options: argparse.Namespace) -> None:
    for path, ending in ((options.output, ".csv"), (options.cir, ".npz")):
        if path and path.suffix.lower() != ending:
            raise ValueError(f"the output is {path}: end it with {ending}")
    picture = picture_beside(options.output, options.plot)
    range_log, rx_model = _range_log(options)
    inputs = _inputs(range_log.room)
    if picture:
        refuse_overwrite(picture, inputs)
    _warn_of(range_log, rx_model)

    outputs = [options.output, options.cir] if options.cir else [options.output]
    with writing(*outputs, inputs=inputs) as files:
        drawn, lost = _write(range_log, rx_model, options.jobs, *files)
    if picture:
        from .._plots.ranges import ranges_figure

        save(ranges_figure(range_log, drawn), picture, inputs)
    what = counted(len(range_log), "arrival" if options.tdoa else "exchange")
    print(f"{what} with seed {range_log.seeds[0]}, {lost} lost{_errors_in_words(drawn)}")
    print("Wrote", ", ".join(map(str, filter(None, [*outputs, picture]))))


def _range_log(options: argparse.Namespace) -> tuple[RangeLog, ReceiverModel]:
    if options.tdoa and (options.method or options.reply_s):
        raise ValueError("--tdoa has no replies: leave out --method and --reply-s")
    config, carrier = _form_and_carrier(options)
    samp_rate = SAMP_RATE.read("--samp-rate", options.samp_rate or usual_rate(config))
    rx_model = receiver_model(samp_rate, config, PSDU_LENGTH)
    seed = {} if options.seed is None else read_values({"seed": options.seed}, SPECS)
    room = Room(options.network, samp_rate, {**carrier, **seed})
    rate = Number(1e-3, 1e4, "Hz").read("--rate", options.rate)
    seconds = replace(SECONDS, low=1e-9).read("--seconds", options.seconds or _end(room))
    seeds = range(room.base.seed, room.base.seed + Whole(1, 10**6).read("--seeds", options.seeds))
    range_log = RangeLog(
        *(room, config, rate, math.ceil(exact(seconds) * exact(rate)), seeds),
        METHOD.read("--method", options.method or "double"),
        0.0 if options.tdoa else reply_times(rx_model).read("--reply-s", options.reply_s or 1e-3),
        *(options.tdoa, options.frames, options.cir is not None),
    )
    if len(range_log) > MAX_ROWS:
        raise ValueError(
            f"that makes {len(range_log):.3g} rows, and the limit is {MAX_ROWS:.0e}: lower --rate, "
            "--seconds or --seeds"
        )
    return range_log, rx_model


def _form_and_carrier(options: argparse.Namespace) -> tuple[Config, dict[str, float]]:
    """The file's carrier gives the channel, or `--channel` gives the room its `center_freq`."""
    with muted():
        room = Room(options.network, _ANY_RATE, {})
    carrier = room.base.center_freq
    config = Config(**{"channel": usual_config(carrier).channel, **given_config(options)})
    if options.channel is not None and "center_freq" not in room.common:
        return config, {"center_freq": config.center_freq}
    with about(room.name):
        check_channel(config, carrier)
    return config, {}


def _end(room: Room) -> float:
    trajectories = map(room.mobility.whole, room.mobility.first)
    tracks = (
        track
        for trajectory in trajectories
        for track in (trajectory.track, trajectory.headings)
        if track
    )
    ends = [float(track.times[-1]) for track in tracks if track.moves]
    ends += [(event.sample + event.ramp_samples) / room.samp_rate for event in room.events]
    return round(max(ends, default=0), 6) or _STILL_SECONDS


def _inputs(room: Room) -> list[Path]:
    files = list(map(Path, room.files()))
    return [*filter(None, [room.path]), *room.route_files.values(), *files]


def _warn_of(range_log: RangeLog, rx_model: ReceiverModel) -> None:
    """Once, and here, since the pages are written in silence."""
    room, network_state = range_log.room, NetworkState(range_log.room)
    network_state.rehearse()
    last = math.ceil(range_log.instants / range_log.rate * room.samp_rate)
    for initiator, responder in range_log.pairs:
        settings = network_state.link(room.pair((initiator, responder))).state(last).settings
        is_unknown = settings.given.get("room_volume") == AUTO and not settings.room_volume
        if is_unknown and settings.model.can_have_a_room:
            room.warnings.once(
                "volume",
                "without room_volume the direct path fades like an echo, so four times as many "
                "ranges read late as real ones do, and an eighth of the angles are over 20 degrees "
                "off: give the room's volume in cubic metres",
            )
    if range_log.keeps_responses and len(range_log) * rx_model.length > MAX_VALUES:
        most = MAX_VALUES // rx_model.length
        log.warning("analyze reads up to %d such responses, so load these with NumPy", most)


def _write(
    range_log: RangeLog,
    rx_model: ReceiverModel,
    jobs: str,
    table: BinaryIO,
    responses: BinaryIO | None = None,
) -> tuple[list[Entry], int]:
    """Gives a sample of the entries for the picture, and the count of all that were lost."""
    drawn, lost, done, links = list[Entry](), 0, 0, len(range_log.pairs)
    every = -(-len(range_log) // _MOST_DRAWN)  # instants
    with ExitStack() as stack:
        bar = stack.enter_context(progress(len(range_log), " rows"))
        if responses:
            shape, room = (len(range_log), rx_model.length), range_log.room
            facts = {"samp_rate": rx_model.rate, "center_freq": room.base.center_freq}
            facts["delay"] = round(CIR_LEAD * rx_model.rate / CHIP_RATE)
            settings = plain_values(room.common)
            add_responses = stack.enter_context(streamed_taps(responses, shape, facts, settings))
        for page in results_in_order(range_log.write, range_log.pages(), jobs):
            rows = [_row(entry, range_log.tdoa) for entry in page]
            table.write(csv_bytes(rows[0], rows, header=not done))
            if responses:
                nothing = np.zeros(rx_model.length)
                add_responses(np.array([nothing if e.cir is None else e.cir for e in page]))
            for number, entry in enumerate(page, done):
                lost += math.isnan(entry.distance)
                if number // links % every == 0:
                    drawn.append(entry._replace(cir=None))
            done += len(page)
            bar.update(len(page))
    return drawn, lost


def _row(entry: Entry, tdoa: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"seed": entry.seed, "time_s": f"{entry.time:.15g}"}
    roles = ("initiator", "responder")
    for role, name in zip(roles, (entry.initiator, entry.responder), strict=True):
        row[role] = f"'{name}" if looks_like_a_formula(name) else name
    for role, position in zip(roles, entry.positions, strict=True):
        row.update(
            {f"{role}_{axis}": f"{at:.4f}" for axis, at in zip("xyz", position, strict=True)}
        )
    row["true_distance_m"] = f"{entry.true_distance:.4f}"
    if tdoa:
        row["arrival_s"] = "nan" if entry.arrival is None else _decimal(entry.arrival)
    else:
        row["distance_m"] = f"{entry.distance:.4f}"
    for name in ("rx_power_dbm", "first_path_dbm", "angle_deg", "true_angle_deg", "shade_db"):
        row[name] = f"{getattr(entry, name):.2f}"
    return {**row, "format_version": VERSION}


def _decimal(seconds: Fraction) -> str:
    """To 0.1 ps, which a float would lose on a clock that has run for an hour."""
    whole, part = divmod(round(abs(seconds) * 10**13), 10**13)
    return f"{'-' if seconds < 0 else ''}{whole}.{part:013d}"


def _errors_in_words(entries: list[Entry]) -> str:
    errors = errors_of(entries)
    if not (errors := errors[~np.isnan(errors)]).size:
        return ""
    median, most = np.median(errors), np.percentile(abs(errors), 90)
    return f"; median error {median:.3f} m, and 90 % within {most:.3f} m"
