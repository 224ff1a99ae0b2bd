"""What runs a bundle: one engine for each kind."""
