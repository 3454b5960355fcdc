"""The `uwbchan` command. Each subcommand is a module with `declare` and `run`."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._base.log import log
from .._base.signals import handling_stop_signals
from .._version import __version__

COMMANDS = {
    "models": "list the models, or print one as a file to edit",
    "apply": "pass a recording through the channel",
    "bridge": "run the channel live between ZeroMQ sockets or radios",
    "selftest": "measure two radios on a cable, and what this computer holds",
    "control": "read or change the settings of a running bridge",
    "monitor": "watch a running bridge, in a window or as a picture",
    "frames": "write 802.15.4z frames to a recording, or decode those in one",
    "generate": "write responses, as rays or taps, to .npz, .mat or .csv",
    "plot": "draw a model's response, profile, power and spectrum, or a network's room",
    "analyze": "find the first path and delay statistics of measured responses",
    "fit": "fit the paper's model to measured responses",
    "validate": "compare the models with the published figures",
    "sweep": "run a link over models, SNRs, distances and seeds",
    "ranges": "turn a room into a log of ranges, with the truth beside it",
    "register": "make GNU Radio Companion find these blocks",
    "doctor": "check the installation, and say how to cure each fault",
}


class _Parser(argparse.ArgumentParser):
    """An argument parser whose errors are one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"uwbchan: error: {message} (see {self.prog} --help)\n")


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="uwbchan", description="Ultra-wideband indoor radio channels.")
    parser.add_argument("--version", action="version", version=f"gr-uwbchan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        # argparse takes -1e6 and -5:20 for flags, unless it knows them for numbers.
        command._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)")
        if name in arguments[:1]:  # the others' libraries stay unloaded
            module = importlib.import_module(f".{name}", __name__)
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.declare(command)
    return parser


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    return _parser(arguments).parse_args(arguments or ["--help"])


def _interrupt(*_: Any) -> NoReturn:
    raise KeyboardInterrupt


def _problem(error: Exception) -> str:
    if isinstance(error, BrokenPipeError):
        # Python would complain again, when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return "the program that reads the output has closed the pipe"
    if isinstance(error, MemoryError):
        return "out of memory: ask for less at a time"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).splitlines())


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # for Greek letters on an ASCII terminal
    options = _parse(sys.argv[1:] if arguments is None else arguments)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("uwbchan: %(message)s"))
    log.addHandler(handler)
    # Being told to end is handled as Ctrl-C is, so that unfinished files are removed.
    try:
        with handling_stop_signals(_interrupt):
            status = options.run(options) or 0
        sys.stdout.flush()
        return status
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"uwbchan: error: {_problem(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("uwbchan: interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
