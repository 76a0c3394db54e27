"""`udfc analyze`: what theory predicts for a known model, and gains designed from it."""
