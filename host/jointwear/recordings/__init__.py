"""The recording format: one leg of one person, as CSV."""
