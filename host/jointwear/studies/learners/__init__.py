"""The learning algorithms of the published methods."""
