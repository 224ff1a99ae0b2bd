"""What a device stores of a day: stride summaries, and raw samples on request."""
