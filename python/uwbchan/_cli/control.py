"""Read or change the settings of a running bridge that was given --control. It prints JSON.

get gives the settings, set changes those given as NAME=VALUE, load plays a scenario's file from
now, counters gives the samples and the losses so far, and response gives the present taps.
"""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from .._base.kinds import Number
from .._control.client import Control


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", metavar="PORT")
    add("request", choices=("get", "set", "load", "counters", "response"))
    add(
        "changes",
        nargs="*",
        metavar="NAME=VALUE",
        help="for set, such as gain_db=-10 or position=4,1; for load, a file",
    )
    add("--between", nargs=2, metavar="NODE", help="in a network: a link")
    add("--node", metavar="NODE", help="in a network: a node")
    add("--person", metavar="NAME", help="in a network: a person")
    add("--time-s", metavar="S", help="for set: the stream's time at which it acts (default now)")
    add("--ramp-s", metavar="S", help="for set: the seconds that it takes")
    add("--timeout", default="5", metavar="S", help="seconds to wait for the bridge (default 5)")


def run(options: argparse.Namespace) -> None:
    control = Control(options.address, Number(0.001, 1e6, "s").read("--timeout", options.timeout))
    if options.request == "load":
        if len(options.changes) != 1:
            raise ValueError("load takes one scenario: name its file")
        print(json.dumps({"sample": control.load(options.changes[0])}, indent=1))
        return
    pairs = [text.partition("=") for text in options.changes]
    if bool(pairs) != (options.request == "set") or not all(mark for _, mark, _ in pairs):
        raise ValueError("set takes NAME=VALUE, such as gain_db=-10, and the others take none")
    result: Any
    if options.request == "set":
        where = {
            name: getattr(options, name)
            for name in ("between", "node", "person", "time_s", "ramp_s")
        }
        changes = {name.replace("-", "_"): value for name, _, value in pairs}
        result = {"sample": control.set(**{**where, **changes})}
    elif options.request == "response":
        result = control.response(options.between)
        result["taps"] = np.stack([result["taps"].real, result["taps"].imag], axis=-1).tolist()
    else:
        get = options.request == "get"
        result = (
            control.get(options.between, options.node, person=options.person)
            if get
            else control.counters()
        )
    print(json.dumps(result, indent=None if options.request == "response" else 1))
