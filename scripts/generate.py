"""Write the GRC descriptions, the keywords' types and docs/settings.md from the settings.

Run it after changing a setting or adding a model. A test fails while the files are out of date.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from gnuradio.uwbchan._base.kinds import Choice, Flag, Maybe, Number, Text, Whole
from gnuradio.uwbchan._fading.body import LOWEST_CARRIER
from gnuradio.uwbchan._models.catalogue import titles
from gnuradio.uwbchan._network.base import KEYWORDS
from gnuradio.uwbchan._settings.interferer import InterfererKind
from gnuradio.uwbchan._settings.specs import AUTO, INTERFERER_SETTINGS, SPECS, Spec, Volume, specs
from grc_templates import AUTOMATIC, callbacks, code_if, codes_of, room_code
from other_blocks import BRIDGE_PORTS, RADIO_FIELDS, descriptions

ROOT = Path(__file__).resolve().parent.parent

_HAS_NO_FILE = f"not model_file and model in {tuple(titles())}"
_FADES = "(model_file or model != 'awgn')"
_IS_THE_PAPERS = "(model_file or not str(model).startswith(('ieee', 'awgn')))"
_IS_JAMMED = "interferer not in ('', 'None')"
# While its condition does not hold, a field is hidden and is not passed on.
APPLIES = {
    "body_gap": "body_angle_deg != None",
    "update_rate": f"dynamics != 'walk' and {_FADES}",
    "speed": f"dynamics != 'redraw' and not packet_key and {_FADES}",
    "coherence_time": _FADES,
    "cluster_fading": _IS_THE_PAPERS,
    "hold_clusters": f"dynamics != 'walk' and {_IS_THE_PAPERS}",
    "replay": f"not ({_HAS_NO_FILE})",
    "path_loss_exponent": "(path_loss != False or tx_power_dbm != None) "
    "and (model_file or not str(model).startswith('ieee4a'))",
    "noise_seed": "snr_db != None or noise_voltage != 0 or noise_figure_db != None "
    f"or {_IS_JAMMED}",
    "signal_power": "snr_db != None or tx_power_dbm != None or rx_level_dbm != None "
    f"or {_IS_JAMMED}",
    **dict.fromkeys(INTERFERER_SETTINGS[1:], _IS_JAMMED),
    "interferer_bandwidth": "interferer == 'noise'",
}
RULES = [
    "(update_rate or 0) <= samp_rate",
    "abs(freq_offset) <= samp_rate / 2",
    "snr_db is None or noise_voltage == 0",
    "noise_figure_db is None or (snr_db is None and noise_voltage == 0)",
    "not path_loss or (distance or 0) >= 0.1",
    f"tx_power_dbm is None or (distance or 0) >= 0.1 or not ({_HAS_NO_FILE})",
    "room_volume is None or distance != 0",
    f"body_angle_deg is None or not 0 < (center_freq or 0) < {LOWEST_CARRIER:g}",
]
ROOM_FILE = {
    "id": "model_file",
    "label": "Room File",
    "dtype": "file_open",
    "default": "",
    "hide": "${ 'none' if model_file else 'part' }",
}
# An assertion sees only the block's fields, so this one brings it the flowgraph's names.
VARIABLES = {"id": "variables", "label": "Names", "dtype": "raw", "default": "dir()", "hide": "all"}
ROOM_HELP = """\
    Room: A built-in model, a file, or a variable that holds a model such as a uwbchan.DelayLine.
    Room File: A model file, measured responses or traced paths, in place of the Room.
"""
# A name, a file, or Python that begins with a variable.
KNOWN_ROOM = (
    f"model_file or model in {('', *titles())} or '.' in model or ' else ' in model "
    "or model.partition('[')[0].partition('(')[0] in variables"
)
PORTS = """
Ports:
    in, out: As many samples come out as go in. Tags move with the signal, by the filter's delay \
(16 samples up to 2.5 GS/s). From the first tagged burst on they stay on their samples, and \
bursts come out whole. A uwb_cir tag marks each new response.
    cmd: A dict or a pair of settings to change, or redraw. A uwb_cmd stream tag does the same at \
its sample.
    cir: A PDU of each response's taps, with its index, shadowing, delay spread and first path.
