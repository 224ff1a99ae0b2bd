"""The bench: recordings replayed on a device and held to limits, and its speed and memory."""
