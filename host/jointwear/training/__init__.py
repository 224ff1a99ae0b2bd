"""From recordings to a trained, quantisation-aware network. Only `settings` imports without torch."""
