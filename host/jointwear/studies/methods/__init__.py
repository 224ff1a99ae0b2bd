"""One module for each paper. Importing one must not import torch or TensorFlow: `run` and `hil` do it."""
