"""Hardware in the loop: the serial link, flashing, targets and replay."""
