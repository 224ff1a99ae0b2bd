from support.fixtures.sensors import walk  # noqa: F401
