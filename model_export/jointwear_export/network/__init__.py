"""A streaming network as integers, as a `.tflite` graph and as a microcontroller's tables."""
