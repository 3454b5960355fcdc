"""Make GNU Radio Companion show and run this installation's blocks, for this user. It is needed
after pip, or with a custom prefix. Other settings stay as they are."""

from __future__ import annotations

import argparse

from .._setup.companion import find_companion
from .._setup.registration import register, unregister


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="take the registration out again")


def run(options: argparse.Namespace) -> None:
    changes = (unregister if options.undo else register)(find_companion())
    print(*changes, "Restart GRC if it is open." if changes else "Nothing to change.", sep="\n")
