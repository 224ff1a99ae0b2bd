import pytest

from jointwear.simulate import simulate_walk


@pytest.fixture(scope="session")
def walk():
    return simulate_walk(0, duration_s=30, rate_hz=200)
