"""GRC descriptions of the blocks that do not take a channel's settings, for generate.py."""

from __future__ import annotations

from typing import Any

from gnuradio.uwbchan._network.base import MAX_PORTS
from gnuradio.uwbchan.hrp import Config
from gnuradio.uwbchan.hrp._phy.config import CHOICES, IN_ALL_MODES, MAX_SAMP_RATE, MEANINGS
from grc_templates import callbacks, codes_of

SOUNDER_SOURCE = {
    "id": "uwbchan_sounder_source",
    "label": "UWB Sounder Source",
    "category": "[UWB Channel]",
    "flags": ["python"],
    "parameters": [{"id": "order", "label": "PN Order", "dtype": "int", "default": "10"}],
    "outputs": [{"domain": "stream", "dtype": "complex"}],
    "asserts": ["${ 5 <= order <= 16 }"],
    "templates": {
        "imports": "from gnuradio import blocks\nfrom gnuradio import uwbchan",
        "make": "blocks.vector_source_c(uwbchan.pn_sequence(${order}), True)",
    },
    "documentation": "Repeats a PN sequence of 2^order - 1 chips, for a UWB Sounder Sink.",
    "file_format": 1,
}


NETWORK_FIELDS: list[dict[str, Any]] = [
    {
        "id": "source",
        "label": "Network File",
        "dtype": "file_open",
        "default": "room.yaml",
        "hide": "${ 'none' if room is None else 'all' }",
    },
    {
        "id": "room",
        "label": "Network Dict",
        "dtype": "raw",
        "default": "None",
        "hide": "${ 'part' if room is None else 'none' }",
    },
    {"id": "ports", "label": "Ports (all antennas)", "dtype": "int", "default": "2"},
    {"id": "samp_rate", "label": "Sample Rate (S/s)", "dtype": "real", "default": "samp_rate"},
    {
        "id": "seed",
        "label": "Seed",
        "dtype": "raw",
        "default": "",
        "hide": "${ 'part' if seed is None else 'none' }",
    },
    {
        "id": "bursts",
        "label": "Timed Bursts",
        "dtype": "bool",
        "default": "False",
        "options": ["False", "True"],
        "option_labels": ["Off", "On"],
    },
    {
        "id": "settle_s",
        "label": "Settle (s)",
        "dtype": "raw",
        "default": "None",
        "hide": "${ 'none' if bursts or settle_s is not None else 'all' }",
    },
    {
        "id": "packet_key",
        "label": "Length Tag",
        "dtype": "string",
        "default": "",
        "hide": "${ 'part' if bursts or packet_key else 'all' }",
    },
]


def network_templates() -> dict[str, Any]:
    codes = codes_of(NETWORK_FIELDS)
    codes["source"] = f"{codes.pop('room')} or {codes['source']}"
    arguments = ", ".join(f"{name}={code}" for name, code in codes.items())
    # The last two cannot change, but often stand on a variable. The block then says so.
    followed = {name: codes[name] for name in ("source", "seed", "samp_rate", "settle_s")}
    return {
        "imports": "from gnuradio import uwbchan",
        "make": f"uwbchan.network_cc({arguments})",
        "callbacks": callbacks(followed),
    }


NETWORK = {
    "id": "uwbchan_network",
    "label": "UWB Network",
    "category": "[UWB Channel]",
    "flags": ["python"],
    "parameters": NETWORK_FIELDS,
    "inputs": [
        {"domain": "stream", "dtype": "complex", "multiplicity": "${ ports }"},
        {"domain": "message", "id": "cmd", "optional": True},
    ],
    "outputs": [{"domain": "stream", "dtype": "complex", "multiplicity": "${ ports }"}],
    "asserts": [
        f"${{ 2 <= ports and (bursts or ports <= {MAX_PORTS}) }}",
        "${ 1e3 <= samp_rate <= 1e11 }",
    ],
    "templates": network_templates(),
    "documentation": "A room full of radios: each node hears all the others, through reciprocal "
    "links that follow from their positions. This is our extension of the models.\n\n"
    "Ports:\n    in, out: One of each for every antenna, in the order of the nodes. They run in "
    "lock step, and tags do not cross, unless Timed Bursts is on.\n    cmd: A dict of settings to "
    "change, for one link (between), one node (node) or all, and with time_s or ramp_s if wanted. "
    "position and heading_deg move a node, or a person (person)."
    "\n\nParameters:\n    Network File: YAML with the nodes, their positions or routes, and the "
    "links' settings.\n    Network Dict: The same as a dict, in place of the file. The flowgraph "
    "then runs from any folder, and positions, headings and live settings follow their variables."
    "\n    Timed Bursts: Each input takes bursts with a USRP's tags, and "
    "tx_time on its node's clock. Every other node gets each as a burst with packet_len and "
    "rx_time. An idle input holds nobody up.\n"
    "    Seed: By default the file's, or else a fresh one.\n"
    "    Settle (s): The time on the wall clock that nodes have to answer, so that bursts go in "
    "order of time and collide. By default they do so among three nodes or more. With 0 each goes "
    "alone, at once.\n"
    "    Length Tag: The name of the bursts' length tag, if it is not packet_len.\n",
    "file_format": 1,
}


