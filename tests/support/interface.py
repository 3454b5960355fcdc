"""The public interface as plain data, to hold against what a release had."""

import inspect

import yaml
from gnuradio import uwbchan
from gnuradio.uwbchan._cli import COMMANDS
from gnuradio.uwbchan._cli import _parser as command_parser
from reference import ROOT

CHANNELS = ["Channel", "MimoChannel", "channel_cc", "channel_ff", "mimo_channel_cc"]


def parameters(function):
    """Each parameter in order, as [name, whether it goes by position, its default's repr]."""
    return [
        [own.name, own.kind <= own.VAR_POSITIONAL, repr(own.default)]
        for own in inspect.signature(function).parameters.values()
        if own.kind != own.VAR_KEYWORD and own.name not in ("self", "progress")
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.uwbchan")]
    return sorted({name for base in ours for name in vars(base) if name[0] != "_"})


def flags(command):
    (commands,) = command_parser([command])._subparsers._group_actions
    return {
        flag: list(action.choices or [])
        for action in commands.choices[command]._actions
        for flag in action.option_strings or [action.dest]
    }


def grc_block(path):
    block = yaml.safe_load(path.read_text("utf-8"))
    return block["id"], {
        "parameters": {
            own["id"]: [own["dtype"], own["default"], own.get("options", [])]
            for own in block["parameters"]
        },
        **{
            side: [port.get("id", port.get("dtype")) for port in block.get(side, [])]
            for side in ("inputs", "outputs")
        },
    }


def present():
    public = {name: getattr(uwbchan, name) for name in dir(uwbchan) if name[0] != "_"}
    public |= {f"hrp.{name}": getattr(uwbchan.hrp, name) for name in uwbchan.hrp.__all__}
    classes = {name: members(own) for name, own in public.items() if inspect.isclass(own)}
    for name, names in classes.items():
        methods = {f"{name}.{own}": getattr(public[name], own, None) for own in names}
        methods.pop(f"{name}.take", None)  # the scheduler's way in, not a user's
        public |= {key: own for key, own in methods.items() if inspect.isfunction(own)}
    return {
        "signatures": {name: parameters(own) for name, own in public.items() if callable(own)},
        "members": classes,
        "settings": {name: public[name]("lab-us", 1e6).settings for name in CHANNELS},
        "flags": {command: flags(command) for command in COMMANDS},
        "grc": dict(map(grc_block, sorted(ROOT.glob("grc/*.block.yml")))),
    }
