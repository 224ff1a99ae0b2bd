"""A module for each command, with a function of its name. They import heavy libraries late."""