def _radio_field(name: str, label: str, dtype: str, **more: Any) -> dict[str, Any]:
    default = {"raw": "None", "bool": "False"}.get(dtype, "")
    hide = f"${{ 'none' if {name} else 'part' }}"
    field = {"id": name, "label": label, "dtype": dtype, "default": default, "hide": hide}
    return {**field, "category": "Radios", **more}


_ADDRESS = {"dtype": "string", "default": "soapy:driver=uhd"}
RADIO_FIELDS: list[dict[str, Any]] = [
    {"id": "input", "label": "Input Radio", **_ADDRESS},
    {"id": "output", "label": "Output Radio", **_ADDRESS},
    *(
        _radio_field(f"{side}_{name}", f"{side.title()} {label}", dtype)
        for name, label, dtype in (
            ("freq", "Tuning (Hz)", "raw"),
            ("antenna", "Antenna", "string"),
            ("bandwidth", "Bandwidth (Hz)", "raw"),
            ("channel", "Channel", "raw"),
        )
        for side in ("input", "output")
    ),
    _radio_field(
        "input_agc", "Input AGC", "bool", options=["False", "True"], option_labels=["Off", "On"]
    ),
    _radio_field("clock_source", "Clock Source", "string"),
    _radio_field("latency_s", "Latency (s)", "raw"),
]
BRIDGE_PORTS = """
Ports:
    cmd: A dict or a pair of settings to change, with time_s or ramp_s if wanted, or redraw.

Radios:
    Input Radio, Output Radio: soapy: and SoapySDR's arguments, or a ZeroMQ address.
    Tuning: By default the carrier. Tune the two apart, or the output can feed the input.
    Bandwidth: Of the analogue filter, by default the sample rate.
    Clock Source: Such as external.
    Latency (s): From a sample's arrival to its leaving. By default one that holds.
"""


MONITOR = {
    "id": "uwbchan_monitor",
    "label": "UWB Monitor",
    "category": "[UWB Channel]",
    "flags": ["python", "need_qt_gui"],
    "parameters": [
        {
            "id": "block_id",
            "label": "Block ID",
            "dtype": "string",
            "default": "",
            "hide": "${ 'none' if block_id else 'part' }",
        },
        {"id": "gui_hint", "label": "GUI Hint", "dtype": "gui_hint", "default": "", "hide": "part"},
    ],
    "templates": {
        "imports": "from gnuradio import uwbchan",
        "make": "uwbchan.monitor(self, ${block_id})\n${gui_hint() % ('self.' + id)}",
    },
    "documentation": "Shows what a UWB Channel, Network or Radio Bridge is doing: its impulse "
    "response, frequency response, gain, levels and losses. A network has a map, on which you can "
    "drag its nodes and people. The monitor needs no connection.\n\nParameters:\n"
    "    Block ID: The block to watch. If it is empty, the monitor offers all in the flowgraph. "
    "View > Show All Block IDs shows them.\n",
    "file_format": 1,
}


def grc_sounder() -> dict[str, Any]:
    fields = {
        "path": ("File (.npz, .mat or .csv)", "file_save", "responses.npz"),
        "samp_rate": ("Sample Rate (S/s)", "real", "samp_rate"),
        "order": ("PN Order", "int", "10"),
        "averages": ("Periods Averaged", "int", "1"),
        "count": ("Responses", "int", "100"),
        "center_freq": ("Carrier (Hz)", "real", "4.5e9"),
    }
    parameters = [
        {"id": name, "label": label, "dtype": dtype, "default": default}
        for name, (label, dtype, default) in fields.items()
    ]
    arguments = _keywords(parameters)
    rules = ("1e3 <= samp_rate <= 1e11", "5 <= order <= 16", "1 <= averages <= 1000", "count > 0")
    return {
        "id": "uwbchan_sounder_sink",
        "label": "UWB Sounder Sink",
        "category": "[UWB Channel]",
        "flags": ["python"],
        "parameters": parameters,
        "inputs": [{"domain": "stream", "dtype": "complex"}],
        "asserts": [f"${{ {rule} }}" for rule in rules],
        "templates": {
            "imports": "from gnuradio import uwbchan",
            "make": f"uwbchan.sounder_c({arguments})",
        },
        "documentation": "Measures impulse responses and saves them for uwbchan analyze and "
        "uwbchan fit. Send a UWB Sounder Source of the same order.\n\nA period "
        "has 2^order - 1 samples, and must be at least twice as long as the echo. Each response "
        "takes one period for the echo to settle, then the periods averaged. The file is written "
        "when all the responses are in, or when the flowgraph stops.\n",
        "file_format": 1,
    }


