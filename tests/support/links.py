"""Links for the sweeps' tests, in a module that worker processes can import."""

import os
import signal
from pathlib import Path

import numpy as np


def received_power(channel, rng):
    return {"power": np.mean(np.abs(channel.process(rng.standard_normal(500))) ** 2)}


def kills_its_worker_once(channel, rng, mark):
    if channel.settings["seed"] == 5 and not Path(mark).exists():
        Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return received_power(channel, rng)


def always_dies(channel, rng):
    os._exit(1)
