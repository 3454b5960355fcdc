"""Ultra-wideband indoor radio channels for GNU Radio and NumPy.

The names in this module are the public interface. Each loads when it is first used, so that
everything but the blocks works without GNU Radio, and the command starts quickly. Type checkers
read them from __init__.pyi.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._version import __version__ as __version__

_HOMES = {
    "Channel": "._channel.classes",
    "MimoChannel": "._channel.classes",
    "Network": "._channel.network",
    "Bridge": "._control.bridge",
    "Control": "._control.client",
    "DelayLine": "._user_models.delay_line",
    "Paths": "._user_models.paths",
    "Rays": "._base.rays",
    "read_responses": "._measuring.readers",
    "analyze": "._measuring.report",
    "estimate_pulse": "._measuring.pulses",
    "clean": "._measuring.extraction",
    "find_clusters": "._measuring.extraction",
    "fit": "._measuring.fitting",
    "sweep": "._experiments.sweep",
    "monitor": "._monitor",
    "plot": "._plots.entry",
    "pn_sequence": "._measuring.sounding",
    "hrp_tx_c": "._blocks.frames",
    "hrp_rx_c": "._blocks.frames",
    "sounder_c": "._blocks.sounder",
    "channel_cc": "._blocks.channel",
    "channel_ff": "._blocks.channel",
    "radio_bridge": "._blocks.radio_bridge",
    "network_cc": "._blocks.network",
    "mimo_channel_cc": "._blocks.channel",
}


def __getattr__(name: str) -> Any:
    if name == "hrp":
        return importlib.import_module(".hrp", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return ["__version__", "hrp", *_HOMES]
