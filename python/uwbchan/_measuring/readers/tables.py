"""Responses in a table: a row for each frequency, each response, or each tap or ray."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._base.rays import Array
from ..._files import export
from ..._files.documents import check_version
from ..likeness import looks_like_responses
from ..measurement import Measurement
from .checks import (
    Rate,
    Source,
    from_rays,
    from_samples,
    in_seconds,
    rate_of_axis,
    refuse_traced_paths,
    without_filling,
)
from .columns import account, gains_of, pick, used_parts
from .delimited import Table, read_table
from .layout import LAYOUTS, as_rows, delay_axis, refuse_if_no_responses
from .names import in_hertz, is_in_db, part_of, role_of
from .spectra import check_points, frequencies_in_hertz, from_sweeps

_SHORTEST_RUN = 8
_SIZES = {"real", "gain", "power"}  # a table needs one of these roles
_CURE = "pick them with --columns, such as --columns delay_ns=1,real=2,imag=3 or --columns 16:"


class _Column(NamedTuple):
    """A table's column with a known role, and the unit in its name."""

    number: int
    unit: str | None


Roles = dict[str, _Column]


def recognises(source: Source) -> bool:
    return True  # it comes last


def read(source: Source) -> Measurement:
    table = read_table(source)
    if source.columns:
        table = pick(table, source.columns)
    roles: Roles = {}
    others = []
    for number, name in enumerate(table.names or [""] * len(table.places)):
        role, unit = role_of(name)
        if role is None or role in roles:
            others.append(number)
        else:
            roles[role] = _Column(number, unit)
    runs = _numbered_runs(table.names)
    if "frequency" in roles and np.unique(table.column(roles["frequency"].number)).size > 7:
        return _read_sweeps(table, roles["frequency"], source)
    if runs and _lie_in_rows(table, runs, roles, source):
        return _read_wide(table, runs, roles, source)
    if trace := _declared_trace(table, roles, others):
        return _read_long(table, roles | trace, source)
    if roles.keys() & _SIZES:
        if "real" not in roles and len(others) > 2 and not source.columns:
            raise ValueError(f"among so many others, no columns hold a response for sure: {_CURE}")
        return _read_long(table, roles, source)
    return _read_matrix(table, runs[0] if len(runs) == 1 else others, roles, source)


def _numbered_runs(names: list[str]) -> list[list[int]]:
    """Columns whose names differ by a number that counts up, as in CIR0, CIR1, ..."""
    groups: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for column, name in enumerate(names):
        if found := re.fullmatch(r"(.*?)(\d{1,9})(\D*)", name.strip()):
            groups[found[1], found[3]].append((int(found[2]), column))
    runs = [sorted(group) for group in groups.values() if len(group) >= _SHORTEST_RUN]
    return [[column for _, column in run] for run in runs if run[-1][0] - run[0][0] == len(run) - 1]


def _lie_in_rows(table: Table, runs: list[list[int]], roles: Roles, source: Source) -> bool:
    if source.layout in ("rows", "columns", "iq", "antennas"):
        return source.layout == "rows"
    if len(table) == 1 or (axis := delay_axis(table.values(runs[0]))) == 1:
        return True
    axes = len(roles.keys() & {"delay", "tap"})
    return axis is None and len(table.places) > axes + sum(map(len, runs))


def _facts(table: Table, roles: Roles) -> tuple[Rate | None, dict[str, Any]]:
    def first(role: str) -> float | None:
        column = roles.get(role)
        return column and (in_hertz(table.column(column.number)[0].real, column.unit) or None)

    rate = first("samp_rate")
    told = Rate(rate, f"the column {table.names[roles['samp_rate'].number]}") if rate else None
    return told, {"center_freq": first("center_freq")}


def _trace(table: Table, columns: Iterable[int]) -> Roles | None:
    """The parts of an analyser's trace between two ports. None if there is no one such trace."""
    traces: dict[str, Roles] = defaultdict(dict)
    repeated = set()
    for number in columns:
        part, unit, parameter = part_of(table.names[number])
        if part or parameter:
            if (part or "gain") in traces[parameter]:
                repeated.add(parameter)
            traces[parameter][part or "gain"] = _Column(number, unit)
    across = [name for name in traces if name[1:2] != name[2:]]  # from one port to another
    chosen = next(
        (wanted for wanted in ("s21", "s12", "") if wanted in traces),
        across[0] if len(across) == 1 else None,
    )
    return None if chosen in repeated or (traces and chosen is None) else traces[chosen or ""]


