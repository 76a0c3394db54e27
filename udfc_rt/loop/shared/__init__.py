"""What the loop's process and its owner both touch."""
