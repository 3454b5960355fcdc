"""A tag is carried in a pocket past four anchors for a minute, and someone walks by.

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
PASSER_BY = {28: [11, 4], 33: [9, 7.1], 47: [1.5, 7], 52: [4, 4]}  # just ahead, for a while


def route(points, *height):
    return {"route": [{"time_s": t, "position": [*xy, *height]} for t, xy in points.items()]}


def room(bodies):
    nodes = {name: {"position": place} for name, place in ANCHORS.items()}
    nodes["tag"] = {**route(ROUTE, HEIGHT), "body_gap": 0.02 if bodies else None}
    document = {
        "model": "lab-fs",
        "noise_voltage": 0.02,
        "nodes": {name: {**node, "clock_ppm": CLOCKS_PPM[name]} for name, node in nodes.items()},
        "people": {"passer-by": route(PASSER_BY)} if bodies else {},
    }
    return uwbchan.Network(document, RATE, center_freq=CONFIG.center_freq, seed=1)


burst = hrp.transmit(hrp.with_fcs(b"ranging"), CONFIG, RATE)


def send(network, sender, at, receivers):
    """The RMARKER leaves `at` on the sender's clock. Gives its arrivals, on the receivers'."""
    return {
        name: heard.time + frame.arrival
        for name, heard in network.send(sender, burst, at - CONFIG.rmarker, receivers).items()
        for frame in hrp.receive(heard.samples, RATE, CONFIG)
        if frame.fcs_ok
    }


def ranges(network, start):
    """One poll for all anchors, an answer from each in turn, and one final frame."""
    polls, end = send(network, "tag", start, ANCHORS), start + 2.5e-3
    replies = {name: 0.5e-3 * (1 + list(ANCHORS).index(name)) for name in polls}
    answers = {
        name: send(network, name, polls[name] + replies[name], ["tag"]).get("tag") for name in polls
    }
    for name, final in send(network, "tag", end, [name for name in polls if answers[name]]).items():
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
truth = np.transpose(
    [np.interp(times, list(ROUTE), axis) for axis in np.transpose([*ROUTE.values()])]
)

figure = Figure((11, 4.5), constrained_layout=True)
plan, over_time = figure.subplots(1, 2)
plan.plot(*truth.T, "k", linewidth=1, label="True")
plan.plot(*np.transpose([*PASSER_BY.values()]), ":", color="grey", label="The passer-by")
for label, network in (("No bodies", room(False)), ("In a pocket", room(True))):
    track = np.array([locate(dict(ranges(network, time))) for time in times])
    errors = np.linalg.norm(track - truth, axis=1)
    plan.plot(*track.T, ".", label=label)
    over_time.plot(times, errors, ".")
    print(f"{label}: median error {np.nanmedian(errors):.3f} m")
for name, (x, y, _) in ANCHORS.items():
    plan.plot(x, y, "k^")
    plan.annotate(name, (x, y), (6, -3), textcoords="offset points")
plan.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="The track")
plan.legend(loc="center")
over_time.set(xlabel="Time (s)", ylabel="Distance from the true place (m)", title="Its error")
figure.savefig("track.png")
