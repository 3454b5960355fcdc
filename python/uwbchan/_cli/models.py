"""List the built-in models, or print one as a model file to edit."""

from __future__ import annotations

import argparse
import sys

from .._models.catalogue import built_in, titles
from .._settings.model_file import model_text
from .common import table


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the model to print")


def run(options: argparse.Namespace) -> None:
    if options.name is not None:
        sys.stdout.write(model_text(built_in(options.name), options.name))
        return
    rows = [["name", "room", "from", "length"]]
    for model in map(built_in, titles()):
        rows.append([model.name, model.title, model.origin, f"{model.max_delay * 1e9:.0f} ns"])
    print(table(rows, left=3))
