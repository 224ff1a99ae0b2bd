import pytest

from support.updates import SCENARIOS, cut_updates


@pytest.mark.parametrize("scenario", ["over the previous model", "a model that fails its trial", "rollback"])
def test_the_old_or_the_new_model_boots_whole_after_any_cut(micropython, bundle, scenario):
    found = cut_updates(micropython, bundle, [scenario])[scenario]
    assert set(found["booted"]) <= SCENARIOS[scenario][2]
    assert found["operations"] >= 3
    assert sum(found["booted"].values()) == 3 * found["operations"] + found["second_cuts"]
