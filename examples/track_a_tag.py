"""A tag is carried past four anchors for a minute, and a wall hides two of them for a while.

Each second it ranges with real 802.15.4z frames, double-sided. Writes track.png.
"""

import numpy as np
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from matplotlib.figure import Figure
from scipy.constants import speed_of_light
from scipy.optimize import least_squares

RATE, CONFIG, HEIGHT = 998.4e6, hrp.Config(channel=3, sync=32, fast_phr=True), 1.0
ANCHORS = {"A": [0, 0, 2.3], "B": [12, 0, 2.3], "C": [12, 8, 2.3], "D": [0, 8, 2.3]}
CLOCKS_PPM = {"A": 18, "B": -7, "C": 3, "D": -20, "tag": 12}
ROUTE = {0: [1, 1], 19: [11, 1.5], 30: [10.5, 7], 49: [1.5, 6.5], 60: [1, 2]}
HIDDEN, HIDDEN_FROM, HIDDEN_TO = "AB", 30, 45

nodes = {name: {"position": place} for name, place in ANCHORS.items()}
nodes["tag"] = {"route": [{"time_s": t, "position": [*xy, HEIGHT]} for t, xy in ROUTE.items()]}
room = {
    "model": "lab-fs",
    "noise_voltage": 0.1,
    "nodes": {name: {**node, "clock_ppm": CLOCKS_PPM[name]} for name, node in nodes.items()},
    "events": [
        {"time_s": time, "between": [name, "tag"], "first_path_db": gain_db}
        for time, gain_db in ((HIDDEN_FROM, -30), (HIDDEN_TO, 0))
        for name in HIDDEN
    ],
}
network = uwbchan.Network(room, RATE, center_freq=CONFIG.center_freq, seed=1)
burst = hrp.transmit(hrp.with_fcs(b"ranging"), CONFIG, RATE)


def send(sender, at, receivers):
    """The RMARKER leaves `at` on the sender's clock. Gives its arrivals, on the receivers'."""
    return {
        name: heard.time + frame.arrival
        for name, heard in network.send(sender, burst, at - CONFIG.rmarker, receivers).items()
        for frame in hrp.receive(heard.samples, RATE, CONFIG)
        if frame.fcs_ok
    }


def ranges(start):
    """One poll for all anchors, an answer from each in turn, and one final frame."""
    polls, end = send("tag", start, ANCHORS), start + 2.5e-3
    replies = {name: 0.5e-3 * (1 + list(ANCHORS).index(name)) for name in polls}
    answers = {name: send(name, polls[name] + replies[name], ["tag"]).get("tag") for name in polls}
    for name, final in send("tag", end, [name for name in polls if answers[name]]).items():
        round_1, reply_1 = answers[name] - start, replies[name]
        round_2, reply_2 = final - polls[name] - reply_1, end - answers[name]
        flight = (round_1 * round_2 - reply_1 * reply_2) / (round_1 + round_2 + reply_1 + reply_2)
        yield name, flight * speed_of_light


def locate(distances):
    places, measured = np.array([ANCHORS[name] for name in distances]), list(distances.values())
    if len(places) < 3:
        return [np.nan, np.nan]
    return least_squares(
        lambda xy: np.linalg.norm(places - [*xy, HEIGHT], axis=1) - measured, [6, 4]
    ).x


times = np.arange(0.5, 60)
track = np.array([locate(dict(ranges(time))) for time in times])
truth = np.transpose(
    [np.interp(times, list(ROUTE), axis) for axis in np.transpose([*ROUTE.values()])]
)
errors, hidden = np.linalg.norm(track - truth, axis=1), (times > HIDDEN_FROM) & (times < HIDDEN_TO)

figure = Figure((11, 4.5), constrained_layout=True)
plan, over_time = figure.subplots(1, 2)
plan.plot(*truth.T, "k", linewidth=1, label="True")
for label, own in (("Clear", ~hidden), ("A and B hidden", hidden)):
    plan.plot(*track[own].T, ".", label=label)
    over_time.plot(times[own], errors[own], ".")
    print(f"{label}: median error {np.nanmedian(errors[own]):.3f} m")
for name, (x, y, _) in ANCHORS.items():
    plan.plot(x, y, "k^")
    plan.annotate(name, (x, y), (6, -3), textcoords="offset points")
plan.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="The track")
plan.legend(loc="center")
over_time.set(xlabel="Time (s)", ylabel="Distance from the true place (m)", title="Its error")
figure.savefig("track.png")
