"""Movements made from a plan: where the feet go, and which of them bears the weight.

A script (`kinds`) writes the plan. The pelvis then takes the path that keeps the body in balance (`balance`),
and the legs join it to the feet (`pose`).
"""