def _declared_trace(table: Table, roles: Roles, columns: list[int]) -> Roles | None:
    """A trace whose names say that it is no plain amplitude, as `S21 Log Mag(dB)` does."""
    if "gain" in roles and part_of(table.names[roles["gain"].number])[2]:
        columns = [roles["gain"].number, *columns]  # such as S21(DB), which S21(DEG) may follow
    elif roles.keys() & _SIZES:
        return None
    if not table.names or not all(any(part_of(table.names[n])) for n in columns):
        return None
    trace = _trace(table, columns) or {}
    declares = len(trace) > 1 or "power" in trace or any(column.unit for column in trace.values())
    return trace if declares and trace.keys() & _SIZES else None


def _read_sweeps(table: Table, frequency: _Column, source: Source) -> Measurement:
    if (roles := _trace(table, range(len(table.names)))) is None:
        listed = ", ".join(
            table.names[n].strip() for n in range(len(table.names)) if n != frequency.number
        )
        raise ValueError(
            f"it has no one trace of S21 among {listed[:400]}: pick the way between the antennas "
            f"with --columns freq={table.places[frequency.number]},real=NAME,imag=NAME"
        )
    parts = {role: (table.column(column.number), column.unit) for role, column in roles.items()}
    values = gains_of(parts) if parts.keys() & _SIZES else np.zeros(0)
    if not np.iscomplexobj(values):
        raise ValueError(
            "it is a frequency sweep, but no columns give S21 with its phase: export real and "
            "imaginary parts, or name them with --columns freq_hz=1,real=2,imag=3"
        )
    name = table.names[frequency.number]
    hertz = frequencies_in_hertz(table.column(frequency.number).real, frequency.unit, name)
    check_points(hertz, "the frequency")
    size = np.append(np.flatnonzero(hertz == hertz[0]), [hertz.size] * 2)[1] or hertz.size
    if hertz.size % size or np.any(hertz.reshape(-1, size) != hertz[:size]):
        raise ValueError("its sweeps differ in their frequencies: save each in a file of its own")
    used = [frequency.number, *(roles[role].number for role in used_parts(roles))]
    return from_sweeps(
        hertz[:size], values.reshape(-1, size), source, f"a table, {account(table, used)}"
    )


def _read_wide(table: Table, runs: list[list[int]], roles: Roles, source: Source) -> Measurement:
    """A row for each response."""
    named = {part_of(table.names[run[0]])[0] or "gain": run for run in runs}
    chosen = {role: named[role] for role in used_parts(named)}
    if len(named) < len(runs) or not chosen or len({*map(len, chosen.values())}) > 1:
        starts = ", ".join(table.names[run[0]] for run in runs[:5])
        raise ValueError(f"it has several runs of numbered columns ({starts}): pick with --columns")
    parts = {r: (table.values(run), part_of(table.names[run[0]])[1]) for r, run in chosen.items()}
    rows, used = gains_of(parts), [column for run in chosen.values() for column in run]
    rate, facts = _facts(table, roles)
    how, beside = LAYOUTS["rows"], []
    if len(rows[0]) > 2:
        rows, how = as_rows(rows, source.layout if len(chosen) == 1 else None, along_rows=True)
    if "first_path" in roles:
        column = roles["first_path"].number
        # It counts as the names do. One beyond them is the place in a longer record.
        first = int(re.findall(r"\d+", table.names[used[0]])[-1])
        paths = table.column(column).real - (first if first > 1 else 0)
        if np.mean((paths >= 0) & (paths < rows.shape[1])) > 0.5:
            facts.update(radio_first_paths=paths, _steady_gain=False)
            how += f", with the radio's first path in {table.names[column].strip()}"
            beside.append(column)
    return from_samples(rows, source.rate(rate), f"{how}, {account(table, used, beside)}", **facts)


