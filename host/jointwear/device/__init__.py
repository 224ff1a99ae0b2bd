"""A device as its host sees it: flashing, calibrating, the bench and the log."""
