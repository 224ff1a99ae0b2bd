"""Changing the model without ever losing a working one."""
