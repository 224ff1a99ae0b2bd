"""From recordings to estimates, through the device's own integer pipeline."""