def _read_matrix(table: Table, columns: list[int], roles: Roles, source: Source) -> Measurement:
    """Columns without a known name, and perhaps an axis beside them."""
    axis = [roles[role].number for role in ("delay", "tap") if role in roles][:1]
    values = table.values(columns)
    if table.names and any(in_db := [is_in_db(table.names[n]) for n in columns]):
        values = np.where(in_db, gains_of({"gain": (values, "db")}), values)
    stems = {re.sub(r"\d+", "", table.names[n]) for n in columns} if table.names else {""}
    unsure = len(stems) > 2 and not (source.columns or source.layout)
    if not columns or (unsure and not (len(values) >= 16 and looks_like_responses(values.T))):
        raise ValueError(f"no columns hold a response, by their names or values: {_CURE}")
    used, recorded = account(table, axis + columns), None
    if "delay" in roles:
        name = table.names[axis[0]]
        delays = in_seconds(table.column(axis[0]).real, roles["delay"].unit, name)
        if (recorded := rate_of_axis(delays, name)) is None:
            return from_rays(
                [(delays, response) for response in values.T],
                source,
                f"{LAYOUTS['columns']}, {used}",
            )
    if not axis and len(columns) > 1 and len(values) > 7 and np.all(np.diff(values[:, 0].real) > 0):
        raise ValueError(
            f"its first column rises like a delay, a frequency or an index, but has no known "
            f"name: {_CURE}"
        )
    in_columns = (axis or unsure) and len(columns) != 2 and source.layout != "iq"
    rows, how = as_rows(
        values,
        "columns" if in_columns and source.layout in (None, "rows", "antennas") else source.layout,
    )
    measurement = from_samples(rows, source.rate(recorded), f"{how}, {used}")
    if not axis:
        refuse_if_no_responses(measurement.responses, how, source)
    return measurement


def _read_long(table: Table, roles: Roles, source: Source) -> Measurement:
    """A row for each tap or ray. Responses are told apart by a column, or where delays restart."""
    used = [*used_parts(roles), *(roles.keys() & {"tap", "delay", "response"})]
    columns = {role: (table.column(roles[role].number), roles[role].unit) for role in used}
    how = f"a row for each tap or ray, {account(table, [roles[role].number for role in used])}"
    gains = gains_of(columns)
    if "delay" in columns:
        refuse_traced_paths(table.names[roles["delay"].number], table.names)
        columns["delay"] = without_filling(columns["delay"][0].real, gains), columns["delay"][1]
        _refuse_k_factors(table, roles, columns["delay"][0])
    place = (columns.get("tap") or columns.get("delay") or (np.arange(gains.size),))[0].real
    known = np.isfinite(place)
    if not known.any():
        raise ValueError("none of its rows has a delay or a tap's number: fill them in")
    gains = np.where(known, gains, np.nan)  # so that its response is skipped
    if "response" in columns and np.unique(columns["response"][0]).size < gains.size:
        numbers = columns["response"][0].real
    else:
        numbers = _restarts(place, known)
    order = np.lexsort((place, numbers))
    groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)

    recorded, facts = _facts(table, roles)
    if "version" in roles:
        check_version(float(table.column(roles["version"].number)[0].real), export.TABLE_VERSION)
        facts["_true_level"] = True
    if "delay" in columns:
        name = table.names[roles["delay"].number]
        delays = in_seconds(columns["delay"][0].real, roles["delay"].unit, name)
        if recorded is None and "cluster" not in roles:
            whole = [rows for rows in groups if known[rows].all()]
            recorded = rate_of_axis(delays[(whole or groups)[0]], name)
        if recorded is None:
            return from_rays([(delays[rows], gains[rows]) for rows in groups], source, how, **facts)

    size = max(map(len, groups))
    whole = [rows for rows in groups if len(rows) == size]
    if len(groups) - len(whole) > 1 or (
        "tap" in columns and np.any(np.abs(np.diff(place[np.array(whole)]) - 1) > 0)
    ):
        raise ValueError("its responses differ in length or miss taps: fill them up with zeros")
    facts["skipped"] = {"cut off": len(groups) - len(whole)}
    return from_samples(gains[np.array(whole)], source.rate(recorded), how, **facts)


def _refuse_k_factors(table: Table, roles: Roles, delays: Array) -> None:
    """A column `k` counts responses only if their delays start again."""
    if (column := roles.get("response")) and (name := table.names[column.number].strip())[
        0
    ] in "kK":
        is_one_list = np.all(np.diff(delays) > 0)
        if column.unit or (is_one_list and np.ptp(table.column(column.number).real) != 0):
            raise ValueError(
                f"its column {name!r} may hold Rice factors: for those, give the taps as a model "
                "file with `base: tdl`. If it counts responses, name it response"
            )


def _restarts(place: Array, known: Array) -> Array:
    """Each row's response, where the place goes back to its least value for each."""
    if known.all():
        return np.cumsum(place == place[0]) if place[0] == place.min() else 0 * place
    rows = np.flatnonzero(known)
    falls = np.flatnonzero(np.diff(place[rows]) < 0)
    # A row without a place at a restart ends one response if that had not reached its end.
    ended = place[rows[falls]] == place[rows].max()
    starts = np.where(ended, rows[falls] + 1, rows[falls + 1])
    return np.searchsorted(starts, np.arange(place.size), "right")
