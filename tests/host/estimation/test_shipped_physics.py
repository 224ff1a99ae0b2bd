"""The shipped model against simulated walkers' mechanics. It was not trained on them, so limits are wide."""

import pandas as pd
import pytest

from jointwear.estimation.run import estimate
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.simulate import simulate_walk

KFM, KAM = "knee_flexion_moment_nmkg", "knee_adduction_moment_nmkg"
SETTLED = slice(200, -50)


@pytest.fixture(scope="module", params=["left", "right"])
def walked(request):
    """The references and the estimates of four people's legs, on the same rows."""
    bundle = load_bundle()
    walks = [simulate_walk(person, duration_s=7, side=request.param) for person in range(4)]
    tables = [walk.data for walk in walks], [estimate(walk, bundle) for walk in walks]
    return tuple(pd.concat([one[SETTLED] for one in each], ignore_index=True) for each in tables)


@pytest.mark.parametrize(("name", "other"), [(KFM, KAM), (KAM, KFM)])
def test_each_knee_moment_follows_its_own_curve_better_than_the_others(walked, name, other):
    true, found = walked
    assert found[name].corr(true[name]) > found[name].corr(true[other])


def test_the_ground_adducts_the_loaded_knee_throughout_but_flexes_it_only_early(walked):
    true, found = walked
    assert (found[KAM][true["grf_vertical_bw"] > 0.7] > 0).mean() > 0.85
    braking, pushing = true["grf_anterior_bw"] < -0.1, true["grf_anterior_bw"] > 0.1
    assert found[KFM][braking].mean() > found[KFM][pushing].mean()


def test_every_output_has_the_sign_and_size_of_what_it_names(walked):
    true, found = walked
    names = [name for name in columns.REFERENCES if name in found and "subtalar" not in name]
    assert {KFM, KAM, "knee_flexion_deg"} <= set(names)
    for name in names:
        assert found[name].notna().mean() > 0.5, name
        assert found[name].corr(true[name]) > 0.4, name
        assert 1 / 3 < found[name].std() / true[name].std() < 3, name
