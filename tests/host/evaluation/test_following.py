import numpy as np
import pandas as pd
import pytest

from jointwear.evaluation.following import mean_curves, resolutions
from jointwear.evaluation.metrics import Scores, joined, score
from jointwear.evaluation.rows import stances
from jointwear.evaluation.scoring import measured
from jointwear.recordings.recording import Meta, Recording

KNEE, MOMENT, FORCE = "knee_flexion_deg", "knee_adduction_moment_nmkg", "grf_vertical_bw"
STANCE = np.r_[np.zeros(40), np.sin(np.pi * np.arange(1, 62) / 62)]
LEGS = np.linspace(0.2, 0.7, 8)
STRIDES = np.array([-0.06, 0.02, 0.05, -0.03, 0.02])


def curve(peaks):
    return np.r_[np.zeros(60), np.outer(peaks, STANCE).ravel(), np.zeros(40)]


def walk(person, peaks, activity="walk"):
    data = pd.DataFrame({MOMENT: curve(peaks), FORCE: curve(np.ones(len(peaks)))})
    return Recording(Meta(subject=str(person)), data.assign(time_s=data.index / 100, activity=activity))


def scored(between, within, noise=0.0, curves=None):
    random = np.random.default_rng(0)
    pairs = [
        (
            walk(person, leg + STRIDES),
            pd.DataFrame(
                {MOMENT: curve(0.5 + between * (leg - 0.45) + within * STRIDES + random.normal(0, noise, 5))}
            ),
        )
        for person, leg in enumerate(LEGS)
    ]
    return score(pairs, [MOMENT], curves)


def test_slopes_between_and_within_legs_are_kept_apart():
    (found,) = scored(0.8, -0.5).following
    assert (found.legs, found.stances, found.offset) == (8, 40, 0.05)
    assert (found.between_slope, found.between_r, found.within_slope, found.within_r) == (0.8, 1, -0.5, -1)
    assert found.smallest_change is None


def test_the_smallest_change_is_that_of_two_noisy_measurements_over_the_slope():
    (found,) = scored(1, 0.5, noise=0.005).following
    assert found.smallest_change == pytest.approx(1.96 * 2**0.5 * 0.005 / 0.5, rel=0.3)
    assert found.smallest_difference < found.smallest_change


def test_a_model_that_recites_the_mean_curve_measures_nothing():
    curves = mean_curves([walk(person, [0.5] * (1 + 3 * person)) for person in range(2)], [MOMENT])
    scores = scored(0, 0, curves=curves)
    errors, (found,) = scores.overall[MOMENT], scores.following
    assert errors.mean_curve_rmse == pytest.approx(errors.stance_rmse, rel=0.01)
    assert (found.between_slope, found.smallest_difference, found.smallest_change) == (0, None, None)
    assert scored(1, 1, curves=curves).overall[MOMENT].stance_rmse < 0.4 * errors.mean_curve_rmse


def test_people_count_alike_in_the_mean_curve():
    curves = mean_curves([walk("a", [0.2] * 9), walk("b", [0.6]), walk("c", [2.0], "run")], [MOMENT])
    assert [max(curves[activity][MOMENT]) for activity in ("walk", "run")] == [0.4, 2.0]


def test_running_and_walking_are_not_pooled():
    people = [(1.1, "walk"), (1.2, "walk"), (1.3, "walk"), (3.0, "run")]
    pairs = [
        (walk(peak, [peak] * 3, name), pd.DataFrame({MOMENT: curve([round(peak)] * 3)}))
        for peak, name in people
    ]
    walking, running = score(pairs, [MOMENT]).following
    assert (walking.between_slope, running.legs) == (0, 1)


def test_the_error_of_what_was_given_stands_apart_from_coverage():
    recording = walk("a", [0.5, 0.5])
    given = recording.data[[MOMENT]].where(recording.data["time_s"] > 1.8) + 0.1
    scores = score([(recording, given)], [MOMENT])
    assert (scores.overall[MOMENT].given_rmse, scores.overall[MOMENT].coverage) == pytest.approx((0.1, 0.5))
    assert len(scores.peaks) == 1


def test_the_knee_gives_its_range_over_the_stride_and_its_mean_in_stance():
    recording = walk("a", [1, 1])
    recording.data[KNEE] = np.where(recording.data[FORCE] > 0, 10, 60)
    found = score([(recording, recording.data[[KNEE]] / 2)], [KNEE]).peaks[:2]
    assert [(one.measure, one.reference, one.estimate) for one in found] == [
        ("range", 50, 25),
        ("stance_mean", 10, 5),
    ]


def test_stances_come_from_the_plate_the_moments_or_the_insole():
    data = walk("a", [1, 1]).data
    by_moments = data.assign(**{MOMENT: data[MOMENT].where(data[FORCE] > 0)}).drop(columns=FORCE)
    by_insole = data.assign(insole_force_n=700 * data[FORCE]).drop(columns=FORCE)
    for table in (data, by_moments, by_insole):
        assert stances(Recording(Meta(), table)) == [slice(100, 161), slice(201, 262)]


def test_only_held_out_tests_say_what_can_be_shown_and_the_worst_decides():
    good, worse, none = (scored(1, within, noise) for within, noise in ((1, 0.002), (1, 0.01), (0, 0.01)))

    def change(*tests):
        return resolutions([measured("", one, held_out=held) for one, held in tests], [MOMENT])[
            MOMENT
        ].smallest_change

    assert change((good, False)) is None
    assert change((good, True), (worse, True), (none, False)) == worse.following[0].smallest_change
    assert change((good, True), (none, True)) is None
    assert joined([good, Scores({})]).following == good.following
