"""The shipped model: its training, its accuracy and its flag for unfamiliar input."""
