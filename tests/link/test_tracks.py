"""Tracks that are given a new place while they move."""

import numpy as np
import pytest
from gnuradio.uwbchan._link.tracks import Move, Track, Trajectory


def test_a_redirected_track_keeps_its_past_and_drops_its_old_future():
    track = Track(np.array([0.0, 10]), np.array([[0.0, 0], [10, 0]])).redirected(4, 6, [4, 2])
    assert track.at([2, 4, 5, 6, 9]).tolist() == [[2, 0], [4, 0], [4, 1], [4, 2], [4, 2]]
    assert track.since(4.5).at([4.5, 7]).tolist() == [[4, 0.5], [4, 2]]


def test_a_jump_leaves_no_past_that_could_pass_for_a_speed():
    jumped = Track(np.array([0.0, 10]), np.array([[0.0, 0], [10, 0]])).redirected(5, 5, [0, 9])
    assert jumped.at([4.5, 5, 7]).tolist() == [[0, 9]] * 3


def test_a_move_gives_a_new_trajectory_and_leaves_the_old():
    tag = Trajectory(Track.still(3, 0, 0), faces_its_way=True)
    walking = tag.moved(Move(1, 3, (3, 4, 0), None))
    assert not tag.track.moves
    assert walking.track.at([1, 2, 9]).tolist() == [[3, 0, 0], [3, 2, 0], [3, 4, 0]]
    assert walking.heading(np.array(2.0)) == pytest.approx(np.pi / 2)
