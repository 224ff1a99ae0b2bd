"""Fake chips and boards, and a simulated day: the firmware's surroundings, with no hardware."""
