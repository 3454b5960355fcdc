"""The commands' pictures, from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from .._base.kinds import Choice, Maybe, show
from .._channel.base import ChannelBase, settings_of
from .._experiments.summary import error_rates
from .._measuring.fitting import Fit
from .._measuring.measurement import Measurement
from .._measuring.report import analyse_in_full
from .._network.base import NetworkBase, room_of
from .model import PANELS, model_figure
from .responses import analysis_figure, fit_figure
from .room import room_figure
from .sweeps import error_rate_figure, ranging_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    subject: ChannelBase | NetworkBase | Measurement | Fit | Iterable[Mapping[str, Any]],
    only: Literal["response", "profile", "power", "spectrum", "clusters"] | None = None,
) -> Figure:
    """The Matplotlib figure that a command draws. It opens no window, and writes no file.

    Args:
        subject: A channel, a network or a block, for `uwbchan plot`; a measurement; a fit; or
            the rows of a sweep or its CSV, with `errors` in `bits` or `frames`, or `error_m`.
        only: For a channel, one panel in place of all.
    """
    if isinstance(subject, ChannelBase):
        panel = Maybe(Choice(dict.fromkeys(PANELS, ""))).check("panel", only)
        return model_figure(settings_of(subject), panel)
    if only is not None:
        raise ValueError(f"only is {show(only)}, but just a channel has such panels: leave it out")
    if isinstance(subject, NetworkBase):
        return room_figure(room_of(subject))
    if isinstance(subject, Measurement):
        return analysis_figure(analyse_in_full(subject, "adaptive"))
    if isinstance(subject, Fit):
        return fit_figure(subject)
    return _sweep_figure(subject)


def _sweep_figure(subject: Any) -> Figure:
    try:
        rows = [{**row, **_numbers(row)} for row in subject]
        if "error_m" in rows[0]:
            return ranging_figure(rows)
        return error_rate_figure(
            rows if rows[0].keys() & {"ber_low", "fer_low"} else error_rates(rows)
        )
    except (TypeError, LookupError):
        raise ValueError(
            f"cannot plot {show(subject)}: give a Channel, what read_responses or fit returned, or "
            "a sweep's rows with errors and bits, or with error_m"
        ) from None


def _numbers(row: Mapping[str, Any]) -> dict[str, float | None]:
    """The figures of a row, which in a CSV file are text."""
    rates = (f"{rate}{end}" for rate in ("ber", "fer") for end in ("", "_low", "_high"))
    names = ("snr_db", "distance", "bits", "frames", "errors", *rates, "bound", "error_m")
    return {
        name: None if row[name] in (None, "") else float(row[name]) for name in names if name in row
    }
