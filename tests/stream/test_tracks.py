"""Figures that are given a new place while they move."""

import numpy as np
import pytest
from gnuradio.uwbchan._link.geometry import LinkGeometry
from gnuradio.uwbchan._link.tracks import Track, Trajectory


def test_a_redirected_track_keeps_its_past_and_drops_its_old_future():
    track = Track(np.array([0.0, 10]), np.array([[0.0, 0], [10, 0]])).redirected(4, 6, [4, 2])
    assert track.at([2, 4, 5, 6, 9]).tolist() == [[2, 0], [4, 0], [4, 1], [4, 2], [4, 2]]
    jumped = track.redirected(5, 5, [0, 9])
    assert jumped.at([4.5, 5, 7]).tolist() == [[4, 0.5], [0, 9], [0, 9]]
    assert jumped.since(4.5).at([4.5, 7]).tolist() == [[4, 0.5], [0, 9]]


def test_a_stage_follows_a_figure_that_is_moved_while_it_runs():
    anchor, tag = Trajectory(Track.still(0, 0, 0)), Trajectory(Track.still(3, 0, 0))
    geometry = LinkGeometry((anchor, tag), (False, False), [], samp_rate=1000)
    assert geometry.motion(1500).speed == 0
    tag.track = tag.track.redirected(1, 3, [3, 4, 0])
    assert geometry.motion(1500) == (1000, 3000, pytest.approx(0.002))
    geometry.follow_ends(1, range(1000, 3000), wavelength=0.05)
    assert [geometry.place_at(n).distance for n in (2000, 3000)] == pytest.approx([13**0.5, 5])
