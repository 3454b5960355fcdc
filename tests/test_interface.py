"""What editors, type checkers and `help` see."""

import ast
import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import interface
import pytest
from gnuradio import uwbchan

RIGHT = """
import numpy as np
from gnuradio import uwbchan

class Walls:
    max_delay = 1e-8
    def draw(self, rng: np.random.Generator) -> tuple[list[float], list[float]]:
        return [0.0], [1.0]

channel = uwbchan.Channel("lab-us", 1e6, seed=3, distance=None, dynamics="walk")
channel.configure(model=Walls(), gain_db=-3)
array = uwbchan.MimoChannel(uwbchan.fit("a.log").model, 1e6, 2, 2, spacing=0.1)
block = uwbchan.channel_cc(uwbchan.read_responses("a.log"), 1e6, packet_key="k", log_errors=True)
block.set_gain_db(3)
uwbchan.sweep(lambda channel, rng: {}, ["lab-us"], [0], 2, distance=3)
"""
WRONG = [
    'uwbchan.Channel("lab-us", 1e6, sed=3)',
    'uwbchan.Channel("lab-us", 1e6, seed="3")',
    'uwbchan.Channel("lab-us", 1e6, spacing=0.1)',
    'uwbchan.Channel("lab-us", 1e6, dynamics="run")',
    'uwbchan.channel_ff("lab-us", 1e6, real=True)',
    'uwbchan.sweep(lambda channel, rng: {}, ["lab-us"], [0], 2, seed=1)',
    "channel.configure(threads=2)",
    "channel.rays(0).delay",
    'block.set_gain_db("loud")',
    "uwbchan.Chanel",
]


def test_mypy_knows_every_public_name_and_refuses_mistakes(folder):
    public = [name for name in dir(uwbchan) if name[0] != "_"]
    lines = [*RIGHT.splitlines(), *WRONG, *(f"reveal_type(uwbchan.{name})" for name in public)]
    Path("user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "user.py"]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    refused = [lines[int(number) - 1] for number in re.findall(r"user.py:(\d+): error", printed)]
    assert refused == WRONG, printed
    revealed = re.findall(r'Revealed type is "(.*)"', printed)
    assert len(revealed) == len(public)
    assert "Any" not in revealed


def test_the_stub_names_what_the_package_has():
    stub = ast.parse(Path(uwbchan.__file__).with_suffix(".pyi").read_text())
    assert sorted(name.asname for line in stub.body for name in line.names) == dir(uwbchan)


@pytest.mark.parametrize("name", interface.CHANNELS)
def test_the_signature_shows_every_keyword_with_the_default_that_it_has(name):
    kind = getattr(uwbchan, name)
    given = inspect.signature(kind).bind("lab-us", 1e6)
    given.apply_defaults()
    usual = kind("lab-us", 1e6)
    assert given.arguments.keys() - {"log_errors"} == usual.settings.keys()
    assert kind(**given.arguments).settings == usual.settings
    shown = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert "body_gap: 'float' = 0.3" in shown
    assert "**settings)" not in shown
    live = inspect.signature(usual.configure).parameters
    usual.configure(**{key: usual.settings[key] for key in live})
    assert "gain_db" in live
