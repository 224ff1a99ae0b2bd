"""Quantisation, the `.tflite` graph, fixed-point filters and the bundle."""
