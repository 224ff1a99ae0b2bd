import numpy as np
import pytest

from jointwear.models import load_bundle
from jointwear.recording import read_recording
from jointwear.samples import device_input
from jointwear.simulate import simulate_course
from support.networks import WEARER, extreme_samples


@pytest.fixture(scope="session")
def shipped():
    return load_bundle()


@pytest.fixture(params=["extreme", "simulated", "real"])
def replay(request, shipped):
    """A wearer and samples."""
    if request.param == "extreme":
        return WEARER, extreme_samples(600)
    if request.param == "simulated":
        return device_input(simulate_course(3, [("stand", 1), ("walk", 4), ("sit", 1)], side="left"), shipped)
    folder = request.getfixturevalue("shared_data") / "recordings"
    paths = sorted(folder.glob("grouvel/P02/*_01_left.csv.gz")) + sorted(folder.glob("tan/*/*"))[:1]
    wearers, samples = zip(*(device_input(read_recording(path), shipped) for path in paths), strict=True)
    return wearers[0], np.vstack(samples)
