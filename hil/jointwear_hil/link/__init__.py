"""Talking to a device: requests, installing the runtime, flashing and replay."""
