"""The command's end of `uwbchan.Bridge`, whose program holds its standard input."""

from __future__ import annotations

import argparse
import json
import os
import signal
import sys
import threading

from .._base.kinds import unknown
from .._settings.specs import SPECS


def take_keywords(options: argparse.Namespace) -> None:
    """From a line of JSON. Whatever follows it stops the bridge, and so does the pipe's end."""
    given = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_stop_with_the_host, daemon=True).start()
    known = {*vars(options), *options.setting_names} - {"run", "setting_names", "hosted"}
    for name in given.keys() - known:
        raise unknown("keyword", name, known)
    for name, value in given.items():
        if value is not None or (name in SPECS and not SPECS[name].follows):
            setattr(options, name, value)


def _stop_with_the_host() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
