"""Draw what examples/pulses_headless.grc received: demo_picture.py IQ PICTURE."""

import sys
from pathlib import Path

import numpy as np
from gnuradio.uwbchan._plots import decibels, new_figure, save

SAMP_RATE, PERIOD, SHOWN = 499.2e6, 256, 120

power = decibels(np.abs(np.fromfile(sys.argv[1], np.complex64).reshape(-1, PERIOD)[:, :SHOWN]) ** 2)
nanoseconds = np.arange(SHOWN) / SAMP_RATE * 1e9
figure, (first, every) = new_figure(1, 2)
first.plot(nanoseconds, power[0])
first.set(title="The first pulse", xlabel="Time since it was sent (ns)", ylabel="Power (dB)")
extent = (0, nanoseconds[-1], 0, len(power))
image = every.imshow(power, aspect="auto", origin="lower", extent=extent, vmin=-55)
every.set(title="Every pulse", xlabel="Time since it was sent (ns)", ylabel="Pulse")
every.grid(False)
figure.colorbar(image, ax=every, label="Power (dB)")
figure.suptitle("2 ns pulses through a laboratory, with the device held by a user (lab-us)")
save(figure, Path(sys.argv[2]))