# Each field of hrp.Config: its label, and when it shows.
FRAME_FIELDS = {
    "mode": ("Mode", "True"),
    "channel": ("Channel", "True"),
    "code": ("Preamble Code", "True"),
    "sync": ("SYNC Symbols", "True"),
    "sfd": ("SFD", "True"),
    "rate_mbps": ("Data Rate (Mb/s)", "True"),
    "fast_phr": ("Fast PHR", "mode != 'hprf' or fast_phr"),
    "ranging": ("Ranging Bit", "True"),
    "fcs_bits": ("FCS Bits", "True"),
    "sts": ("STS Configuration", "True"),
    "sts_key": ("STS Key", "sts"),
    "sts_v": ("STS V", "sts"),
    "sts_segments": ("STS Segments", "sts"),
    "sts_length": ("STS Length", "sts"),
    "sts_gap": ("STS Gap", "sts_gap or (sts == 2 and mode == 'hprf')"),
    "sts_gap_index": ("STS Gap Index", "sts_gap_index or (sts == 2 and mode == 'hprf')"),
    "sts_advance": ("STS Counter Runs On", "sts or sts_advance"),
    "extended_phr": ("Extended PHR", "mode != 'hprf' or extended_phr"),
}


def frame_field(name: str) -> dict[str, Any]:
    (label, shows), default = FRAME_FIELDS[name], getattr(Config(), name)
    dtype = {int: "int", float: "real", bool: "bool", str: "string"}[type(default)]
    field = {"id": name, "label": label, "dtype": "string" if name == "sfd" else dtype}
    by_mode = [value for choices in CHOICES.values() for value in choices.get(name, ())]
    choices = {**IN_ALL_MODES, "mode": CHOICES}.get(name) or sorted(set(by_mode))
    options = [False, True] if dtype == "bool" else choices
    return {
        **field,
        **({"options": list(map(str, options))} if options else {}),
        "default": str(default),
        **({"category": "STS"} if name.startswith("sts") else {}),
        "hide": f"${{ ('part' if {name} == {default!r} else 'none') if {shows} else 'all' }}"
        if name != "sfd"
        else "part",
    }


def grc_frames(
    side: str, label: str, text: str, more: list[dict[str, Any]], **ports: Any
) -> dict[str, Any]:
    of_frames = list(map(frame_field, FRAME_FIELDS))
    arguments = f"${{samp_rate}}, uwbchan.hrp.Config({_keywords(of_frames)}), {_keywords(more)}"
    rate = {
        "id": "samp_rate",
        "label": "Sample Rate (S/s)",
        "dtype": "real",
        "default": "samp_rate",
    }
    rules = [
        f"(mode or {Config().mode!r}) != '{mode}' or {name} in {tuple(values)}"
        for mode, choices in CHOICES.items()
        for name, values in choices.items()
    ]
    least = "100e6" if side == "rx" else "499.2e6"
    meanings = "".join(f"    {FRAME_FIELDS[name][0]}: {MEANINGS[name]}\n" for name in FRAME_FIELDS)
    return {
        "id": f"uwbchan_hrp_{side}",
        "label": label,
        "category": "[UWB Channel]",
        "flags": ["python"],
        "parameters": [rate, *of_frames, *more],
        **ports,
        "asserts": [
            f"${{ {rule} }}" for rule in (f"{least} <= samp_rate <= {MAX_SAMP_RATE:g}", *rules)
        ],
        "templates": {
            "imports": "from gnuradio import uwbchan",
            "make": f"uwbchan.hrp_{side}_c({arguments})",
        },
        "documentation": f"{text}\n\nParameters:\n{meanings}",
        "file_format": 1,
    }


def _keywords(fields: list[dict[str, Any]]) -> str:
    return ", ".join(f"{name}={code}" for name, code in codes_of(fields).items())


def descriptions() -> list[dict[str, Any]]:
    stream = [{"domain": "stream", "dtype": "complex"}]
    sender = grc_frames(
        "tx",
        "UWB Frame Transmitter",
        "Sends each PDU of bytes as an IEEE 802.15.4z HRP frame, in a tagged burst.",
        [
            {
                "id": "add_fcs",
                "label": "Add FCS",
                "dtype": "bool",
                "options": ["False", "True"],
                "default": "True",
                "hide": "part",
            },
            {
                "id": "gap_s",
                "label": "Silence After (s)",
                "dtype": "real",
                "default": "40e-6",
                "hide": "part",
            },
        ],
        inputs=[{"domain": "message", "id": "pdus"}],
        outputs=stream,
    )
    receiver = grc_frames(
        "rx",
        "UWB Frame Receiver",
        "Finds IEEE 802.15.4z HRP frames. The frames port gives each PSDU, even with a bad FCS; "
        "cir its estimated response. Their dict has fcs_ok, arrival, clock_ppm and sts_ok, and "
        "rx_time if the stream has that tag. Give Tuned To if the radio is not on the channel's "
        "carrier.",
        [
            {
                "id": "center_freq",
                "label": "Tuned To (Hz)",
                "dtype": "raw",
                "default": "None",
                "hide": "${ 'part' if center_freq is None else 'none' }",
            }
        ],
        inputs=stream,
        outputs=[{"domain": "message", "id": name, "optional": True} for name in ("frames", "cir")],
    )
    return [grc_sounder(), SOUNDER_SOURCE, NETWORK, MONITOR, sender, receiver]
