import numpy as np
import pytest
import torch

from jointwear.training.network import Tcn, fresh_layers
from jointwear_export.network.quantise import FEATURE_STEP, quantise, run_reference

COUNTS = [100, 1000]


@pytest.mark.parametrize(("dilations", "stride"), [((1, 2), 1), ((4, 8, 4), 4), ((6, 9), 3)])
def test_the_quantised_network_computes_what_the_device_does(dilations, stride):
    random = np.random.default_rng(0)
    layers = fresh_layers(5, 8, 3, dilations, 2, seed=0)
    layers[-1].weight[:] = random.normal(size=(2, 1, 8)) * [[[3]], [[0.1]]]
    network = Tcn(layers, [12, 0.5], COUNTS)
    network.quantised = True
    features = random.integers(-128, 128, (70, 5))

    trained = network.every_sample(torch.tensor(features[:, None] * FEATURE_STEP, dtype=torch.float32))
    exported = run_reference(quantise(network.float_layers(), COUNTS), features)

    assert network.stride == stride
    assert np.abs(exported).max() > 1000
    assert np.abs(trained[:, 0].numpy() * COUNTS - exported).max() <= 0.51