"""
ROOMS = (
    "The laboratory, conference room and hallway were measured by Kovács et al. over 2.5 GHz "
    "around 4.5 GHz, in free space and with a person holding the device. The IEEE 802.15.3a and "
    "4a models are here too."
)
CHANNELS: dict[str, dict[str, Any]] = {
    "uwbchan_channel": {
        "label": "UWB Channel",
        "maker": "channel_cc",
        "summary": "Passes complex baseband through an ultra-wideband indoor channel.",
    },
    "uwbchan_channel_ff": {
        "label": "UWB Channel (Real)",
        "maker": "channel_ff",
        "summary": "Passes real samples through an ultra-wideband indoor channel.",
        "rules": [
            "not center_freq or 1.25e9 <= center_freq <= samp_rate / 2 - 1.25e9",
            "freq_offset == 0",
        ],
    },
    "uwbchan_mimo_channel": {
        "label": "UWB MIMO Channel",
        "maker": "mimo_channel_cc",
        "summary": "Joins every input antenna to every output antenna by an ultra-wideband indoor "
        "channel. Several antennas are our extension of the models.",
        "defaults": {"num_tx": "2", "num_rx": "4"},
        "rules": ["first_path_angle_deg is None or spacing is not None"],
    },
}


BRIDGE = {
    "label": "UWB Radio Bridge",
    "maker": "radio_bridge",
    "summary": "Runs an ultra-wideband indoor channel between two radios, at a fixed latency and "
    "with every lost sample counted. The samples do not pass through the flowgraph.",
    "ports": BRIDGE_PORTS,
}


def applies(name: str) -> str:
    """A scenario may bring any field into play."""
    return f"{APPLIES[name]} or scenario"


def grc_field(name: str, spec: Spec, defaults: dict[str, str]) -> dict[str, Any]:
    kind = spec.kind.without_none
    # Menus are typed as strings, not enums, so that a variable or a chooser can drive them.
    dtype = {Number: "real", Whole: "int", Flag: "bool"}.get(type(kind), "string")
    if isinstance(spec.kind, Maybe) and dtype != "string":
        dtype = "raw"
    field: dict[str, Any] = {"id": name, "label": spec.label}
    field["dtype"] = "file_open" if name == "scenario" else dtype
    field["default"] = defaults.get(name, "" if spec.follows else str(spec.default))
    menu = titles() if name == "model" else kind.labels if isinstance(kind, Choice) else None
    if name == "interferer":
        menu = {"None": "None", "tone": "Tone", "noise": "Noise"}
    if isinstance(kind, Flag):
        menu = {"True": "On", "False": "Off"}
    if menu and spec.follows:
        field["default"] = AUTOMATIC if dtype == "string" else "None"
        menu = {field["default"]: "Automatic", **menu}
    if menu:
        field.update(options=list(menu), option_labels=list(menu.values()))
    # Shown on the canvas only when it is not at its default.
    unset = field["default"] if dtype == "string" else spec.default
    hide = f"'part' if {name} == {unset!r} else 'none'"
    hide = f"'all' if not ({applies(name)}) else {hide}" if name in APPLIES else hide
    if name == "model":
        field["hide"] = "${ 'all' if model_file else 'none' }"
    elif spec.tab != "General":
        field.update(category=spec.tab, hide=f"${{ {hide} }}")
    elif name != "samp_rate":
        field["hide"] = f"${{ {hide} }}"
    return field


def grc_range(name: str, spec: Spec) -> str | None:
    kind = spec.kind.without_none
    if not isinstance(kind, (Number, Whole)):
        return None
    rule = f"{kind.low:g} <= {name}" + (f" <= {kind.high:.10g}" if kind.high is not None else "")
    if isinstance(spec.kind, Volume):
        rule = f"{name} == {AUTO!r} or {rule}"
    return f"{name} is None or {rule}" if kind is not spec.kind else rule


def grc_block(key: str, block: dict[str, Any]) -> dict[str, Any]:
    several = block["maker"].startswith("mimo")
    taken = specs("block", "mimo") if several else specs("block")
    stream = {"domain": "stream", "dtype": "float" if block["maker"][-1] == "f" else "complex"}
    ports = {}
    for side, count, message in (("inputs", "num_tx", "cmd"), ("outputs", "num_rx", "cir")):
        many = {"multiplicity": f"${{ {count} }}"} if several else {}
        ports[side] = [{**stream, **many}, {"domain": "message", "id": message, "optional": True}]
    return with_settings(key, block, taken, ports, "\n    log_errors=True)")


def grc_bridge() -> dict[str, Any]:
    taken = {
        name: replace(spec, tab="Radios") if spec.scope == "radio" else spec
        for name, spec in specs("block", "radio").items()
    }
    taken["samp_rate"] = replace(taken["samp_rate"], live=False)
    ports = {"inputs": [{"domain": "message", "id": "cmd", "optional": True}]}
    own = "".join(f"\n    {name}={code}," for name, code in codes_of(RADIO_FIELDS).items())
    block = with_settings(
        "uwbchan_bridge", BRIDGE, taken, ports, own + ")\nself.connect(self.${id})"
    )
    fields = block["parameters"]
    return {**block, "parameters": [*RADIO_FIELDS[:2], *fields[:3], *RADIO_FIELDS[2:], *fields[3:]]}


def with_settings(
    key: str, block: dict[str, Any], taken: dict[str, Spec], ports: dict[str, Any], call_end: str
) -> dict[str, Any]:
    """A description with a field for each setting that is `taken`."""
    defaults = {"samp_rate": "samp_rate", **block.get("defaults", {})}
    ranges = [rule for name, spec in taken.items() if (rule := grc_range(name, spec))]
    room, *others = fields = [grc_field(name, spec, defaults) for name, spec in taken.items()]
    codes = {**codes_of(fields), "model": room_code(titles(), room["default"])}
    for field in (field for field in fields if field["id"] in APPLIES):
        codes[field["id"]] = code_if(field, applies(field["id"]), [*fields, ROOM_FILE])
    arguments = "".join(f"\n    {name}={code}," for name, code in codes.items())
    settings = ROOM_HELP + "".join(
        f"    {field['label']}: {taken[field['id']].help}\n" for field in others
    )
    rules = (KNOWN_ROOM, *ranges, *RULES, *block.get("rules", []))
    return {
        "id": key,
        "label": block["label"],
        "category": "[UWB Channel]",
        "flags": ["python"],
        "parameters": [room, ROOM_FILE, *others, VARIABLES],
        **ports,
        "asserts": [f"${{ {rule} }}" for rule in rules],
        "templates": {
            "imports": "from gnuradio import uwbchan",
            "make": f"uwbchan.{block['maker']}({arguments}{call_end}",
            "callbacks": callbacks({name: codes[name] for name in taken if taken[name].live}),
        },
        "documentation": f"{block['summary']} {ROOMS}\n{block.get('ports', PORTS)}\nParameters:\n"
        + settings,
        "file_format": 1,
    }


class Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


Dumper.add_representer(str, Dumper.represent_text)


def allowed_values(spec: Spec) -> str:
    kind = spec.kind.without_none
    if isinstance(kind, Number):
        return f"{kind.low:g} to {kind.high:g} {kind.unit}".strip()
    if isinstance(kind, Whole):
        return f"{kind.low} {'up' if kind.high is None else f'to {kind.high}'}"
    if isinstance(kind, Choice):
        return ", ".join(f"`{value}`" for value in kind.labels)
    return {Flag: "true, false", Text: "text", InterfererKind: "`tone`, `noise`, a file"}.get(
        type(kind), "see [models](getting-started.md#choose-a-model)"
    )


def settings_page() -> str:
    only = {
        "mimo": " MIMO only.",
        "block": " Blocks only.",
        "class": " Not for the blocks.",
        "radio": " Bridge only.",
    }
    lines = [
        "# Settings",
        "",
        "<!-- Written by scripts/generate.py from python/uwbchan/_settings/specs.py. -->",
        "",
        "A setting's name is its keyword (`noise_voltage=0.1`), its flag (`--noise-voltage 0.1`),",
        "and its key in commands and scenarios. GRC shows a label in place of the name, and the",
        "headings here are its tabs. A live setting can change while the stream runs, through",
        "`configure`, the block's `set_<name>` or a [variable in GRC](blocks.md#in-grc).",
        "",
        "A default of `None` means not given. In GRC that is an empty field, or Automatic. A value",
        "that you give [acts, or is refused](python.md#a-setting-acts-or-is-refused).",
    ]
    for tab in dict.fromkeys(spec.tab for spec in SPECS.values()):
        lines += ["", f"## {tab}", "", "| Name | In GRC | Default | Values | Live | Meaning |"]
        lines.append("|---|---|---|---|---|---|")
        for name, spec in SPECS.items():
            if spec.tab == tab:
                default = {"num_tx": 2, "num_rx": 4}.get(name, spec.default)
                shown = "" if name == "samp_rate" else f"`{default!r}`"
                label, live = spec.label * (spec.scope != "class"), "yes" if spec.live else "no"
                cells = [f"`{name}`", label, shown, allowed_values(spec), live]
                lines.append(f"| {' | '.join(cells)} | {spec.help}{only.get(spec.scope, '')} |")
    return "\n".join(lines) + "\n"


KEYWORDS_HEAD = '''"""The settings for type checkers. Written by scripts/generate.py."""

from collections.abc import Iterable
from os import PathLike
from typing import Literal, TypedDict

from .resolve import ModelLike
'''


def keywords_module() -> str:
    """Each class's keywords, as an earlier class's keywords and some more."""
    positional = {"model", "samp_rate", "num_tx", "num_rx"}
    wanted = {"Sweep": specs("class").keys() - positional - {"seed", "snr_db", "distance"}}
    for name, scope in (("Channel", "class"), ("Block", "block")):
        for prefix, scopes in (("", [scope]), ("Mimo", [scope, "mimo"])):
            wanted[prefix + name] = specs(*scopes).keys() - positional
            wanted[f"{prefix}{name}Changes"] = set(specs(*scopes, live=True))
    wanted["Network"] = set(KEYWORDS)
    wanted["NetworkChanges"] = wanted["Network"] - {"center_freq", "engine", "threads"}
    written = {"TypedDict": set[str]()}
    lines = [KEYWORDS_HEAD.rstrip()]
    for name, keys in {"_Common": set.intersection(*wanted.values()), **wanted}.items():
        base = max(
            (earlier for earlier in written if written[earlier] <= keys),
            key=lambda b: len(written[b]),
        )
        lines += ["", f"class {name}({base}, total=False):"]
        more = [key for key in SPECS if key in keys - written[base]]
        lines += [f"    {key}: {SPECS[key].kind.annotation}" for key in more] or ["    pass"]
        if name == "Sweep":
            lines.append("    distance: float | Iterable[float] | None")
        else:
            written[name] = keys
    base, done = "", set[str]()
    for name in ("Block", "MimoBlock"):
        lines += ["", f"class {name}Setters{base}:"]
        lines += [
            f"    def set_{key}(self, value: {spec.kind.annotation}) -> None: ..."
            for key, spec in SPECS.items()
            if key in wanted[f"{name}Changes"] - done
        ]
        base, done = f"({name}Setters)", wanted[f"{name}Changes"]
    return "\n".join(lines) + "\n"


def generated() -> dict[Path, str]:
    files = {
        ROOT / "docs/settings.md": settings_page(),
        ROOT / "python/uwbchan/_settings/keywords.pyi": keywords_module(),
    }
    for block in (*(grc_block(*item) for item in CHANNELS.items()), grc_bridge(), *descriptions()):
        text = yaml.dump(block, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=100)
        files[ROOT / f"grc/{block['id']}.block.yml"] = f"# Written by scripts/generate.py.\n{text}"
    return files


def main() -> int:
    stale = {
        path: text
        for path, text in generated().items()
        if not path.exists() or path.read_text(encoding="utf-8") != text
    }
    checking = "--check" in sys.argv
    for path, text in stale.items():
        print(f"{path.relative_to(ROOT)} {'is out of date' if checking else 'written'}")
        if not checking:
            path.write_text(text, encoding="utf-8")
    return 1 if checking and stale else 0


if __name__ == "__main__":
    sys.exit(main())
