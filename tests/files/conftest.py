import pytest

from support import exports


@pytest.fixture(scope="session")
def walk():
    return exports.walk()


@pytest.fixture(scope="session")
def stride(walk):
    """A second of walking, from time 0."""
    return walk[500:600].assign(time_s=walk["time_s"][:100].to_numpy()).reset_index(drop=True)
