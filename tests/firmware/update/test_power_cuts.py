import pytest

MAY_BOOT = {
    "over the previous model": {"old", "new"},
    "a model that fails its trial": {"old"},
    "rollback": {"old", "older"},
}


@pytest.mark.parametrize("scenario", MAY_BOOT)
def test_the_old_or_the_new_model_boots_whole_after_any_cut(micropython, run_benchmark, inputs, scenario):
    (found,) = run_benchmark("updates", "--bundle", inputs / "model.jwb", "--scenario", scenario)
    assert set(found["booted"]) <= MAY_BOOT[scenario]
    assert found["operations"] >= 3
    assert sum(found["booted"].values()) == 3 * found["operations"] + found["second_cuts"]
