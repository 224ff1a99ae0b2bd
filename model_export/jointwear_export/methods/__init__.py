"""Bundles of the published methods."""
