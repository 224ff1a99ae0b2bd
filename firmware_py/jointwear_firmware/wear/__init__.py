"""The standalone job, which runs while no host is asking."""
