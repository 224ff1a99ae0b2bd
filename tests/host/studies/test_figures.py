"""The figures that the papers share."""

import numpy as np
import pandas as pd
import pytest

from jointwear.studies.figures import learning_curves


@pytest.mark.parametrize("spike", [200, np.inf])
def test_an_epoch_that_overflowed_does_not_flatten_a_learning_curve(spike):
    errors = {"epoch": [1, 2, 3], "training_error": [0.8, spike, 0.1], "validation_error": np.nan}
    learning = pd.DataFrame(errors).assign(model="a", split="unseen", fold=1, repeat=1, network=1)
    low, high = learning_curves(learning).axes[0].get_ylim()
    assert low == 0 and 0.8 < high < 2
