"""A Raspberry Pi as a device."""
