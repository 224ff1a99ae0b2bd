import numpy as np
import pytest

from jointwear.signals.contacts import contacts, shank_strikes
from jointwear.signals.filters import causal_delay, causal_lowpass, lowpass
from jointwear.simulate import simulate_walk
from jointwear_edge.runtime.arrays import stretch


def test_both_filters_halve_the_cutoff_and_only_the_causal_one_lags():
    time_s = np.arange(1000) / 100
    at_cutoff, slow = np.sin(2 * np.pi * 15 * time_s), np.sin(2 * np.pi * time_s)
    for low_pass, lag in ((lowpass, 0), (causal_lowpass, causal_delay(100, 15))):
        assert low_pass(at_cutoff, 100, 15)[100:900].std() == pytest.approx(0.5 / np.sqrt(2), rel=1e-3)
        np.testing.assert_allclose(low_pass(slow, 100, 15)[100 + lag : 900 + lag], slow[100:900], atol=0.02)


def test_a_contact_must_be_seen_to_start_and_to_end():
    force = np.array([30, 0, 30, 30, 0, np.nan, 30, 30, 0, 30, 30])
    assert contacts(force, 20, rate_hz=10) == [(2, 3)]


def test_stretching_keeps_the_ends():
    assert stretch(np.array([[0.0], [2], [6]]), 5).ravel().tolist() == [0, 1, 2, 4, 6]


@pytest.mark.parametrize("low_pass", [lowpass, causal_lowpass])
def test_a_hole_stays_unknown_and_nothing_leaks_across_it(low_pass):
    steps = np.r_[np.full(50, 1.0), np.full(3, np.nan), np.full(50, 9.0)]
    np.testing.assert_allclose(low_pass(steps, 100, 10), steps)


def test_a_walk_that_starts_in_mid_swing_keeps_its_first_heel_strike():
    walk = simulate_walk(0, duration_s=6).data
    walk = walk[walk["shank_gyr_z_dps"][:110].idxmax() :]
    loaded = np.flatnonzero(np.diff((walk["insole_force_n"] > 20).astype(int)) == 1) + 1
    np.testing.assert_allclose(shank_strikes(walk["shank_gyr_z_dps"].to_numpy(), 100), loaded, atol=4)
