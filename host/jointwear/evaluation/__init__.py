"""Estimates against references: measures, splits by person, and parallel folds."""
