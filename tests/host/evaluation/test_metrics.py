from math import isnan, nan, sqrt

import numpy as np
import pandas as pd
import pytest

from jointwear.evaluation.folds import folds_by_person
from jointwear.evaluation.metrics import compare, score
from jointwear.evaluation.rows import scored_rows
from jointwear.recordings.recording import Meta, Recording
from jointwear_firmware.errors import InputError

KNEE, MOMENT = "knee_flexion_deg", "knee_flexion_moment_nmkg"


def recording(subject, rows=100, **values):
    return Recording(Meta(subject=subject), pd.DataFrame({"time_s": 7 + np.arange(rows) / 100, **values}))


def test_measures_on_a_case_worked_by_hand():
    # References 0 2 4 6 against estimates 1 2 0 9: errors 1 0 -4 3.
    errors = compare([([0, 2, nan], [1, 2, 50]), ([4, 6], [nan, 9])])
    assert errors.rmse == pytest.approx(sqrt(6.5))
    assert errors.nrmse_percent == pytest.approx(100 * sqrt(6.5) / 6)
    assert errors.r == pytest.approx(22 / sqrt(20 * 50))
    assert errors.r2 == pytest.approx(1 - 26 / 20)
    assert (errors.mae, errors.bias, errors.peak_error, errors.coverage) == (2, 0, 1.5, 0.75)


def test_a_constant_has_no_correlation():
    assert isnan(compare([([1, 2], [3, 3])]).r)
    assert isnan(compare([([1, 1], [3, 4])]).r2)


def test_ends_are_skipped_and_moments_count_in_stance():
    data = recording("a", **{KNEE: 1.0, MOMENT: 1.0, "grf_vertical_bw": np.arange(100) - 70.0}).data
    assert list(np.flatnonzero(scored_rows(data, KNEE))) == list(range(50, 90))
    assert list(np.flatnonzero(scored_rows(data, MOMENT))) == list(range(71, 90))


def test_people_weigh_the_same_however_long_they_walked():
    walks = [recording("a", 1000, **{KNEE: 1.0}), recording("b", **{KNEE: 3.0})]
    scores = score((walk, pd.DataFrame()) for walk in walks)
    assert list(scores.overall) == [KNEE]
    assert (scores.overall[KNEE].rmse, scores.overall[KNEE].coverage) == (2, 0)


def test_folds_take_every_nth_sorted_person():
    assert folds_by_person("ecabdaa", 2) == [["a", "c", "e"], ["b", "d"]]
    assert folds_by_person("ba", 4) == [["a"], ["b"]]
    with pytest.raises(InputError, match="subject"):
        folds_by_person("aa", 4)
